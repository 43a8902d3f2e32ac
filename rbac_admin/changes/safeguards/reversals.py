"""Warning of those who get more from a reversal than they had before.

Say Dan empties the role payer and then takes it. No guard can refuse either step, but undoing the
first would let him pay. So an undo, an enabling or a lifted deny is compared with the policy as it
was before the change that it reverses, and whoever comes out ahead is named.
"""

from collections.abc import Collection, Hashable, Iterator
from functools import cache
from itertools import chain

from rbac_admin.changes.affected import Cohort, Comparison
from rbac_admin.changes.sentences import some_of
from rbac_admin.engine.compare import Judge, Side, future_keys, shown
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, holder_name
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Department,
    Inheritance,
    Membership,
    Record,
    RecordId,
    Role,
    Rule,
    Scope,
    User,
)
from rbac_admin.engine.subject import NOBODY, Subject, holder_subject, user_subject
from rbac_admin.owners import handovers, ownership
from rbac_admin.owners.delegations import Delegation, is_within
from rbac_admin.queries import holders
from rbac_admin.queries.host_people import shown_as
from rbac_admin.store import past
from rbac_admin.store.reader import NO_HOLDINGS
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _, ngettext

_NAMES_IN_A_WARNING = 50
# For each kind of record, the field by which it holds access back, besides by existing.
_DECIDING_FIELD: dict[type[Record], str] = {
    Role: "enabled",
    User: "active",
    Assignment: "active",
    Rule: "effect",
    Membership: "leader",
    Department: "parent",
    Scope: "match",
}
_SWITCHED = (Role, User, Assignment)


def warnings(comparison: Comparison, undoes: int | None) -> list[str]:
    """Name everyone who gains what they did not have before the change being reversed."""
    releases = {} if undoes else dict(_releases(comparison))
    if not undoes and not releases:
        return []
    gains, handed = _Gains(comparison), _Handed(comparison)
    if not gains.cohorts and not handed.delegations:
        return []
    state = comparison.before
    reversed_changes = {undoes: {SIGNED_IN, ANONYMOUS}} if undoes else _origins(state, releases)
    # (revision, keys) to holders. Someone whom several reversals reach is named once for each key.
    found: dict[tuple[int, tuple[str, ...]], list[str]] = {}
    told: dict[str, set[str]] = {}
    then = state
    for revision in sorted(reversed_changes, reverse=True):
        then = past.before_change(then, revision)
        sources = reversed_changes[revision]
        for holder, keys in chain(gains.beyond(then, sources), handed.beyond(then, sources)):
            known = told.setdefault(holder, set())
            if fresh := tuple(key for key in keys if key not in known):
                known.update(fresh)
                found.setdefault((revision, fresh), []).append(holder)
    # A page shows only the first few, and one person who stands out matters most.
    ordered = sorted(found.items(), key=lambda item: (len(item[1]), -len(item[0][1])))
    return [
        ngettext(
            "%(who)s gains %(keys)s, which they did not have before change %(n)s.",
            "%(who)s gain %(keys)s, which they did not have before change %(n)s.",
            len(some),
            who=_(", ").join(_name(comparison, holder) for holder in some),
            keys=some_of([shown(key) for key in keys]),
            n=revision,
        )
        for (revision, keys), everyone in ordered
        for some in batches(sorted(everyone), _NAMES_IN_A_WARNING)
    ]


def _name(comparison: Comparison, holder: str) -> str:
    if not holder.startswith("user:"):
        return _("anyone who signs in") if holder == SIGNED_IN else _("any visitor")
    sides = comparison.holdings.get(holder_name(holder))
    user = (sides[1] if sides else comparison.after.reader.holdings(holder_name(holder))).user
    return (
        f"{user.name} ({user.id})"
        if user and user.name
        else shown_as(comparison.before, holder_name(holder))
    )


def _stance(record: Record | None) -> object:
    return None if record is None else getattr(record, _DECIDING_FIELD.get(type(record), "KIND"))


def _releases(comparison: Comparison) -> Iterator[tuple[Record, set[str]]]:
    """The records that the change switches on or whose deny it lifts, each with its holders."""
    policy = comparison.before.policy

    @cache
    def denies(holder: str) -> bool:
        return _comes_with_a_deny(policy, holder)

    def restricts(record: Record) -> bool:
        if isinstance(record, Rule):
            return record.effect == "deny"
        if isinstance(record, Membership):
            return denies(f"leaders:{record.department}" if record.leader else record.related)
        if isinstance(record, Assignment | Inheritance):
            return denies(record.related)
        return isinstance(record, Role | Department) and denies(record.target)

    for delta in comparison.deltas:
        old = delta.before
        if old is None:
            continue
        if isinstance(old, Scope):
            limited = comparison.grants_limited_by([old]) if _cuts_short(delta) else []
            if reached := {grant.holder for grant in limited if restricts(grant)}:
                yield old, reached
        elif _switches_on(delta) or (_cuts_short(delta) and restricts(old)):
            yield old, {old.target}


def _switches_on(delta: Delta) -> bool:
    old, new = delta.before, delta.after
    return isinstance(old, _SWITCHED) and not _stance(old) and bool(_stance(new))


def _cuts_short(delta: Delta) -> bool:
    """Whether the record is removed, has its deciding field changed, or expires sooner."""
    old, new = (getattr(side, "expires", None) for side in (delta.before, delta.after))
    return _stance(delta.before) != _stance(delta.after) or bool(new and (not old or new < old))


def _comes_with_a_deny(policy: Policy, holder: str) -> bool:
    kind, _colon, name = holder.partition(":")
    sources = [holder]
    if kind != "role":
        sources += (f"department:{above}" for above in policy.departments_above(name))
    roles = [a.role for source in sources for a in policy.assignments.get(source, ())]
    inherited = reachable([name] if kind == "role" else roles, policy.inherits)
    sources += (f"role:{role}" for role in inherited)
    return any(rule.effect == "deny" for source in sources for rule in policy.rules_of(source))


def _origins(state: PolicyState, releases: dict[Record, set[str]]) -> dict[int, set[str]]:
    """The revisions at which those records began to hold access back, each with its holders."""
    began: dict[RecordId, int] = {}
    for revision, delta in past.edits_of(state, releases):
        if _stance(delta.before) != _stance(delta.after):
            began[delta.record.identity] = revision
    origins: dict[int, set[str]] = {}
    for record, reached in releases.items():
        origins.setdefault(began.get(record.identity, 1), set()).update(reached)
    return origins


def _stranger(policy: Policy) -> Subject:
    """Someone signed in who has no record, and so no email or department."""
    subject = holder_subject(policy, SIGNED_IN)
    return Subject(subject.id, subject.holders)


def _reached(state: PolicyState, sources: Collection[str], among: Collection[str]) -> list[str]:
    """Those of the holders whom the sources reach, sorted."""
    users = holders.users_reached(state, sources)
    reached = holders.shared_holders_reached(state.policy, sources)
    everyone = holders.names_of("user", among) if users is None else users
    reached.update(f"user:{user}" for user in everyone)
    return sorted(holder for holder in reached if holder in among)


class _Handed:
    """Who comes to own a role by the change, or may take one without approval."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self.delegations: dict[str, list[Delegation]] = {}
        if handovers.may_hand_over(comparison):
            everyone = handovers.everyone_affected(comparison)
            for holder, delegation in handovers.gains(comparison, everyone, {}, hidden=False):
                self.delegations.setdefault(holder, []).append(delegation)

    def beyond(
        self, then: PolicyState, sources: Collection[str]
    ) -> Iterator[tuple[str, list[str]]]:
        """Like ``_Gains.beyond``, but yields descriptions of delegations in place of keys."""
        if not self.delegations:
            return
        concerned = _reached(self._comparison.before, sources, self.delegations)
        held = then.reader.many_holdings(holders.names_of("user", concerned))
        earlier = {
            holder: holder_subject(then.policy, holder)
            if holder == SIGNED_IN
            else user_subject(
                then.policy, holder_name(holder), held.get(holder_name(holder), NO_HOLDINGS)
            )
            for holder in concerned
        }
        ownership.preload(then, earlier.values())
        after = self._comparison.after
        for holder, subject in earlier.items():
            had = ownership.as_access(then, subject)
            more = (m for m in self.delegations[holder] if not is_within(after, m, had))
            yield holder, sorted({handovers.describe_power(m.record) for m in more})


class _Gains:
    """Who may gain which keys by the change, for comparison with earlier revisions."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._before, self._after = before, after = (
            comparison.before.policy,
            comparison.after.policy,
        )
        everyone = [
            Cohort([f"user:{user}" for user in users], *sides)
            for users, *sides in comparison.cohorts
        ]
        everyone += [
            Cohort([holder], subject, subject)
            for holder, subject in ((SIGNED_IN, _stranger(before)), (ANONYMOUS, NOBODY))
        ]
        subjects = [side for cohort in everyone for side in (cohort.before, cohort.after)]
        future = [key for key in future_keys([before, after], subjects) if comparison.concerns(key)]
        self._judge = judge = Judge(comparison.catalogue_keys(), future, comparison.now)
        self._at_least = judge.bound(after, "at_least")
        self._had_at_most = judge.bound(before, "at_most")
        most, least = judge.bound(after, "at_most"), judge.bound(before, "at_least")
        #: Each cohort with the keys that it may gain. Its users are written as holders.
        self.cohorts = [
            (cohort, keys)
            for cohort in everyone
            if (keys := most.allowed(cohort.after) & ~least.allowed(cohort.before))
        ]
        self._cohort_of = {
            holder: n for n, (cohort, _keys) in enumerate(self.cohorts) for holder in cohort.users
        }

    def beyond(
        self, then: PolicyState, sources: Collection[str]
    ) -> Iterator[tuple[str, list[str]]]:
        """Each holder reached by ``sources`` who gains keys that they lacked in ``then``."""
        concerned = _reached(self._comparison.before, sources, self._cohort_of)
        if not concerned:
            return
        held = then.reader.many_holdings(holders.names_of("user", concerned))
        judge, policy = self._judge, then.policy
        most, least = judge.bound(policy, "at_most"), judge.bound(policy, "at_least")
        personal = any(map(holders.personal_fields, (policy, self._before, self._after)))
        answers: dict[Hashable, list[str]] = {}
        for holder in concerned:
            cohort, mask = self.cohorts[self._cohort_of[holder]]
            was, will_be, earlier = cohort.before, cohort.after, cohort.before
            equivalence_key: Hashable = holder
            if holder.startswith("user:"):
                user, holdings = holder_name(holder), held.get(holder_name(holder), NO_HOLDINGS)
                earlier = user_subject(policy, user, holdings)
                if personal:
                    old, new = self._comparison.holdings[user]
                    was = user_subject(self._before, user, old)
                    will_be = user_subject(self._after, user, new)
                else:
                    equivalence_key = (
                        self._cohort_of[holder],
                        holders.equivalence_key(holdings, policy.roles),
                    )
            if equivalence_key not in answers:
                doubtful = mask & ~least.allowed(earlier)
                had = self._had_at_most.allowed(was) | most.allowed(earlier)
                sure = set(judge.space.keys(doubtful & self._at_least.allowed(will_be) & ~had))
                side, others = (
                    Side(self._after, will_be),
                    (Side(self._before, was), Side(policy, earlier)),
                )
                answers[equivalence_key] = [
                    key
                    for key in judge.space.keys(doubtful)
                    if key in sure or judge.exceeds(side, key, *others)
                ]
            yield holder, answers[equivalence_key]
