"""Who gains and loses what by a change."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce
from operator import or_

from rbac_admin.changes import newcomers
from rbac_admin.changes.affected import Comparison
from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.formula import is_possible
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN
from rbac_admin.engine.keysets import KeyResolver, KeySpace, Mode
from rbac_admin.engine.question import Question
from rbac_admin.engine.subject import Subject, holder_subject
from rbac_admin.owners.handovers import Handover, handovers
from rbac_admin.support.bulk import collector_paused
from rbac_admin.support.i18n import _, ngettext

# gained, lost, widened, narrowed
_Masks = tuple[int, int, int, int]
_NO_SHIFT: _Masks = (0, 0, 0, 0)
_SHOWN_HANDOVERS = 3


class Shift:
    """What changes for some users, alike for all of them.

    ``gained`` and ``lost`` are the keys whose check with no domain or object comes out otherwise.
    ``widened`` and ``narrowed`` are those that change only in some domains or for some objects.
    """

    def __init__(self, users: Iterable[str], space: KeySpace, masks: _Masks) -> None:
        #: Their ids, sorted.
        self.users = tuple(sorted(users))
        self._space = space
        self._masks = masks

    @cached_property
    def gained(self) -> tuple[str, ...]:
        """The keys that were denied and are now allowed."""
        return tuple(self._space.keys(self._masks[0]))

    @cached_property
    def lost(self) -> tuple[str, ...]:
        """The keys that were allowed and are now denied."""
        return tuple(self._space.keys(self._masks[1]))

    @cached_property
    def widened(self) -> tuple[str, ...]:
        """The keys that are newly allowed only in some domains or for some objects."""
        return tuple(self._space.keys(self._masks[2]))

    @cached_property
    def narrowed(self) -> tuple[str, ...]:
        """The keys that are newly denied only in some domains or for some objects."""
        return tuple(self._space.keys(self._masks[3]))

    @cached_property
    def administrative(self) -> tuple[str, ...]:
        """The ``rbac`` keys that are newly allowed, anywhere."""
        more = self._masks[0] | self._masks[2]
        return tuple(self._space.keys(more & self._space.mask(["*:rbac"])))

    def __bool__(self) -> bool:
        return self._masks != _NO_SHIFT


class Impact:
    """The effect at the moment of the change. ``str()`` gives a one-line summary."""

    def __init__(
        self,
        shifts: Iterable[Shift],
        signed_in: Shift,
        anonymous: Shift,
        handed: Iterable[Handover] = (),
        superusers: Iterable[str] = (),
    ) -> None:
        #: The users on record, the largest group first.
        self.shifts = tuple(sorted(shifts, key=lambda shift: (-len(shift.users), shift.users[0])))
        #: Signed-in users who have no record.
        self.signed_in = signed_in
        #: Visitors who are not signed in.
        self.anonymous = anonymous
        #: Who comes to own what, or may take a role without approval.
        self.handovers = tuple(handed)
        #: The ids of the users who become superusers and gain by it, sorted.
        self.superusers = tuple(sorted(superusers))

    @cached_property
    def gains(self) -> Mapping[str, tuple[str, ...]]:
        """For each user who gains any, the keys."""
        return {user: s.gained for s in self.shifts if s.gained for user in s.users}

    @cached_property
    def losses(self) -> Mapping[str, tuple[str, ...]]:
        """For each user who loses any, the keys."""
        return {user: s.lost for s in self.shifts if s.lost for user in s.users}

    def __bool__(self) -> bool:
        return bool(self.shifts or self.signed_in or self.anonymous or self.handovers)

    def _totals(self, part: int) -> tuple[int, str]:
        shifts = [shift for shift in self.shifts if shift._masks[part]]
        keys = reduce(or_, (shift._masks[part] for shift in shifts), 0).bit_count()
        permissions = ngettext("%(num)s permission", "%(num)s permissions", keys)
        return sum(len(shift.users) for shift in shifts), permissions

    def __str__(self) -> str:
        return self.summary()

    def summary(self, tell: Callable[[Handover], str] = str) -> str:
        """One line, in which ``tell`` words each handover."""
        parts = []
        people, keys = self._totals(0)
        if people:
            parts.append(
                ngettext(
                    "%(num)s person gains %(keys)s",
                    "%(num)s people gain %(keys)s",
                    people,
                    keys=keys,
                )
            )
        people, keys = self._totals(1)
        if people:
            parts.append(
                ngettext(
                    "%(num)s person loses %(keys)s",
                    "%(num)s people lose %(keys)s",
                    people,
                    keys=keys,
                )
            )
        people, keys = self._totals(2)
        if people:
            parts.append(
                ngettext(
                    "%(num)s person gains %(keys)s for some domains or objects",
                    "%(num)s people gain %(keys)s for some domains or objects",
                    people,
                    keys=keys,
                )
            )
        people, keys = self._totals(3)
        if people:
            parts.append(
                ngettext(
                    "%(num)s person loses %(keys)s for some domains or objects",
                    "%(num)s people lose %(keys)s for some domains or objects",
                    people,
                    keys=keys,
                )
            )
        clauses = _(", ").join(parts)
        sentences = [_("%(clauses)s.", clauses=clauses)] if parts else []
        if self.signed_in:
            sentences.append(_("Access changes for everyone who signs in."))
        if self.anonymous:
            sentences.append(_("Access changes for visitors who are not signed in."))
        sentences += map(tell, self.handovers[:_SHOWN_HANDOVERS])
        if rest := len(self.handovers[_SHOWN_HANDOVERS:]):
            sentences.append(_("And %(n)s more.", n=rest))
        return " ".join(sentences) or _("Nobody gains or loses a permission.")


@collector_paused()
def measure(comparison: Comparison, renamed: Mapping[str, str] | None = None) -> Impact:
    added, others = newcomers.split_off(comparison)
    old, new = comparison.before.policy.permissions, comparison.after.policy.permissions
    space = KeySpace(sorted({*old, *new}) if added else comparison.catalogue_keys())
    meter = _Meter(comparison, space)
    users: dict[_Masks, list[str]] = {}
    superusers: list[str] = []
    for cohort in [*added, *others.cohorts] if space.everything else ():
        masks = meter.between(cohort.before, cohort.after)
        users.setdefault(masks, []).extend(cohort.users)
        if (masks[0] or masks[2]) and meter.becomes_superuser(cohort.before, cohort.after):
            superusers += cohort.users
    users.pop(_NO_SHIFT, None)

    def shift_of(holder: str) -> Shift:
        # With no record there is no email and no department for a scope to match.
        subject = holder_subject(comparison.before.policy, holder)
        stranger = Subject(subject.id, subject.holders)
        return Shift((), space, meter.between(stranger, stranger))

    shifts = [Shift(alike, space, masks) for masks, alike in users.items()]
    handed = handovers(comparison, renamed or {})
    return Impact(shifts, shift_of(SIGNED_IN), shift_of(ANONYMOUS), handed, superusers)


class _Meter:
    def __init__(self, comparison: Comparison, space: KeySpace) -> None:
        self._space = space
        self._now = comparison.now
        self._policies = comparison.before.policy, comparison.after.policy
        modes: tuple[Mode, ...] = ("plain", "at_most", "at_least")
        self._old, self._new = (
            [KeyResolver(policy, space, self._now, mode) for mode in modes]
            for policy in self._policies
        )

    def becomes_superuser(self, before: Subject, after: Subject) -> bool:
        def is_one(resolver: KeyResolver, subject: Subject) -> bool:
            return subject.enabled and bool(resolver.steps(subject).superuser)

        # Not "at most": a superuser in one domain is not one of the installation.
        return is_one(self._new[0], after) and not is_one(self._old[0], before)

    def between(self, before: Subject, after: Subject) -> _Masks:
        old, new = self._old[0].allowed(before), self._new[0].allowed(after)
        gained, lost = new & ~old, old & ~new
        if not (self._old[0].met_a_limit or self._new[0].met_a_limit):
            return gained, lost, 0, 0
        old_at_most, old_at_least = (resolver.allowed(before) for resolver in self._old[1:])
        new_at_most, new_at_least = (resolver.allowed(after) for resolver in self._new[1:])
        may_widen = new_at_most & ~old_at_least & ~gained
        may_narrow = old_at_most & ~new_at_least & ~lost
        if not may_widen | may_narrow:
            return gained, lost, 0, 0
        # Where the bounds leave no room for a limit to matter, they are the answer.
        widened, narrowed = (
            may_widen & new_at_least & ~old_at_most,
            may_narrow & old_at_least & ~new_at_most,
        )
        for key in self._space.keys((may_widen | may_narrow) & ~widened & ~narrowed):
            was = Question(self._policies[0], before, key, self._now, ANY, ANY).truth()
            will_be = Question(self._policies[1], after, key, self._now, ANY, ANY).truth()
            if was != will_be:
                bit = self._space.mask([key])
                widened |= bit if bit & may_widen and is_possible(will_be & ~was) else 0
                narrowed |= bit if bit & may_narrow and is_possible(was & ~will_be) else 0
        return gained, lost, widened, narrowed
