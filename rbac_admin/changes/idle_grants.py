"""Warnings about a new rule or assignment that can have no effect."""

from collections.abc import Iterable, Iterator
from itertools import islice

from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import patterns_covering, quoted, resource_of, split_holder
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Delta, Grant, Rule, in_force
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _

# Each may read the whole catalogue, and a file may hold thousands.
_MOST_EXAMINED = 50


def warnings(deltas: Iterable[Delta], after: PolicyState) -> Iterator[str]:
    grants = (delta.after for delta in deltas if isinstance(delta.after, Grant))
    doubtful = (grant for grant in grants if _could_be_idle(grant, after.policy))
    faults = (_fault(grant, after) for grant in islice(doubtful, _MOST_EXAMINED))
    yield from dict.fromkeys(filter(None, faults))


def _could_be_idle(grant: Grant, policy: Policy) -> bool:
    if grant.objects or grant.domain:
        return True
    return isinstance(grant, Rule) and (
        grant.effect == "deny" or grant.pattern not in policy.permissions
    )


def _fault(grant: Grant, state: PolicyState) -> str | None:
    policy = state.policy
    for limit in filter(None, (grant.domain, grant.objects)):
        if (id := limit.partition(":")[2]) != id.strip():
            return _(
                "%(limit)s has a space around its id, so it may match nothing.", limit=quoted(limit)
            )
    if isinstance(grant, Rule):
        if not _covers_a_key([grant.pattern], policy.permissions):
            return _("%(key)s matches no permission, so its rule has no effect.", key=grant.pattern)
        if grant.effect == "deny" and _is_superuser(grant.holder, state):
            return _(
                "The deny of %(key)s has no effect: a superuser role beats every rule.",
                key=grant.pattern,
            )
    return _misplaced(grant, policy)


def _misplaced(grant: Grant, policy: Policy) -> str | None:
    """An object's resource is the key's, so a limit to other things is never met."""
    if not grant.objects or not (resources := policy.resources_of(grant.objects)):
        return None
    keys = [key for key in policy.permissions if resource_of(key) in resources]
    if isinstance(grant, Rule):
        name, patterns = grant.pattern, {grant.pattern}
    elif grant.role in policy.superuser_roles:
        return None
    else:
        name, patterns = grant.role, _patterns_of(grant, policy)
    if _covers_a_key(patterns, keys):
        return None
    return _(
        "%(name)s covers no permission on %(resources)s, so limited to %(limit)s it has no effect.",
        name=name,
        resources=", ".join(sorted(resources)),
        limit=grant.objects,
    )


def _patterns_of(assignment: Assignment, policy: Policy) -> set[str]:
    roles = reachable([assignment.role], policy.inherits)
    holders = (holder for role in roles for holder in policy.rule_holders_of(role))
    return {pattern for holder in holders for pattern in policy.rules.get(holder, ())}


def _covers_a_key(patterns: Iterable[str], keys: Iterable[str]) -> bool:
    wanted = set(patterns)
    return any(not wanted.isdisjoint(patterns_covering(key)) for key in keys)


def _is_superuser(holder: str, state: PolicyState) -> bool:
    kind, name = split_holder(holder)
    roles = state.policy.superuser_roles
    if kind != "user":
        return kind == "role" and name in roles
    return any(
        one.role in roles and in_force(one, state.now()) and not (one.domain or one.objects)
        for one in state.subject(name).assignments(state.policy)
    )
