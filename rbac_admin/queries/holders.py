"""From a role, a group or a department to the people whom it reaches."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from operator import attrgetter

import msgspec

from rbac_admin.engine.check_arguments import as_text, field_of, parse_domain, validate_check
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import SIGNED_IN, patterns_covering, split_holder
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Holdings, Membership, Rule
from rbac_admin.engine.subject import user_subject
from rbac_admin.store.state import PolicyState

# Every field but the first, which names the user.
_MEMBERSHIP, _ASSIGNMENT, _RULE = (
    attrgetter(*kind.__struct_fields__[1:]) for kind in (Membership, Assignment, Rule)
)


def names_of(kind: str, holders: Iterable[str]) -> list[str]:
    return [name for own_kind, name in map(split_holder, holders) if own_kind == kind]


def shared_holders_reached(policy: Policy, holders: Collection[str]) -> set[str]:
    """The holders, and every shared holder that gets what they have."""
    using = [r for group in names_of("group", holders) for r in policy.roles_using.get(group, ())]
    roles = set(reachable([*names_of("role", holders), *using], policy.heirs))
    found = {*holders, *(f"role:{role}" for role in roles)}
    found.update(
        h for h, given in policy.assignments.items() if any(a.role in roles for a in given)
    )
    tops = policy.departments if SIGNED_IN in found else names_of("department", found)
    for department in policy.departments_below(tops):
        found.update((f"department:{department}", f"leaders:{department}"))
    return found


def users_reached(state: PolicyState, holders: Collection[str]) -> set[str] | None:
    """The ids of the users who get what the holders have; None for everyone."""
    reached = shared_holders_reached(state.policy, holders)
    if SIGNED_IN in reached:
        return None
    find = state.reader.find
    assigned = find(Assignment, "role", names_of("role", reached))
    return {
        *names_of("user", reached),
        *names_of("user", (assignment.holder for assignment in assigned)),
        *(
            membership.user
            for membership in find(Membership, "department", names_of("leaders", reached))
            if membership.leader or f"department:{membership.department}" in reached
        ),
    }


def holders_mentioning(state: PolicyState, keys: Collection[str]) -> set[str]:
    """The holders, users too, with a rule that matches one of the keys."""
    patterns = {pattern for key in keys for pattern in patterns_covering(key)}
    return {rule.holder for rule in state.reader.find(Rule, "pattern", patterns)}


def possible_holders(state: PolicyState, key: str) -> dict[str, Holdings]:
    """The holdings of every user on record who could be allowed the key."""
    superusers = {f"role:{role}" for role in state.policy.superuser_roles}
    holders = holders_mentioning(state, [key]) | superusers
    return state.reader.many_holdings(users_reached(state, holders))


def roles_with_a_say(policy: Policy, keys: set[str]) -> set[str]:
    """The roles that could bear on one of the keys, or on a key yet to be added."""
    patterns = keys | policy.wildcards
    speaking = [h for h, rules in policy.rules.items() if not rules.keys().isdisjoint(patterns)]
    return {*names_of("role", shared_holders_reached(policy, speaking)), *policy.superuser_roles}


def likeness(holdings: Holdings, roles: Collection[str]) -> Hashable:
    """Equal for users who get the same answers, but for scopes that use their id or email.

    Only ``roles`` count, so that people who differ in the others fall together.
    """
    user, memberships, assignments, rules = msgspec.structs.astuple(holdings)
    return (
        user is None or user.active,
        memberships and frozenset(map(_MEMBERSHIP, memberships)),
        assignments and frozenset([_ASSIGNMENT(a) for a in assignments if a.role in roles]),
        rules and frozenset(map(_RULE, rules)),
    )


def personal_fields(policy: Policy) -> set[tuple[str, str]]:
    """The (resource, field) pairs that some scope compares with a user's id or email."""
    return {
        (condition.resource, condition.field)
        for scope in policy.scopes.values()
        for condition in scope.match
        if condition.relation in ("user", "email")
    }


def alike(everyone: Mapping[str, Holdings], key: Callable[[str], Hashable]) -> Iterable[list[str]]:
    """The ids, in lists that share a key."""
    groups: dict[Hashable, list[str]] = {}
    for user in everyone:
        groups.setdefault(key(user), []).append(user)
    return groups.values()


def who_can(state: PolicyState, key: str, domain: object = None, obj: object = None) -> list[str]:
    validate_check(key, obj)
    place = parse_domain(state.policy, key, domain)
    everyone, roles = possible_holders(state, key), roles_with_a_say(state.policy, {key})
    # Only someone whose id or email the check names can differ from others who hold the same.
    named = {place[1]} if place else set()
    if obj is not None:
        for _resource, field in personal_fields(state.policy):
            text = as_text(field_of(obj, field))
            named.update((text, text.removesuffix(".0")))

    def group_key(user: str) -> Hashable:
        record = everyone[user].user
        return (
            user
            if user in named or (record and record.email in named)
            else likeness(everyone[user], roles)
        )

    allowed: list[str] = []
    for users in alike(everyone, group_key):
        subject = user_subject(state.policy, users[0], everyone[users[0]])
        if state.question(subject, key, domain, obj).answer()[0]:
            allowed += users
    return sorted(allowed)
