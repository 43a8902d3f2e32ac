import random
from datetime import timedelta
from itertools import product

import pytest

from rbac_admin import Denied, InvalidCheck, UnusedGrant
from rbac_admin.support import clock
from tests.support import edits
from tests.support.naive import Naive


def give(rbac, *assignments, **sections):
    listed = [{"to": f"user:{u}", "role": r, **dict(*more)} for u, r, *more in assignments]
    with rbac.change() as change:
        change.apply({"version": 1, "assignments": listed, **sections})


def listed(rbac, **options):
    return [(one.holder, one.role or one.pattern) for one in rbac.unused(**options)]


def test_the_grant_and_the_recording_must_both_span_the_window(rbac, days):
    give(rbac, ("ann", "payer"))
    days(89)
    give(rbac, ("bob", "payer"))
    assert rbac.unused() == []
    days(2)
    assert rbac.unused() == [UnusedGrant("user:ann", role="payer")]
    assert listed(rbac, days=1) == [("user:ann", "payer"), ("user:bob", "payer")]


def test_a_use_protects_only_while_it_is_in_the_window(rbac, days):
    give(rbac, ("ann", "payer"))
    days(20)
    rbac.ensure("ann", "pay:invoice")
    days(90)
    assert listed(rbac) == []
    days(1)
    assert listed(rbac) == [("user:ann", "payer")]


def test_of_grants_that_give_the_same_key_one_stays(rbac, days):
    override = [{"to": "user:ann", "allow": "read:order"}]
    give(rbac, ("ann", "clerk"), ("ann", "reader"), rules=override)
    days(91)
    rbac.ensure("ann", "read:order")
    assert listed(rbac) == [("user:ann", "clerk"), ("user:ann", "read:order")]
    assert all(one.redundant for one in rbac.unused())


def test_a_limited_grant_stands_in_only_for_one_as_limited(rbac, days):
    soon = {"expires": clock.now() + timedelta(days=100)}
    m, n = {"domain": "app:M"}, {"domain": "app:N"}
    give(rbac, ("ann", "reader", m), ("ann", "reader", n))
    give(rbac, ("bob", "clerk"), ("bob", "reader", soon))
    give(rbac, ("cy", "clerk", m), ("cy", "reader", m))
    days(91)
    for user in ("ann", "bob", "cy"):
        rbac.ensure(user, "read:order", domain="app:M")
    assert listed(rbac) == [("user:bob", "reader"), ("user:cy", "clerk")]


def test_an_override_that_overrules_a_deny_is_not_redundant(rbac, days):
    rules = [{"to": "signed-in", "deny": "read:order"}, {"to": "user:ann", "allow": "read:order"}]
    give(rbac, ("ann", "reader"), rules=rules)
    days(91)
    rbac.ensure("ann", "read:order")
    assert listed(rbac) == [("user:ann", "reader")]


def test_nothing_that_brings_a_deny_an_ownership_or_an_eligibility_is_listed(rbac, days):
    give(
        rbac,
        *[("ann", role) for role in ("heir", "owner", "asker", "reader")],
        roles=[
            {"name": "barred", "enabled": False},
            {"name": "heir", "inherits": ["barred"]},
            {"name": "owner"},
            {"name": "asker"},
        ],
        rules=[{"to": to, "deny": "pay:invoice"} for to in ("role:barred", "user:ann")],
        owners=[{"to": "role:owner", "role": "payer"}],
        eligible=[{"to": "role:asker", "role": "payer"}],
    )
    days(91)
    assert listed(rbac) == [("user:ann", "reader")]


def test_an_idle_superuser_is_listed_only_beside_one_who_is_active(rbac, days):
    give(rbac, ("ann", "root"), ("bob", "root"), roles=[{"name": "root", "superuser": True}])
    days(91)
    assert listed(rbac) == []
    rbac.ensure("ann", "not:catalogued")
    assert listed(rbac) == [("user:bob", "root")]


def test_making_a_change_is_a_use_of_the_administrators_keys(rbac, days):
    rules = [{"to": f"user:{u}", "allow": ["update:rbac", "escalate:rbac"]} for u in ("bob", "cy")]
    give(rbac, ("ann", "root"), roles=[{"name": "root", "superuser": True}], rules=rules)
    days(91)
    rbac.ensure("ann", "read:order")
    with rbac.change("bob") as change:
        change.assign("user:dan", "reader")
    assert listed(rbac) == [("user:cy", "escalate:rbac"), ("user:cy", "update:rbac")]


def test_what_many_hold_goes_only_if_none_of_them_used_it(rbac, days):
    give(
        rbac,
        departments=[{"id": "top"}, {"id": "sales", "parent": "top"}],
        users=[{"id": "ann", "departments": ["sales"]}],
        assignments=[{"to": "department:top", "role": role} for role in ("clerk", "payer")],
        rules=[
            {"to": "signed-in", "allow": "read:report"},
            {"to": "anonymous", "allow": ["read:report", "read:order"]},
        ],
    )
    days(91)
    rbac.ensure("ann", "edit:order")
    rbac.ensure("has-no-record", "read:report")
    rbac.ensure(None, "read:order")
    assert listed(rbac) == [("anonymous", "read:report"), ("department:top", "payer")]


def test_a_use_outlasts_a_rename_and_a_switch(rbac, days):
    give(rbac, ("ann", "payer"), ("bob", "reader"), ("cy", "clerk"))
    days(91)
    for user, key in (("ann", "pay:invoice"), ("bob", "read:order"), ("cy", "edit:order")):
        rbac.ensure(user, key)
    with rbac.change() as change:
        change.rename_permission("pay:invoice", "settle:invoice")
    with rbac.change() as change:
        change.update_user("bob", enabled=False)
        change.update_role("clerk", enabled=False)
    assert listed(rbac) == []


def test_it_works_on_every_database(make_site, database_url, days):
    site = make_site(database_url)
    with site.app.app_context():
        give(site.rbac, ("ann", "payer"), ("ann", "reader"))
        days(91)
        give(site.rbac, ("bob", "payer"))
        site.rbac.ensure("ann", "read:order")
        with site.rbac.change() as change:
            change.remove_permission("read:report")
    site.close()
    with make_site(database_url).app.app_context():
        assert listed(site.rbac) == [("user:ann", "payer")]


@pytest.mark.parametrize("days", [0, -1, 1.5, "90", True, 10**9])
def test_a_bad_window_is_refused(rbac, days):
    with pytest.raises(InvalidCheck, match="days must be a whole number"):
        rbac.unused(days)


@pytest.mark.thorough
def test_removing_all_that_is_listed_loses_no_recorded_use_and_gives_nothing(rbac, days):
    removed = redundant = 0
    for seed in range(25):
        rng = random.Random(seed)
        days(5)
        start = clock.now() + timedelta(days=3)
        edits.build_world(rbac, rng, start, edits=45)
        days(3)
        objects = [None, *(edits.random_object(rng) for _object in range(3))]
        keys = [*edits.KEYS, *edits.LATER_KEYS]
        checks = list(product([*edits.USERS, None], keys, edits.DOMAINS, objects))
        used = set()
        for user, key, domain, obj in rng.sample(checks, 40):
            try:
                rbac.ensure(user, key, domain=domain, obj=obj)
                used.add((user, key))
            except Denied:
                pass
        before, found = Naive(rbac.export()), rbac.unused(days=2)
        with rbac.change() as change:
            for grant in found:
                grant.remove(change)
        after = Naive(rbac.export())
        for (user, key, domain, obj), hours in product(checks, (0, 1.5, 3)):
            asked = user, key, clock.now() + timedelta(hours=hours), domain, obj
            was, now = before.can(*asked), after.can(*asked)
            assert now == was if (user, key) in used else now <= was, (seed, asked)
        removed += len(found)
        redundant += sum(grant.redundant for grant in found)
    assert removed > 40
    assert redundant > 2
