"""Administrators' random edits among owners: what must pass, and what takes a second step."""

import random
from datetime import timedelta

import pytest

from rbac_admin import ConflictError, EscalationError
from rbac_admin.support import clock
from tests.owners.test_owners_property import (
    ADMINS,
    BASE,
    PEOPLE,
    ROLES,
    accepted,
    as_system,
    random_edit,
)
from tests.support.edits import try_edits
from tests.support.naive_owners import World, is_a_limited_administrators_change, self_service

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("seed", range(2))]


@pytest.fixture
def rng(rbac, seed):
    """It has built a world."""
    rng = random.Random(seed)
    as_system(rbac, [("apply", (BASE,), {}), ("update_role", ("r1",), {"approvals": 0})])
    for _ in range(25):
        as_system(rbac, [random_edit(rng, world_of(rbac))])
    return rng


def world_of(rbac):
    return World(rbac.export(), clock.now())


def test_no_fair_edit_of_a_limited_administrator_is_refused(rbac, rng):
    fair = 0
    for _ in range(60):
        before, actor = world_of(rbac), rng.choice(ADMINS)
        edits = [random_edit(rng, before, actor)]
        if edits[0][0] == "rename_role" or not (made := as_system(rbac, edits)):
            continue
        after = world_of(rbac)
        undone = as_system(rbac, [("undo", (made,), {})])
        if is_a_limited_administrators_change(before, after, actor):
            fair += 1
            whole = ("apply", ({"separations": [], **after.sections},), {"prune": True})
            for door in (edits, [whole], [("undo", (undone,), {})]):
                assert accepted(rbac, actor, door), (actor, edits, door[0][0])
            if after.roles.keys() >= set(ROLES):
                as_system(rbac, edits)
    assert fair > 15


def test_an_undo_names_exactly_those_who_come_out_owning_more(rbac, rng):
    named = 0
    for _ in range(15):
        first = world_of(rbac)
        entry = {**rng.choice([e for e in first.sections["owners"] if "user:" not in e["to"]])}
        entry.pop("expires", None)
        holder = entry.pop("to")
        outage = as_system(rbac, [("remove_owner", (holder,), entry)])
        kind, _colon, name = holder.partition(":")
        user = rng.choice(PEOPLE)
        if kind == "role":
            as_system(rbac, [("assign", (f"user:{user}", name), {})])
        else:
            as_system(rbac, [("update_user", (user,), {"leads": [name]})])
        before = world_of(rbac)
        try:
            warnings = try_edits(rbac, [("undo", (outage,), {})]).warnings
        except ConflictError:
            continue
        after = world_of(rbac)
        for person in PEOPLE:
            had = [world.powers(person) for world in (first, before)]
            ahead = any(
                all(end > old.get(power, after.now) for old in had)
                and all(end > old.get((*power[:3], None), after.now) for old in had)
                for power, end in after.powers(person).items()
            )
            told = any(person in warning.partition(" gain")[0] for warning in warnings)
            assert told == ahead, (holder, entry, person, warnings)
            named += told
    assert named


def test_a_temporary_superuser_comes_by_no_means_to_serve_themselves(rbac, rng):
    soon, refused = clock.now() + timedelta(hours=2), 0
    as_system(rbac, [("add_role", ("root",), {"superuser": True})])
    as_system(rbac, [("assign", ("user:temp", "root"), {"expires": soon})])
    for _ in range(40):
        before, role = world_of(rbac), rng.choice(ROLES)
        holder = rng.choice(["user:temp", f"role:{rng.choice(ROLES)}"])
        edit = rng.choice(
            [
                ("add_eligible", (holder, role), {"expires": soon}),
                ("add_owner", (holder,), {"system": "blog", "expires": soon}),
                ("assign", ("user:temp", role), {"expires": soon}),
                ("update_role", (role,), {"approvals": 0}),
                ("update_role", (role,), {"inherits": [rng.choice(ROLES)]}),
            ]
        )
        try:
            try_edits(rbac, [edit], actor="temp")
        except EscalationError:
            refused += 1
        assert self_service(world_of(rbac), "temp") <= self_service(before, "temp"), edit
    assert 0 < refused < 30
