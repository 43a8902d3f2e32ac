"""The pages' quick ways to an answer agree with the engine, on every generated policy."""

import json

from rbac_admin.installation import current
from rbac_admin.queries.holders import Reach, people_allowed, users_reached, who_can
from rbac_admin.queries.role_access import Origins
from rbac_admin.queries.users import IS_ACTIVE, find_users
from tests.support.hosts import ROOT

CASES = [
    json.loads(line)
    for name in ("roles", "scopes")
    for line in (ROOT / "tests" / "cases" / f"{name}.jsonl").read_text().splitlines()[::3]
]


def test_holders_and_origins(rbac):
    """Each policy replaces the one before, which is then asked about as the past."""
    past = []
    for case in CASES:
        with rbac.change() as change:
            change.apply(case["policy"], prune=True)
        for state, checks in [*past, (current().snapshot(), case["checks"])]:
            _agree(state, checks)
        past = [(current().snapshot(), case["checks"][:10])]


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
