"""The pages' quick ways to an answer agree with the engine, on every generated policy."""

import json
import random

import pytest

from rbac_admin.installation import current
from rbac_admin.queries.allowed_people import people_allowed
from rbac_admin.queries.holders import Reach, users_reached, who_can
from rbac_admin.queries.role_access import Origins
from rbac_admin.queries.users import IS_ACTIVE, find_users
from tests.support.hosts import ROOT

CASES = [
    json.loads(line)
    for name in ("roles", "scopes")
    for line in (ROOT / "tests" / "cases" / f"{name}.jsonl").read_text().splitlines()[::3]
]


@pytest.mark.thorough
def test_holders_and_origins(rbac):
    """Each policy replaces the one before, which is then asked about as the past."""
    past = []
    for case in CASES:
        with rbac.change() as change:
            change.apply(case["policy"], prune=True)
        for state, checks in [*past, (current().snapshot(), case["checks"])]:
            _agree(state, checks)
        past = [(current().snapshot(), case["checks"][:10])]


@pytest.mark.thorough
def test_holders_of_a_named_thing_under_every_kind_of_limit(rbac):
    """Each user has a role with one pair of limits, and some have a limited deny too."""
    rng = random.Random(0)
    tests = {
        "listed": {"field": "id", "in": ["7", "u3"]},
        "self": {"field": "id", "is": "user"},
        "team": {"field": "id", "is": "department"},
        "own": {"field": "owner", "is": "user"},
    }
    limits = [None, "order:7", "order:8", *tests]
    pairs = [{"domain": d, "objects": o} for d in limits for o in limits]
    pairs = [{name: limit for name, limit in pair.items() if limit} for pair in pairs]
    users = [f"u{number}" for number in range(len(pairs) * 2)]
    with rbac.change() as change:
        change.add_permission("read:order")
        change.add_department("8", name="Eight")
        for name, test in tests.items():
            change.add_scope(name, match=[{"resource": "order", **test}])
        for number, pair in enumerate([{}, *pairs]):
            change.add_role(f"r{number}")
            change.allow(f"role:r{number}", "read:order", **pair)
        for number, pair in enumerate(pairs):
            change.assign(f"user:{users[number]}", "r0", **pair)
            change.assign(f"user:{users[-1 - number]}", f"r{number + 1}")
        for user in rng.sample(users, 30):
            change.deny(f"user:{user}", "read:order", **rng.choice(pairs))
        for user in rng.sample(users, 50):
            change.update_user(user, departments=["8"])
    state, sizes = current().snapshot(), set()
    things = [None, "7", "8", "u3", "u4", "u21", "u76", "u93"]
    for domain in things:
        for obj in things:
            asked = "read:order", domain and f"order:{domain}", obj
            found = people_allowed(state, *asked)
            assert sorted(found) == who_can(state, *asked)
            sizes.add(len(found))
    assert len(sizes) > 5


def test_holders_under_a_deny_are_asked_about_only_if_something_may_overrule_it(rbac, monkeypatch):
    roles = {
        "member": {},
        "heir": {"inherits": ["member"]},
        "moderator": {"inherits": ["member"]},
        "grouped": {"inherits": ["member"], "groups": ["editing"]},
    }
    with rbac.change() as change:
        change.add_permission("edit:entry")
        change.add_group("editing")
        change.add_role("root", superuser=True)
        for role, fields in roles.items():
            change.add_role(role, **fields)
            change.assign(f"user:{role}", role)
        for holder in ("signed-in", "role:moderator", "group:editing", "user:overriding"):
            change.allow(holder, "edit:entry")
        change.deny("role:member", "edit:entry")
        for user in ("overriding", "root"):
            change.assign(f"user:{user}", "member")
        change.assign("user:root", "root")
    state, asked = current().snapshot(), []
    read = state.reader.many_holdings
    monkeypatch.setattr(state.reader, "many_holdings", lambda ids: asked.extend(ids) or read(ids))
    allowed = people_allowed(state, "edit:entry", None, None)
    assert allowed == {"moderator", "grouped", "overriding", "root"}
    assert set(asked) == allowed


def _agree(state, checks):
    policy, origins = state.policy, Origins(state)
    asked = {
        (check["permission"], check.get("domain"), str(check.get("object", "")) or None)
        for check in checks[:40]
        if not isinstance(check.get("object"), dict)
    }
    for key, domain, obj in asked:
        assert sorted(people_allowed(state, key, domain, obj)) == who_can(state, key, domain, obj)
    for name, role in policy.roles.items():
        for key in policy.permissions:
            if role.enabled and not (
                name in policy.superuser_roles or policy.domain_resource_of(key)
            ):
                origin = origins.of(name, key)
                assert bool(origin and origin.rule.effect == "allow") == state.role_can(name, key)


@pytest.mark.thorough
def test_the_users_filter_and_the_holder_walks(rbac):
    """The filter lists the people of the exact walk, and the cautious one misses none of them."""
    held = 0
    for case in CASES:
        with rbac.change() as change:
            change.apply(case["policy"], prune=True)
        state = current().snapshot()
        reach = Reach(state)
        for role in state.policy.roles.values():
            people = reach.people([role.target])
            where = [IS_ACTIVE, reach.condition([role.target])]
            assert set(find_users(current().database, where, 0, 1000).rows) == people
            cautious = users_reached(state, [role.target])
            assert cautious is None or cautious >= people
            held += bool(people)
    assert held
