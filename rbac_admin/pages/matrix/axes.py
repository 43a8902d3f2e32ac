"""The roles and the keys that pass the matrix's filters, for its page and for its download."""

from collections.abc import Sequence
from typing import Any

from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Role
from rbac_admin.pages import kit
from rbac_admin.pages.shared.catalogue import filtered_keys, role_text
from rbac_admin.store.state import PolicyState

FILTERS = ("q", "roles", "system", "kind", "differ", "used")


def roles_across(policy: Policy) -> list[Role]:
    """Commas part the terms. Each is a role's whole name, or words to search for."""
    known, typed = policy.roles, kit.argument("roles")
    ordered = sorted(known.values(), key=lambda role: role.name.casefold())
    terms = [typed] if typed in known else [term.strip() for term in typed.split(",")]
    found: dict[Role, None] = {}
    for term in list(filter(None, terms))[:50] or [""]:
        matches = [known[term]] if term in known else kit.matching(ordered, term, role_text)
        found.update(dict.fromkeys(matches))
    return list(found)


def keys_down(state: PolicyState, roles: Sequence[Role]) -> list[str]:
    """``roles`` are those on show, which two of the filters compare."""
    policy, keys = state.policy, filtered_keys(state.policy)
    differ, used = kit.argument("differ"), kit.argument("used")
    if not (differ or used):
        return keys
    space = KeySpace(keys)
    mask = space.everything
    if differ:
        resolver = KeyResolver(policy, space, state.now(), "at_most")
        mask = _unlike(policy, roles, resolver, space)
        if resolver.met_a_limit:
            resolver = KeyResolver(policy, space, state.now(), "at_least")
            mask |= _unlike(policy, roles, resolver, space)
    if used:
        mask &= _mentioned(policy, roles, space)
    return list(space.keys(mask))


def _unlike(policy: Policy, roles: Sequence[Role], resolver: KeyResolver, space: KeySpace) -> int:
    """The keys on which the roles on show do not all have the same verdict."""
    verdicts: list[tuple[Any, Any]] = []
    for role in roles:
        allows, denies = resolver.role_verdict(role.name)
        superuser = role.name in policy.superuser_roles
        verdicts.append((space.everything, 0) if superuser else (allows & ~denies, denies))
    unlike = 0
    for allows, denies in verdicts[1:]:
        unlike |= (allows ^ verdicts[0][0]) | (denies ^ verdicts[0][1])
    return unlike


def _mentioned(policy: Policy, roles: Sequence[Role], space: KeySpace) -> int:
    behind = reachable((role.name for role in roles), policy.inherits)
    holders = {holder for role in behind for holder in policy.rule_holders_of(role)}
    return space.mask(set[str]().union(*(policy.rules.get(h, ()) for h in holders)))
