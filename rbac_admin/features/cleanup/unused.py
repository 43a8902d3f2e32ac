"""The grants that can all be removed together without taking away a key that was used.

Use is recorded by key, with no domain or object. So a used key must stay allowed wherever, and for
as long as, it is now. No listed grant carries a deny, so a removal gives nobody anything, and
removing only some of the list is safe too.
"""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime

import msgspec
from msgspec.structs import replace

from rbac_admin.changes.operations import Change
from rbac_admin.engine.compare import Judge, Side
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import ADMIN_KEYS, CHECK_RBAC
from rbac_admin.engine.keysets import KeyResolver
from rbac_admin.engine.records import Assignment, Grant, Rule, has_expired, in_force
from rbac_admin.engine.subject import NOBODY, Subject, user_subject
from rbac_admin.features.cleanup.denies import Denies
from rbac_admin.features.cleanup.recorder import ANYONE, OTHER_KEY, VISITOR
from rbac_admin.features.cleanup.window import Window
from rbac_admin.store.jobs import Progress
from rbac_admin.store.reader import NO_HOLDINGS
from rbac_admin.support.bulk import collector_paused
from rbac_admin.support.i18n import _

# The write path checks most of these keys itself, so no guard records their use.
_ADMINISTERING = frozenset(ADMIN_KEYS) - {CHECK_RBAC}


class UnusedGrant(msgspec.Struct, frozen=True, omit_defaults=True):
    """An assignment of a ``role``, or a rule that allows a ``pattern``. The other is None."""

    #: As in the policy file, such as ``user:ann``.
    holder: str
    role: str | None = None
    pattern: str | None = None
    #: When the grant ends. None for never.
    expires: datetime | None = None
    #: The domain that it is limited to, if any.
    domain: str | None = None
    #: The object or scope that it is limited to, if any.
    objects: str | None = None
    #: Some of its keys were used, and grants that are not listed give those too.
    redundant: bool = False

    def remove(self, change: Change) -> None:
        """Take the grant away, in this change."""
        take = change.unassign if self.role else change.revoke
        take(self.holder, self.role or self.pattern or "", domain=self.domain, objects=self.objects)


def as_record(grant: UnusedGrant) -> Grant:
    limits = grant.expires, grant.domain, grant.objects
    if grant.role:
        return Assignment(grant.holder, grant.role, True, *limits)
    return Rule(grant.holder, grant.pattern or "", "allow", *limits)


def _as_unused(grant: Grant, redundant: bool = False) -> UnusedGrant:
    role, pattern = (None, grant.pattern) if isinstance(grant, Rule) else (grant.role, None)
    limits = grant.expires, grant.domain, grant.objects
    return UnusedGrant(grant.holder, role, pattern, *limits, redundant)


@collector_paused()
def unused_grants(window: Window, progress: Progress | None = None) -> list[UnusedGrant]:
    """Assignments and allowing rules, of anyone but a role or a group, sorted by holder."""
    if not window.is_full:
        return []
    report = progress or Progress()
    report(_("Reading who used what"))
    return sorted(_Search(window).find(report), key=lambda one: _in_order(as_record(one)))


def _in_order(grant: Grant) -> list[str]:
    return [grant.holder, *(part or "" for part in grant.identity)]


class _Search:
    def __init__(self, window: Window) -> None:
        state = self._state = window.state
        policy = self._policy = state.policy
        now = self._now = state.now()
        self._used, self._actors = window.used_keys(), window.actors()
        # A wildcard that gave a key which has left the catalogue may give its successor.
        former = set[str]().union(*self._used.values()) - policy.permissions.keys() - {OTHER_KEY}
        self._judge = Judge(policy.permissions, former, now)
        space = self._space = self._judge.space
        self._superuser_bit = space.everything & ~space.mask([*policy.permissions, *former])
        self._at_most = KeyResolver(policy, space, now, "at_most", assume_known=space.mask(former))
        self._lasting = self._judge.bound(policy, "at_least")
        self._denies = Denies(policy, now)
        self._edited = window.edited_grants()
        self._reach: dict[tuple[str, str | None], int] = {}
        self._carries: dict[str, bool] = {}

    def find(self, report: Progress) -> list[UnusedGrant]:
        policy, holdings = self._policy, self._state.reader.many_holdings()
        used = self._used
        anyones = used.pop(ANYONE, set())
        subjects = {
            user: user_subject(policy, user, holdings.get(user, NO_HOLDINGS))
            for user in {*holdings, *used} - {VISITOR}
        }
        for actor in self._actors:
            used.setdefault(actor, set()).update(_ADMINISTERING)
        if not any(self._is_lasting_superuser(subjects[u]) for u in used if u in subjects):
            anyones |= _ADMINISTERING  # Or the last administrator might be among those listed.
        everyones = self._mask(anyones)
        found: list[UnusedGrant] = []
        by_holder: dict[str, int] = {}
        stage = _("Judging each person's grants")
        for done, (user, subject) in enumerate({**subjects, VISITOR: NOBODY}.items()):
            report(stage, done, len(subjects) + 1)
            needed = self._mask(used.get(user, ())) | everyones
            for holder in subject.holders:
                by_holder[holder] = by_holder.get(holder, 0) | needed
            if subject.own_assignments or subject.overrides:
                # Someone who is disabled today may be back tomorrow.
                spare = self._spare(replace(subject, enabled=True), needed)
                found += (_as_unused(g, bool(self._reach_of(g) & needed)) for g in spare)
        return [*found, *map(_as_unused, self._unused_by_all(by_holder, everyones))]

    def _mask(self, keys: Collection[str]) -> int:
        """The keys as a bitset. Any use sets the superuser bit, so that such a role is kept."""
        if not keys:
            return 0
        wanted = {*keys} - {OTHER_KEY}
        if not wanted.isdisjoint(_ADMINISTERING):
            wanted |= _ADMINISTERING
        return self._space.mask(wanted) | self._superuser_bit

    def _is_lasting_superuser(self, subject: Subject) -> bool:
        return bool(self._lasting.allowed(subject) & self._superuser_bit)

    def _unused_by_all(self, by_holder: Mapping[str, int], everyones: int) -> list[Grant]:
        """Unused shared grants, such as a department's: no recipient used any of their keys."""
        policy = self._policy
        holders = {*policy.assignments, *policy.rules}
        return [
            grant
            for holder in holders
            if not holder.startswith(("role:", "group:"))
            for grant in self._candidates(_grants(policy.about(holder)))
            if not self._reach_of(grant) & by_holder.get(holder, everyones)
        ]

    def _spare(self, subject: Subject, needed: int) -> list[Grant]:
        """The user's own grants that can go. Of an override and an equal role, the role stays."""
        overrides = [rule for same in subject.overrides.values() for rule in same]
        own: list[Grant] = [*overrides, *subject.own_assignments]
        own.sort(key=_overrides_first)
        candidates = self._candidates(own)
        spare = [grant for grant in candidates if not self._reach_of(grant) & needed]
        if len(spare) == len(candidates):
            return spare
        # Only a key that two grants offer is worth the full test.
        offered, twice = self._at_most.offered(_without(subject, own)), 0
        for grant in own:
            reach = self._reach_of(grant)
            twice |= offered & reach
            offered |= reach
        left = _without(subject, spare)
        for grant in candidates:
            at_stake = self._reach_of(grant) & needed
            if at_stake and not at_stake & ~twice:
                fewer = _without(left, [grant])
                if self._loses_none(left, fewer, at_stake):
                    spare.append(grant)
                    left = fewer
        return spare

    def _loses_none(self, before: Subject, after: Subject, keys: int) -> bool:
        doubtful = keys & ~self._lasting.allowed(after)
        if doubtful & ~self._at_most.allowed(after):
            return False
        sides = Side(self._policy, before), Side(self._policy, after)
        return not any(
            self._judge.exceeds(sides[0], key, sides[1]) for key in self._space.keys(doubtful)
        )

    def _candidates(self, grants: Iterable[Grant]) -> list[Grant]:
        return [
            grant
            for grant in grants
            if in_force(grant, self._now) and grant.identity not in self._edited
            if (grant.effect == "allow" if isinstance(grant, Rule) else not self._does_more(grant))
        ]

    def _does_more(self, given: Assignment) -> bool:
        """Whether the role carries a deny, ownership or eligibility, whose use is unrecorded."""
        role = given.role
        if role not in self._carries:
            holders = [f"role:{name}" for name in reachable([role], self._policy.inherits)]
            delegated = (not has_expired(d, self._now) for d in self._state.delegations.of(holders))
            self._carries[role] = bool(self._denies.of_role(role)) or any(delegated)
        return self._carries[role]

    def _reach_of(self, grant: Grant) -> int:
        """Every key that the grant could allow, even through a role that is now disabled."""
        if isinstance(grant, Rule) and grant.effect == "deny":
            return 0
        name = (grant.KIND, grant.identity[2])
        if name not in self._reach:
            if isinstance(grant, Rule):
                self._reach[name] = self._space.mask([grant.pattern]) & ~self._superuser_bit
            else:
                self._reach[name] = self._reach_of_role(grant.role)
        return self._reach[name]

    def _reach_of_role(self, role: str) -> int:
        policy, mask = self._policy, 0
        for name in reachable([role], policy.inherits):
            if policy.roles[name].superuser:
                return self._space.everything
            allows = self._at_most.own_verdict(name)[0]
            assert isinstance(allows, int)
            mask |= allows
        return mask & ~self._superuser_bit


def _grants(records: Iterable[object]) -> list[Grant]:
    return [record for record in records if isinstance(record, Rule | Assignment)]


def _overrides_first(grant: Grant) -> tuple[bool, list[str]]:
    return isinstance(grant, Assignment), _in_order(grant)


def _without(subject: Subject, grants: Collection[Grant]) -> Subject:
    overrides, gone = dict(subject.overrides), set(grants)
    for pattern in {grant.pattern for grant in grants if isinstance(grant, Rule)}:
        overrides[pattern] = tuple(rule for rule in overrides[pattern] if rule not in gone)
    assignments = tuple(given for given in subject.own_assignments if given not in gone)
    return replace(subject, overrides=overrides, own_assignments=assignments)
