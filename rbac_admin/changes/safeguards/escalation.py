"""The escalation guard: an actor cannot cause anyone to gain what the actor does not hold.

It judges the effect and not the edit. It compares what each affected holder may do before and
after, for every key, domain, object and later moment, so a new kind of edit needs no new rule.
"""

from collections.abc import Mapping
from datetime import datetime
from functools import cache, partial

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.safeguards import directory_owned, hidden
from rbac_admin.changes.safeguards.hidden import Pair
from rbac_admin.changes.sentences import describe_target
from rbac_admin.engine.compare import Judge, Side, first_denied, future_keys, shown
from rbac_admin.engine.keys import ANONYMOUS, ESCALATE_RBAC, split_holder, system_name_of
from rbac_admin.engine.policy import index_rules
from rbac_admin.engine.records import Permission, owner_of
from rbac_admin.engine.routes import may_overlap, route_shape
from rbac_admin.engine.subject import NOBODY, Subject
from rbac_admin.owners import handover_guard
from rbac_admin.queries.holders import holders_mentioning
from rbac_admin.queries.host_people import shown_as
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import EscalationError
from rbac_admin.support.i18n import _


def guard_change(comparison: Comparison, actor: str, renamed: Mapping[str, str]) -> None:
    """Raise ``EscalationError`` if the change gives more than the actor may give."""
    before = comparison.before
    own = Side(before.policy, before.subject(actor))
    since = first_denied(*own, ESCALATE_RBAC, comparison.now)
    if since is None:
        return
    if since == comparison.now:
        directory_owned.guard(comparison, comparison.deltas)
        pairs = hidden.affected(comparison, renamed)
        _Guard(comparison, own, pairs, since).check(renamed)
        shared = [pair for pair in pairs if not pair.holder.startswith("user:")]
        handover_guard.guard(comparison, actor, shared, renamed)
        return
    # The actor's escalate:rbac will end. From then on they may have no more than they would have
    # had, whether under their own name or after signing out.
    theirs = (delta for delta in comparison.deltas if owner_of(delta.record) in (actor, None))
    reach = handover_guard.OwnReach(comparison, actor, since, renamed)
    pairs = [*reach.pairs, Pair(ANONYMOUS, NOBODY, NOBODY)]
    try:
        directory_owned.guard(comparison, theirs)
        _Guard(comparison, own, pairs, since, reach=reach).check(renamed)
        reach.guard()
    except EscalationError as refusal:
        raise _outlasting(refusal) from None


class _Guard:
    """Judges what the holders gain from the moment ``since`` on, against what ``own`` holds."""

    def __init__(
        self,
        comparison: Comparison,
        own: Side,
        pairs: list[Pair],
        since: datetime,
        *,
        reach: handover_guard.OwnReach | None = None,
    ) -> None:
        """With the actor's ``reach``, it does not matter what anyone outside ``pairs`` gains."""
        self._comparison, self._own = comparison, own
        self._pairs, self._reach = pairs, reach
        subjects = [own.subject, *hidden.subjects_of(pairs)]
        self._judge = judge = hidden.judge_of(comparison, subjects, since)
        self._holds = cache(partial(judge.always_allowed, own))
        as_anyone = Side(own.policy.without_limited_denies_on_all(), own.subject)
        self._holds_as_anyone = cache(partial(judge.always_allowed, as_anyone))

    def check(self, renamed: Mapping[str, str]) -> None:
        self._check_nesting()
        self._check_routes()
        self._check_renamed_keys(renamed)
        self._check_domains()
        self._check_gains(renamed)

    def _matters(self, key: str) -> bool:
        """Whether one of the holders who are judged could come to use the key."""
        if self._reach is None or system_name_of(key) in self._reach.systems:
            return True
        after = self._comparison.after.policy
        return any(hidden.could_use(self._judge, after, pair.after, key) for pair in self._pairs)

    def _check_nesting(self) -> None:
        """It decides how far every grant in a domain reaches, the denies too."""
        for delta in self._comparison.deltas:
            if getattr(delta.before, "within", ()) != getattr(delta.after, "within", ()):
                what = describe_target(delta.record.target)
                raise EscalationError(
                    _("Changing what %(what)s is within needs escalate:rbac.", what=what)
                )

    def _check_routes(self) -> None:
        """A route decides which requests a permission opens, so moving one moves access."""
        after = self._comparison.after
        routes = [p for p in after.policy.permissions.values() if p.route]
        for delta in self._comparison.deltas:
            if not isinstance(delta.record, Permission):
                continue
            key = delta.record.key
            old, new = (
                route_shape(getattr(side, "route", None) or "")
                for side in (delta.before, delta.after)
            )
            if old == new:
                continue
            if new and _is_given(after, key) and self._matters(key):
                raise EscalationError(
                    _(
                        "Changing the route of %(key)s would open other addresses to those who "
                        "hold it. That needs escalate:rbac.",
                        key=key,
                    )
                )
            if not old or self._holds(key):
                continue
            # Requests that the old route caught now fall to any wider one.
            for other in routes:
                wider = other.key != key and may_overlap(old, other.route or "")
                if wider and self._matters(other.key):
                    raise _refusal(other.target, key)

    def _check_renamed_keys(self, renamed: Mapping[str, str]) -> None:
        """Under its new name, a key can fall under a wildcard allow or escape a wildcard deny."""
        for new_name, old_name in renamed.items():
            kind, key = split_holder(old_name)
            stored = kind == "permission" and key in self._own.policy.permissions
            if stored and not self._holds(key) and self._matters(split_holder(new_name)[1]):
                raise _refusal(new_name, key)

    def _check_domains(self) -> None:
        """If a system's domain changes, a check could slip past a deny limited to the old one."""
        space = self._judge.space
        for system in self._comparison.systems_with_another_domain():
            if self._own.policy.domain_resource_of(f"*:{system}.*"):
                for key in space.keys(space.mask([f"*:{system}.*"])):
                    if not self._holds(key) and self._matters(key):
                        raise _refusal(f"system:{system}", key)

    def _check_gains(self, renamed: Mapping[str, str]) -> None:
        judge, own = self._judge, self._own
        lacking = ~judge.bound(own.policy, "at_least", whole_catalogue=True).allowed(own.subject)
        policies = own.policy, self._comparison.after.policy
        roles = self._comparison.roles_with_a_say
        for gain in hidden.gains(judge, policies, self._pairs, renamed, roles, lacking):
            holder, key, side, earlier = gain
            if self._holds(key):
                continue
            if not self._holds_as_anyone(key) or judge.exceeds(side, key, *earlier, own):
                raise _refusal(holder, key)


def _is_given(state: PolicyState, key: str) -> bool:
    """Whether a rule mentions the key, or its system has an owner, who could add one unguarded."""
    owned = handover_guard.has_owners(state, system_name_of(key))
    return owned or bool(holders_mentioning(state, [key]))


def guard_credentials(state: PolicyState, actor: str, user: str) -> None:
    """Refuse to let the actor set the password, token or sign-in of a user with more access.

    Whoever sets one can become that user.
    """
    if actor == user:
        return
    policy, now = state.policy, state.now()
    # Count the user's suspended access too: whoever restores it may not know who has the password.
    sides = state.subject(actor), _reinstated(state.subject(user))
    since = first_denied(policy, sides[0], ESCALATE_RBAC, now)
    if since is None:
        return
    judge = Judge(sorted(policy.permissions), future_keys([policy], sides), since)
    pairs = hidden.with_each_spare(policy, state, Pair(f"user:{user}", *sides), {})
    for gain in hidden.gains(judge, (policy, policy), pairs, {}):
        raise _has_more(shown_as(state, user), shown(gain.key), since > now)
    if power := handover_guard.power_above(state, state.subject(user), sides[0], since):
        raise _has_more(shown_as(state, user), power, since > now)


def _has_more(user: str, what: str, later: bool) -> EscalationError:
    refusal = EscalationError(
        _(
            "You cannot manage the sign-in of %(user)s, who has more of %(key)s "
            "than you. That needs escalate:rbac.",
            user=user,
            key=what,
        )
    )
    return _outlasting(refusal) if later else refusal


def _reinstated(subject: Subject) -> Subject:
    """The subject enabled, with every assignment active and their own denies lifted."""
    allows = (r for same in subject.overrides.values() for r in same if r.effect == "allow")
    return replace(
        subject,
        enabled=True,
        own_assignments=tuple(replace(a, active=True) for a in subject.own_assignments),
        overrides=index_rules(allows),
    )


def _outlasting(refusal: EscalationError) -> EscalationError:
    return EscalationError(
        _(
            "%(refusal)s Yours will expire, and you cannot give yourself what outlasts it.",
            refusal=refusal,
        )
    )


def _refusal(holder: str, key: str) -> EscalationError:
    return EscalationError(
        _(
            "This would give %(key)s to %(holder)s, and you do not hold it yourself without "
            "limits. That needs escalate:rbac.",
            key=shown(key),
            holder=describe_target(holder),
        )
    )
