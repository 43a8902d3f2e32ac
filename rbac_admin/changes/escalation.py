"""The escalation guard: an actor cannot cause anyone to gain what the actor does not hold.

It judges the effect and not the edit. It compares what each affected holder may do before and
after, for every key, domain, object and later moment, so a new kind of edit needs no new rule.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from functools import cache, partial
from typing import NamedTuple

from msgspec.structs import replace

from rbac_admin.changes.comparison import Comparison
from rbac_admin.changes.sentences import describe_target
from rbac_admin.changes.validation import records_of
from rbac_admin.engine.formula import YES, Truth, is_possible
from rbac_admin.engine.keys import is_wildcard, split_holder
from rbac_admin.engine.keysets import KeyResolver, KeySpace, Mode
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Department, Group, Permission, Record, Role
from rbac_admin.engine.routes import may_overlap, route_shape
from rbac_admin.engine.subject import Subject, holder_subject
from rbac_admin.engine.things import ANY
from rbac_admin.errors import EscalationError
from rbac_admin.i18n import _
from rbac_admin.store.holders import holders_mentioning
from rbac_admin.store.state import PolicyState

ESCALATE = "escalate:rbac"

# Stands in a key for any action or resource that no pattern names.
_FUTURE = "\0"
# Never counted as part of a catalogue, so only a superuser is allowed it.
_SUPERUSER = "\0superuser:\0"
_HOLDER_TYPES: dict[str, type[Record]] = {
    "role": Role,
    "group": Group,
    "department": Department,
    "leaders": Department,
}


class _Side(NamedTuple):
    policy: Policy
    subject: Subject


def guard_change(comparison: Comparison, actor: str, renamed: Mapping[str, str]) -> None:
    before, after = comparison.before.policy, comparison.after.policy
    if comparison.before.can(actor, ESCALATE):
        return
    _guard_sources(comparison)
    own = comparison.before.subject(actor)
    pairs = list(_affected(comparison, renamed))
    subjects = [own, *(subject for _holder, *sides in pairs for subject in sides)]
    future = [k for k in _future_keys([before, after], subjects) if comparison.concerns(k)]
    judge = _Judge(comparison.catalogue_keys(), future, comparison.now)
    holds = cache(partial(judge.always_allowed, _Side(before, own)))

    _guard_routes(comparison, holds)
    for system in comparison.systems_with_another_domain():
        # Checks that had to name a domain could now slip past a deny that is limited to it.
        if before.domain_resource_of(f"*:{system}.*"):
            for key in judge.space.keys(judge.space.mask([f"*:{system}.*"])):
                if not holds(key):
                    raise _refusal(f"system:{system}", key)

    lacking = ~judge.bound(before, "at_least", whole_catalogue=True).allowed(own)
    most, least = judge.bound(after, "at_most"), judge.bound(before, "at_least")
    for holder, old, new in pairs:
        for key in judge.space.keys(most.allowed(new) & ~least.allowed(old) & lacking):
            if judge.exceeds(_Side(after, new), _Side(before, old), key) and not holds(key):
                raise _refusal(holder, key)


def guard_credentials(state: PolicyState, actor: str, user: str) -> None:
    """Whoever sets a user's password, token or sign-in can become that user."""
    if actor == user or state.can(actor, ESCALATE):
        return
    policy = state.policy
    # A disabled user may be enabled again, by someone who does not know who has the password.
    own, target = state.subject(actor), replace(state.subject(user), enabled=True)
    judge = _Judge(sorted(policy.permissions), _future_keys([policy], [own, target]), state.now())
    extra = judge.bound(policy, "at_most").allowed(target)
    for key in judge.space.keys(extra & ~judge.bound(policy, "at_least").allowed(own)):
        if judge.exceeds(_Side(policy, target), _Side(policy, own), key):
            raise EscalationError(
                _(
                    "You cannot manage the sign-in of %(user)s, who has more of %(key)s than you. "
                    "That needs escalate:rbac.",
                    user=user,
                    key=_shown(key),
                )
            )


def _affected(
    comparison: Comparison, renamed: Mapping[str, str]
) -> Iterator[tuple[str, Subject, Subject]]:
    """Real users, then an imagined one for each shared holder: a role may be given out later."""
    before, after = comparison.before.policy, comparison.after.policy
    for cohort in comparison.cohorts:
        yield f"user:{cohort.users[0]}", cohort.before, cohort.after
    for holder in sorted(comparison.shared_holders):
        kind, name = split_holder(holder)
        if kind not in _HOLDER_TYPES or name in records_of(after, _HOLDER_TYPES[kind]):
            old = holder_subject(before, renamed.get(holder, holder))
            yield holder, old, holder_subject(after, holder)


def _future_keys(policies: list[Policy], subjects: Iterable[Subject]) -> list[str]:
    """One key for each kind of permission yet to be added that the wildcards tell apart."""
    wildcards = set[str]().union(*(policy.wildcards for policy in policies))
    wildcards.update(p for subject in subjects for p in subject.overrides if is_wildcard(p))
    parts = [pattern.replace("*", _FUTURE).split(":") for pattern in wildcards]
    actions, resources = ({_FUTURE, *(part[side] for part in parts)} for side in (0, 1))
    keys = (f"{action}:{resource}" for action in sorted(actions) for resource in sorted(resources))
    return [key for key in keys if all(key not in policy.permissions for policy in policies)]


class _Judge:
    def __init__(self, catalogue: list[str], future: list[str], now: datetime) -> None:
        # In this order, so that a refusal names a real permission where it can.
        self.space = KeySpace([*catalogue, *future, _SUPERUSER])
        self._future = set(future)
        self._now = now

    def bound(self, policy: Policy, mode: Mode, *, whole_catalogue: bool = False) -> KeyResolver:
        space = self.space
        known = ~space.mask([_SUPERUSER]) if whole_catalogue else space.mask(self._future)
        return KeyResolver(policy, space, self._now, mode, from_now_on=True, assume_known=known)

    def _over_time(self, key: str, known: bool, *sides: _Side) -> Iterator[list[Truth]]:
        """Each side's answer now, and again after each expiry that bears on one of them."""
        moment: datetime | None = self._now
        while moment:
            questions = [Question(*side, key, moment, ANY, ANY) for side in sides]
            yield [question.truth(assume_known=known) for question in questions]
            moment = min((q.next_expiry for q in questions if q.next_expiry), default=None)

    def exceeds(self, side: _Side, other: _Side, key: str) -> bool:
        """Whether the side is ever, anywhere, allowed the key while the other is not."""
        answers = self._over_time(key, key in self._future, side, other)
        return any(own != others and is_possible(own & ~others) for own, others in answers)

    def always_allowed(self, side: _Side, key: str) -> bool:
        answers = self._over_time(key, key != _SUPERUSER, side)
        return all(truth == YES or not is_possible(~truth) for (truth,) in answers)


def _guard_sources(comparison: Comparison) -> None:
    """A directory moves and disables the people whom it owns, and no guard sees that."""
    for delta in comparison.deltas:
        if delta.after and getattr(delta.before, "source", None) != getattr(
            delta.after, "source", None
        ):
            raise EscalationError(
                _(
                    "Handing %(what)s to a directory, or taking it back, needs escalate:rbac.",
                    what=describe_target(delta.after.target),
                )
            )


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


def _shown(key: str) -> str:
    return _("a superuser's rights") if key == _SUPERUSER else key.replace(_FUTURE, "*")


def _refusal(holder: str, key: str) -> EscalationError:
    return EscalationError(
        _(
            "This would give %(key)s to %(holder)s, and you do not hold it yourself without "
            "limits. That needs escalate:rbac.",
            key=_shown(key),
            holder=describe_target(holder),
        )
    )
