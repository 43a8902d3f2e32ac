"""The escalation guard: an actor cannot cause anyone to gain what the actor does not hold.

It judges the effect and not the edit. It compares what each affected holder may do before and
after, for every key, domain, object and later moment, so a new kind of edit needs no new rule.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.safeguards import directory_owned
from rbac_admin.changes.sentences import describe_target
from rbac_admin.changes.validation import records_of
from rbac_admin.engine.compare import Judge, Side, future_keys, shown
from rbac_admin.engine.keys import ESCALATE_RBAC, SIGNED_IN, split_holder
from rbac_admin.engine.policy import Policy, index_rules
from rbac_admin.engine.records import (
    Delta,
    Department,
    Group,
    Permission,
    Record,
    Role,
)
from rbac_admin.engine.routes import may_overlap, route_shape
from rbac_admin.engine.subject import Subject, holder_subject, unmasked
from rbac_admin.errors import EscalationError
from rbac_admin.i18n import _
from rbac_admin.queries.holders import holders_mentioning
from rbac_admin.store.state import PolicyState

_HOLDER_TYPES: dict[str, type[Record]] = {
    "role": Role,
    "group": Group,
    "department": Department,
    "leaders": Department,
}


def guard_change(comparison: Comparison, actor: str, renamed: Mapping[str, str]) -> None:
    before, after = comparison.before.policy, comparison.after.policy
    if comparison.before.can(actor, ESCALATE_RBAC):
        return
    directory_owned.guard(comparison)
    own = Side(before, comparison.before.subject(actor))
    pairs = list(_affected(comparison, renamed))
    subjects = [own.subject, *(subject for _holder, *sides in pairs for subject in sides)]
    keys = comparison.catalogue_keys()
    future = [key for key in future_keys([before, after], subjects) if comparison.concerns(key)]
    # A removed key may come back, and the denies that went with it would not.
    judge = Judge(keys, [*future, *(k for k in keys if k not in after.permissions)], comparison.now)
    holds = cache(partial(judge.always_allowed, own))
    holds_as_anyone = cache(partial(judge.always_allowed, Side(_unrestricted(before), own.subject)))

    _guard_routes(comparison, holds)
    for new_name, old_name in renamed.items():
        kind, key = split_holder(old_name)
        # Under its new name, a key can fall under a wildcard allow or escape a wildcard deny.
        if kind == "permission" and key in before.permissions and not holds(key):
            raise _refusal(new_name, key)
    for system in comparison.systems_with_another_domain():
        # Checks that had to name a domain could now slip past a deny that is limited to it.
        if before.domain_resource_of(f"*:{system}.*"):
            for key in judge.space.keys(judge.space.mask([f"*:{system}.*"])):
                if not holds(key):
                    raise _refusal(f"system:{system}", key)

    lacking = ~judge.bound(before, "at_least", whole_catalogue=True).allowed(own.subject)
    most, least = judge.bound(after, "at_most"), judge.bound(before, "at_least")
    for holder, *sides in pairs:
        # The second look finds a grant that is hidden for now, until someone else uncovers it.
        for old, new in (sides, map(unmasked, sides)):
            was, will_be = Side(before, old), Side(after, new)
            for key in judge.space.keys(most.allowed(new) & ~least.allowed(old) & lacking):
                if holds(key) or not judge.exceeds(will_be, key, was):
                    continue
                if not holds_as_anyone(key) or judge.exceeds(will_be, key, was, own):
                    raise _refusal(holder, key)


def guard_credentials(state: PolicyState, actor: str, user: str) -> None:
    """Whoever sets a user's password, token or sign-in can become that user."""
    if actor == user or state.can(actor, ESCALATE_RBAC):
        return
    policy = state.policy
    # What is switched off may be switched on, by someone who does not know who has the password.
    sides = state.subject(actor), _reinstated(state.subject(user))
    judge = Judge(sorted(policy.permissions), future_keys([policy], sides), state.now())
    most, least = judge.bound(policy, "at_most"), judge.bound(policy, "at_least")
    for own, target in (sides, map(unmasked, sides)):
        for key in judge.space.keys(most.allowed(target) & ~least.allowed(own)):
            if judge.exceeds(Side(policy, target), key, Side(policy, own)):
                raise EscalationError(
                    _(
                        "You cannot manage the sign-in of %(user)s, who has more of %(key)s than "
                        "you. That needs escalate:rbac.",
                        user=user,
                        key=shown(key),
                    )
                )


def _reinstated(subject: Subject) -> Subject:
    """Without what holds back this user alone, and so can be lifted while the actor's stays."""
    allows = (r for same in subject.overrides.values() for r in same if r.effect == "allow")
    return replace(
        subject,
        enabled=True,
        own_assignments=tuple(replace(a, active=True) for a in subject.own_assignments),
        overrides=index_rules(allows),
    )


def _unrestricted(policy: Policy) -> Policy:
    """Without denies such as "no comments on post 7", which limit the actor no more than anyone."""
    rules = policy.rules_of(SIGNED_IN)
    limited = (r for r in rules if r.effect == "deny" and (r.domain or r.objects))
    return policy.with_deltas(Delta(rule, None) for rule in limited)


def _affected(
    comparison: Comparison, renamed: Mapping[str, str]
) -> Iterator[tuple[str, Subject, Subject]]:
    """Real users, then an imagined one for each shared holder: a role may be given out later."""
    before, after = comparison.before.policy, comparison.after.policy
    for cohort in comparison.cohorts:
        yield f"user:{cohort.users[0]}", cohort.before, cohort.after
    for holder in sorted(comparison.shared_holders):
        kind, name = split_holder(holder)
        record_type = _HOLDER_TYPES.get(kind)
        if record_type and name not in records_of(after, record_type):
            continue
        old, new = (
            holder_subject(before, renamed.get(holder, holder)),
            holder_subject(after, holder),
        )
        if record_type is Department and name not in before.departments:
            # A new department gives nothing by sharing what those above it had already.
            old = new
        yield holder, old, new


def _guard_routes(comparison: Comparison, holds: Callable[[str], bool]) -> None:
    """A route decides which requests a permission opens, so moving one moves access."""
    routes = [p for p in comparison.after.policy.permissions.values() if p.route]
    for delta in comparison.deltas:
        if not isinstance(delta.record, Permission):
            continue
        key = delta.record.key
        old, new = (
            route_shape(getattr(side, "route", None) or "") for side in (delta.before, delta.after)
        )
        if old == new:
            continue
        if new and holders_mentioning(comparison.after, [key]):
            raise EscalationError(
                _(
                    "Changing the route of %(key)s would open other addresses to those who hold "
                    "it. That needs escalate:rbac.",
                    key=key,
                )
            )
        # Requests that the old route caught now fall to any wider one.
        others = (p for p in routes if p.key != key and may_overlap(old, p.route or ""))
        if old and (wider := next(others, None)) and not holds(key):
            raise _refusal(wider.target, key)


def _refusal(holder: str, key: str) -> EscalationError:
    return EscalationError(
        _(
            "This would give %(key)s to %(holder)s, and you do not hold it yourself without "
            "limits. That needs escalate:rbac.",
            key=shown(key),
            holder=describe_target(holder),
        )
    )
