"""Seeded random policies and edits, held to the naive model."""

import random
import re
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbac_admin import ConflictError, EscalationError, LockoutError
from rbac_admin.changes.safeguards import hidden, reversals
from rbac_admin.support import clock
from tests.support.edits import (
    DEPARTMENTS,
    DOMAINS,
    EMAILS,
    KEYS,
    LATER_KEYS,
    USERS,
    WORLD,
    build_world,
    random_edit,
    random_object,
    random_outage,
    try_edits,
)
from tests.support.hosts import Host
from tests.support.naive import Naive

EVERYONE = [*USERS, "stranger", None]
ALL_KEYS = [*KEYS, *LATER_KEYS]
ABSENT = object()
# One object of each kind that the conditions can tell apart.
ORDERS = [
    {
        field: value
        for field, value in zip(("id", "owner", "dept"), values, strict=True)
        if value is not ABSENT
    }
    for values in product(
        [1, 2, 3, ABSENT], [*USERS, "stranger", *EMAILS, ABSENT], [*DEPARTMENTS, None, ABSENT]
    )
]


def objects_for(key):
    return [None, *ORDERS] if key.endswith(":order") else [None, 1, 3, {}]


def seeds(count):
    """Each takes seconds, so only the first is in the quick set."""
    return [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, count))]


def random_checks(rng, count):
    return [
        (rng.choice(EVERYONE), rng.choice(ALL_KEYS), rng.choice(DOMAINS), random_object(rng))
        for _ in range(count)
    ]


@pytest.mark.slow
@settings(max_examples=25)
@given(st.randoms(use_true_random=True))
def test_the_cached_engine_agrees_with_the_model_after_every_edit(rng):
    host, start = Host("sqlite://"), clock.now()
    with host.app.app_context():
        rbac = host.rbac
        build_world(rbac, rng, start, edits=15)
        document = rbac.export()
        for _ in range(20):
            try_edits(rbac, [random_edit(rng, start, document)])
            document = rbac.export()
            model, snapshot = Naive(document), rbac.snapshot()
            for user in EVERYONE:
                allowed = {key for key in model.keys if model.can(user, key, start)}
                assert {key for key in model.keys if snapshot.can(user, key)} == allowed
                assert set(snapshot.permissions(user)) == allowed
            for user, key, domain, obj in random_checks(rng, 25):
                expected = model.decide(user, key, start, domain, obj)
                decision = rbac.explain(user, key, domain=domain, obj=obj)
                assert (decision.allowed, decision.reason) == expected
                assert rbac.can(user, key, domain=domain, obj=obj) is expected[0]
            holders = [u for u in sorted(model.users) if model.can(u, key, start, domain, obj)]
            assert rbac.who_can(key, domain=domain, obj=obj) == holders
        assert rbac.verify_audit()


def differs(old, new, user, key, moments):
    """Whether the new policy ever allows the user the key where the old one does not."""
    return any(
        new.can(user, key, moment, domain, obj) and not old.can(user, key, moment, domain, obj)
        for moment, (domain, obj) in product(moments, situations(key))
    )


def situations(key):
    objects = objects_for(key)
    sample = random.Random(key).sample(objects, min(len(objects), 12))
    return list(product(DOMAINS, [None, *sample]))


@pytest.mark.thorough
@pytest.mark.parametrize("seed", seeds(6))
def test_what_the_guard_lets_through_gives_nobody_more_than_the_actor_has(rbac, seed):
    rng, start = random.Random(seed), clock.now()
    moments = [start + timedelta(minutes=minutes) for minutes in (30, 90, 150)]
    build_world(rbac, rng, start)
    with rbac.change() as change:
        change.allow("user:actor", ["create:rbac", "update:rbac", "delete:rbac"])
        change.allow("user:actor", rng.choice(["read:*", "*:blog.*", "read:order"]))
        change.allow(
            "user:actor", "edit:order", **rng.choice([{"objects": "s0"}, {"expires": moments[1]}])
        )
        change.deny("user:actor", "escalate:rbac")
    outcomes = Counter()
    for _ in range(40):
        document = rbac.export()
        old = Naive(document)
        if old.can("actor", "escalate:rbac", start):
            break
        edits = [random_edit(rng, start, document) for _ in range(rng.choice([1, 1, 2]))]
        try:
            change = try_edits(rbac, edits, actor="actor")
        except EscalationError:
            outcomes["refused"] += 1
            assert rbac.export() == document
            continue
        if not change or not change.diff:
            continue
        outcomes["saved"] += 1
        new = Naive(rbac.export())
        # A wildcard of the actor's covers a permission before it is added.
        actor_view = Naive({**document, "permissions": ALL_KEYS, "systems": []})
        for key in [*ALL_KEYS, "escalate:rbac", "unknown:key"]:
            held = all(
                actor_view.can("actor", key, moment, *situation)
                for moment, situation in product(moments, situations(key))
            )
            gainers = [] if held else [u for u in EVERYONE if differs(old, new, u, key, moments)]
            assert not gainers, (key, edits)
    assert outcomes["saved"] > 0
    assert outcomes["refused"] > 0


def access(document, moments):
    """Every (user, key, moment, place) that the model allows, in a few telling places."""
    model = Naive(document)
    places = [(None, None), ("app:M", {"id": 1, "owner": "u1", "dept": "d1"})]
    return {
        (user, key, moment, n)
        for user, key, moment in product(EVERYONE, [*ALL_KEYS, "escalate:rbac"], moments)
        for n, place in enumerate(places)
        if model.can(user, key, moment, *place)
    }


def two_steps(rbac, seed):
    """Rounds of an outage, an actor's edits and a superuser's repair. Counts what happened."""
    rng, start = random.Random(seed), clock.now()
    moments = [start + timedelta(minutes=minutes) for minutes in (30, 150)]
    build_world(rbac, rng, start, edits=12)
    with rbac.change() as change:
        change.allow("user:actor", ["create:rbac", "update:rbac", "delete:rbac"])
        # The actor holds nothing that could be passed on, whatever everyone is given.
        change.deny("user:actor", [*KEYS, "escalate:rbac", "purge:*", "read:blog.*"])
        change.add_role("root", superuser=True)
        change.assign("user:root", "root")
    outcomes = Counter()
    for _ in range(16):
        given, outage, attempts, repair = random_outage(rng)
        try_edits(rbac, given)
        healthy = access(rbac.export(), moments)
        began = try_edits(rbac, [outage], actor="root")
        if not began or not began.revision:
            continue
        for attempt in [*attempts, random_edit(rng, start, rbac.export())]:
            try:
                try_edits(rbac, [attempt], actor="actor")
            except (EscalationError, LockoutError):
                outcomes["refused"] += 1
        broken, repaired = access(rbac.export(), moments), None
        with suppress(ConflictError):
            undo = ("undo", (began.revision,), {})
            repaired = try_edits(rbac, [rng.choice([undo, repair or undo])], actor="root")
        if repaired is None:
            continue
        ahead = {user for user, *_ in access(rbac.export(), moments) - healthy - broken}
        if "enabled" in outage[2]:
            assert not ahead, f"hidden behind a switch: {outage}"
        named = set(re.split(", | gains? ", ", ".join(repaired.warnings)))
        words = {"stranger": "anyone who signs in", None: "any visitor"}
        known = {user["id"] for user in rbac.export()["users"]}
        ahead = {user if user in known else words.get(user, words["stranger"]) for user in ahead}
        assert ahead <= named, f"no warning: {outage}"
        outcomes["warned" if ahead else "quiet"] += 1
        try_edits(rbac, [("apply", ({**WORLD, "users": []},), {})])
    return outcomes


@pytest.mark.thorough
@pytest.mark.parametrize("seed", seeds(6))
def test_a_superusers_repair_gives_no_more_than_before_or_names_who_gains(rbac, seed):
    assert two_steps(rbac, seed).keys() == {"refused", "warned", "quiet"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "name", "failure"),
    [(hidden, "_ways_to_enable", "hidden behind a switch"), (reversals, "warnings", "no warning")],
)
def test_that_property_fails_without_either_safeguard(rbac, monkeypatch, module, name, failure):
    monkeypatch.setattr(module, name, lambda *_arguments: [])
    with pytest.raises(AssertionError, match=failure):
        two_steps(rbac, 0)


@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.thorough
def test_the_impact_is_the_brute_force_difference(rbac, seed):
    rng, start = random.Random(seed), clock.now()
    build_world(rbac, rng, start)
    shifted = 0
    for _ in range(25):
        document = rbac.export()
        edits = [random_edit(rng, start, document) for _ in range(rng.choice([1, 2]))]
        preview = try_edits(rbac, edits, dry_run=True)
        assert rbac.export() == document
        if preview is None:
            continue
        change = try_edits(rbac, edits)
        old, new = Naive(document), Naive(rbac.export())
        keys = sorted(old.keys | new.keys)

        def gained(a, b, user, keys=keys):
            return tuple(k for k in keys if b.can(user, k, start) and not a.can(user, k, start))

        users = {*old.users, *new.users}
        for impact in (preview.impact, change.impact):
            assert impact.gains == {u: own for u in users if (own := gained(old, new, u))}
            assert impact.losses == {u: own for u in users if (own := gained(new, old, u))}
            assert impact.anonymous.gained == gained(old, new, None)
            assert impact.signed_in.lost == gained(new, old, "stranger")
        shifted += bool(change.impact)
    assert shifted > 0


@pytest.mark.parametrize("seed", seeds(4))
def test_the_impact_counts_access_to_some_domains_or_objects(rbac, seed):
    rng, start = random.Random(seed), clock.now()
    build_world(rbac, rng, start, edits=40)
    for _ in range(12):
        document = rbac.export()
        change = try_edits(rbac, [random_edit(rng, start, document)])
        if change is None or not change.diff or change.diff[0].kind == "system":
            continue
        old, new = Naive(document), Naive(rbac.export())
        user = rng.choice(sorted(new.users))
        shifts = [shift for shift in change.impact.shifts if user in shift.users]
        reported = {key for shift in shifts for key in (*shift.gained, *shift.widened)}
        for key in ("read:order", "edit:blog.entry", "run:console.build"):
            more = any(
                new.can(user, key, start, domain, obj)
                and not old.can(user, key, start, domain, obj)
                for domain, obj in product(DOMAINS, objects_for(key))
            )
            assert (key in reported) == more, (user, key, change.diff)


@pytest.mark.parametrize("seed", range(2))
def test_undoing_restores_the_export(any_rbac, seed):
    rbac, rng, start = any_rbac, random.Random(seed), clock.now()
    build_world(rbac, rng, start, edits=15)
    history = []
    for _ in range(15):
        document = rbac.export()
        change = try_edits(rbac, [random_edit(rng, start, document) for _ in range(2)])
        if change and change.diff:
            history.append((change.revision, document))
    assert len(history) > 3
    for revision, document in reversed(history):
        with rbac.change() as change:
            change.undo(revision)
        assert rbac.export() == document
    assert rbac.verify_audit()


@pytest.mark.thorough
def test_as_of_gives_the_answers_of_the_time(any_rbac, advance):
    rbac, rng, start = any_rbac, random.Random(0), clock.now()
    build_world(rbac, rng, start, edits=20)
    recorded = []
    for _ in range(15):
        advance(11 * 60)
        try_edits(rbac, [random_edit(rng, start, rbac.export()) for _ in range(2)])
        checks = [(u, k, None, None) for u in EVERYONE for k in KEYS] + random_checks(rng, 20)
        answers = [rbac.explain(u, k, domain=d, obj=o).reason for u, k, d, o in checks]
        holders = rbac.who_can("read:order")
        recorded.append((clock.now(), rbac.snapshot(), checks, answers, holders, rbac.export()))
    for moment, old_snapshot, checks, answers, holders, document in recorded:
        then = rbac.as_of(moment)
        assert [then.explain(u, k, domain=d, obj=o).reason for u, k, d, o in checks] == answers
        assert then.who_can("read:order") == holders
        assert then.export() == old_snapshot.export() == document
    assert rbac.as_of(datetime(2001, 1, 1, tzinfo=UTC)).export()["roles"] == []
