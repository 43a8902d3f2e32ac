import random
from datetime import timedelta
from itertools import product

import pytest

from rbac_admin import ConflictError, InvalidChange, InvalidCheck, RoleSuggestion
from rbac_admin.features.cleanup import mining
from rbac_admin.support import clock
from tests.support import edits
from tests.support.naive import Naive

PEOPLE, BOTH = ("ann", "bob", "cy"), ("edit:order", "read:order")


@pytest.fixture
def shared(rbac):
    with rbac.change() as change:
        for user in PEOPLE:
            change.allow(f"user:{user}", BOTH)
    return rbac


def cells(roles):
    return {(u, p) for r in roles for u in mining.bits(r.users) for p in mining.bits(r.permissions)}


def mine(rows, *minimums):
    return mining.mine(rows, *minimums, lambda *_progress: None)


def test_what_people_share_is_found_whatever_else_each_has(shared):
    with shared.change() as change:
        change.allow("user:ann", "pay:invoice")
        change.allow("user:bob", "read:report")
        change.allow("user:cy", "check:rbac")
    (found,) = shared.suggest_roles()
    assert (found, found.replaces) == (RoleSuggestion(PEOPLE, BOTH), 6)
    assert shared.suggest_roles(min_people=4) == shared.suggest_roles(min_permissions=3) == []
    with shared.change() as change:
        found.accept(change, "orders")
    assert not change.impact
    assert shared.permissions("ann")["read:order"] == ("role",)
    assert shared.suggest_roles() == []


@pytest.mark.parametrize(
    "edit",
    [
        ("allow", ("user:cy", "read:order"), {"expires": "2999-01-01T00:00:00Z"}),
        ("deny", ("user:cy", "read:order"), {}),
        ("revoke", ("user:cy", "read:order"), {}),
        ("deny", ("signed-in", "*:order"), {"objects": "order:7"}),
        ("remove_user", ("cy",), {}),
    ],
)
def test_a_suggestion_that_would_now_change_an_answer_is_gone_and_refused(shared, edit):
    (found,) = shared.suggest_roles()
    edits.try_edits(shared, [edit])
    before = shared.export()
    assert shared.suggest_roles() == []
    with pytest.raises(ConflictError, match="out of date"), shared.change() as change:
        found.accept(change, "orders")
    assert shared.export() == before


def test_an_override_that_overrules_a_roles_deny_stays(shared):
    with shared.change() as change:
        change.deny("role:payer", "edit:*")
        change.assign("user:cy", "payer", active=False)
    assert shared.suggest_roles(min_people=2) == [RoleSuggestion(("ann", "bob"), BOTH)]


def test_a_name_that_is_taken_is_refused(shared):
    with pytest.raises(InvalidChange, match="already exists"), shared.change() as change:
        shared.suggest_roles()[0].accept(change, "clerk")


@pytest.mark.parametrize("value", [0, -1, "3", 2.0, None])
@pytest.mark.parametrize("name", ["min_people", "min_permissions"])
def test_a_bad_minimum_is_refused(rbac, name, value):
    with pytest.raises(InvalidCheck, match=name):
        rbac.suggest_roles(**{name: value})


def test_roles_are_rectangles_of_the_size_asked_and_at_1_cover_every_cell():
    for seed in range(150):
        rng = random.Random(seed)
        width, density = rng.randint(1, 12), rng.random()
        rows = [
            mining.mask_of(p for p in range(width) if rng.random() < density)
            for _user in range(rng.randint(0, 14))
        ]
        every = {(user, p) for user, row in enumerate(rows) for p in mining.bits(row)}
        exact = mine(rows, 1, 1)
        assert cells(exact) == every, seed
        assert len(exact) <= min(len(set(rows)), width), seed
        assert all(cells(set(exact) - {role}) < every for role in exact), seed
        for users, permissions in ((3, 2), (1, 2), (2, 1)):
            roles = mine(rows, users, permissions)
            assert cells(roles) <= every, seed
            assert all(role.users.bit_count() >= users for role in roles), seed
            assert all(role.permissions.bit_count() >= permissions for role in roles), seed
            assert [r.cells for r in roles] == sorted((r.cells for r in roles), reverse=True)


@pytest.mark.parametrize(("noise", "minimums"), [(0, (1, 1)), (0, (3, 2)), (0.01, (3, 2))])
def test_the_jobs_behind_the_overrides_come_first(noise, minimums):
    rng = random.Random(1)
    jobs = [mining.mask_of(rng.sample(range(200), 12)) for _job in range(8)]
    rows = [
        (rng.choice(jobs) | rng.choice(jobs))
        ^ mining.mask_of(p for p in range(200) if rng.random() < noise)
        for _user in range(300)
    ]
    roles = mine(rows, *minimums)
    assert {role.permissions for role in roles[:8]} == set(jobs)
    assert noise or len(roles) == 8


@pytest.mark.thorough
def test_accepting_any_suggestion_changes_no_answer(rbac):
    accepted = overlapping = 0
    for seed in range(20):
        rng, start = random.Random(seed), clock.now()
        edits.build_world(rbac, rng, start)
        with rbac.change() as change:
            for user in edits.USERS:
                change.allow(f"user:{user}", rng.sample([*edits.KEYS, *edits.WILDCARDS[1:4]], 5))
        objects = [None, *(edits.random_object(rng) for _object in range(2))]
        moments = [start, start + timedelta(hours=3)]
        keys = [*edits.KEYS, *edits.LATER_KEYS]
        checks = list(product(edits.USERS, keys, moments, edits.DOMAINS, objects))

        def answers(checks=checks):
            document = rbac.export()
            naive = Naive(
                {**document, "permissions": [*document["permissions"], *edits.LATER_KEYS]}
            )
            return [naive.can(*check) for check in checks]

        before, least = answers(), 1 + seed % 2
        found = rbac.suggest_roles(min_people=least, min_permissions=least)
        rng.shuffle(found)
        for number, one in enumerate(found):
            with rbac.change() as change:
                one.accept(change, f"mined-{number}")
            assert answers() == before, (seed, one)
            overlapping += sum(d.action == "removed" for d in change.diff) < one.replaces
        accepted += len(found)
    assert accepted > 30
    assert overlapping > 5
