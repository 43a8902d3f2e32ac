"""What an edit of an assignment amounts to, for the owners' guards."""

from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import quoted
from rbac_admin.engine.records import Assignment, Delta, Record, Role, has_expired
from rbac_admin.owners.delegations import lasts_as_long
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _


def goes_beyond(one: Record | None, other: Record | None) -> bool:
    """Whether the first assignment exists, is on, or lasts, where the other does not."""
    if not isinstance(one, Assignment) or not isinstance(other, Assignment):
        return one is not None
    return one.active > other.active or not lasts_as_long(other.expires, one.expires)


def lifts_deny(state: PolicyState, delta: Delta) -> bool:
    """Whether the delta cuts short an assignment of a role that denies anything."""
    old, policy = delta.before, state.policy
    if not isinstance(old, Assignment) or has_expired(old, state.now()):
        return False
    roles = reachable([old.role], policy.inherits) if goes_beyond(old, delta.after) else []
    return any(rule.effect == "deny" for role in roles for rule in policy.rules_of(f"role:{role}"))


def too_long(state: PolicyState, role: Role, assignment: Assignment) -> str | None:
    if role.longest is None or lasts_as_long(state.now() + role.longest, assignment.expires):
        return None
    return _(
        "The role %(role)s is given for at most %(duration)s, so it needs an expiry within that.",
        role=quoted(role.name),
        duration=role.max_duration,
    )
