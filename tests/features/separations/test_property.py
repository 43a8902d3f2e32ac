"""Random edits by a superuser, against the naive model's reading of who has what and when."""

import random
from collections import Counter
from datetime import datetime, timedelta
from itertools import combinations, product

import pytest

from rbac_admin import SeparationError
from rbac_admin.features.separations import candidates
from rbac_admin.features.separations import guard as guard
from rbac_admin.features.separations import violations as separations
from rbac_admin.support import clock
from tests.support import edits
from tests.support.naive import Naive

APART = {"Orders": ["edit:order", "read:order"], "Builds": [*edits.KEYS[2:]]}
PEOPLE = [*edits.USERS, "stranger", None]
DOMAINS = ["app:M", "app:N", "order:1", "blog.entry:1", "other:1"]


def objects(key, user, email):
    """One of each kind that the world's limits can tell apart."""
    if not key.endswith(":order"):
        return [None, {"id": 1}]
    fields = product([1, 2, 3], {user, email, "u1", None}, [*edits.DEPARTMENTS, None])
    return [None, *({"id": id, "owner": owner, "dept": dept} for id, owner, dept in fields)]


def held(document, start):
    """The keys of each person, in each hour that differs."""
    naive, found = Naive(document), {}
    keys = {key for same in APART.values() for key in same}
    for user, hour, key in product(PEOPLE, range(3), keys):
        moment = start + timedelta(hours=hour, minutes=30)
        reaching = {*naive.holders(user), f"user:{user}"}
        grants = [g for g in document["assignments"] if g["to"] in reaching]
        grants += (r for r in document["rules"] if r["to"] in reaching or "role:" in r["to"])
        things = objects(key, user, naive.users.get(user, {}).get("email"))
        places = DOMAINS if any("domain" in grant for grant in grants) else DOMAINS[-1:]
        things = things if any("objects" in grant for grant in grants) else [None]
        # Asking about every object is slow, and needless for someone whom nothing could allow.
        if could_be_allowed(grants) and any(
            naive.can(user, key, moment, place, thing) for thing in things for place in places
        ):
            found.setdefault((user, hour), set()).add(key)
    return found


def could_be_allowed(grants):
    return any("role" in g or ("allow" in g and "role:" not in g["to"]) for g in grants)


def violations(document, start):
    keys, found = held(document, start), set()
    for one in document["separations"]:
        ends = {e["user"]: e.get("expires", "2999-01-01T00:00:00Z") for e in one.get("exempt", [])}
        for (user, hour), own in keys.items():
            moment = start + timedelta(hours=hour, minutes=30)
            if user not in ends or datetime.fromisoformat(ends[user]) <= moment:
                pairs = combinations(sorted(own.intersection(one["permissions"])), 2)
                found.update((one["name"], user, hour, pair) for pair in pairs)
    return found


def random_edit(rng, start, document):
    if rng.random() < 0.9:
        others = [one for one in document["assignments"] if one["role"] != "boss"]
        return edits.random_edit(rng, start, {**document, "assignments": others})
    expires = rng.choice([None, start + timedelta(hours=1)])
    exempt = [{"user": user, "expires": expires} for user in rng.sample(edits.USERS[:-1], 1)]
    return "update_separation", (rng.choice(list(APART)),), {"exempt": exempt}


def play(rbac, seed, rounds):
    rng, start, seen = random.Random(seed), clock.now().replace(microsecond=0), Counter()
    edits.build_world(rbac, rng, start, edits=0)
    with rbac.change() as change:
        change.add_role("boss", superuser=True)
        change.assign("user:boss", "boss")
        # Everyone begins with one duty, and u0 with a second that only a deny holds back.
        for role, key in zip(edits.ROLES, edits.KEYS, strict=True):
            change.allow(f"role:{role}", key)
        for user, role in zip(edits.USERS, edits.ROLES, strict=True):
            change.assign(f"user:{user}", role)
        change.assign("user:u0", "r1")
        change.deny("user:u0", "edit:order")
        for name, keys in APART.items():
            change.add_separation(name, permissions=keys)
    before = violations(rbac.export(), start)
    for _ in range(rounds):
        batch = [random_edit(rng, start, rbac.export()) for _ in range(rng.choice([1, 1, 2]))]
        try:
            change, accepted = edits.try_edits(rbac, batch, actor="boss"), True
        except SeparationError:
            change, accepted = edits.try_edits(rbac, batch), False
            assert change.guard_warnings
        if change is None or not change.revision:
            continue
        document = rbac.export()
        after = violations(document, start)
        assert not (accepted and after - before), f"accepted a violation: {batch}"
        assert accepted or after - before, f"refused for nothing: {batch}"
        recorded = {user["id"] for user in document["users"]}
        present = {
            (name, user) for name, user, hour, _pair in after if not hour and user in recorded
        }
        assert {(v.name, v.user) for v in rbac.violations() if v.user != "boss"} == present
        seen[accepted] += 1
        if accepted or rng.random() < 0.1:
            before = after
        else:
            edits.try_edits(rbac, [("undo", (change.revision,), {})])
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_an_actors_change_is_refused_exactly_if_it_makes_a_violation(rbac, seed, monkeypatch):
    if seed % 2:  # The ways that are taken for many people.
        for module, limit in ((separations, "_MANY"), (separations, "FEW"), (candidates, "FEW")):
            monkeypatch.setattr(module, limit, 0)
    seen = play(rbac, seed, 60)
    assert min(seen[True], seen[False]) > 0, seen


def test_the_property_fails_without_the_guard(rbac, monkeypatch):
    monkeypatch.setattr(guard, "guard", lambda *_change: [])
    with pytest.raises(AssertionError, match="accepted a violation"):
        play(rbac, 0, 60)
