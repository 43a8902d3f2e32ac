"""Who gains and loses what, as a preview shows it: bounded, by name, and with power first.

An import's job stores one of these as JSON, so a new field needs a default.
"""

from collections.abc import Sequence
from copy import copy

import msgspec

from rbac_admin.changes.impact import Impact, Shift
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, split_holder
from rbac_admin.installation import current
from rbac_admin.owners.handovers import Handover

# As many as the macros draw.
_SHOWN = 20
# Up to so many people are named without a click.
_FEW = 10


class Some(msgspec.Struct, frozen=True):
    """The start of a list, which still knows the length of the whole."""

    first: list[str] = []
    total: int = 0

    def __len__(self) -> int:
        return self.total

    def __getitem__(self, part: slice) -> list[str]:
        return self.first[part]


class ShiftSummary(msgspec.Struct, frozen=True):
    users: Some
    gained: Some = Some()
    lost: Some = Some()
    widened: Some = Some()
    narrowed: Some = Some()


class HandoverSummary(msgspec.Struct, frozen=True):
    holders: Some
    roles: Some
    permissions: Some
    onward: Some


class PowerGain(msgspec.Struct, frozen=True):
    """Some holders come by ``rbac`` permissions. With no keys, they become superusers."""

    holders: Some
    keys: list[str] = []


class ImpactSummary(msgspec.Struct, frozen=True):
    """What the macro ``impact`` draws."""

    text: str
    shifts: list[ShiftSummary]
    signed_in: ShiftSummary | None
    anonymous: ShiftSummary | None
    handovers: list[HandoverSummary] = []
    powers: list[PowerGain] = []

    @property
    def is_small(self) -> bool:
        return sum(len(shift.users) for shift in self.shifts) <= _FEW

    def __str__(self) -> str:
        return self.text

    def __bool__(self) -> bool:
        return bool(self.shifts or self.signed_in or self.anonymous or self.handovers)


def some(items: Sequence[str], most: int = _SHOWN) -> Some:
    return Some(list(items[:most]), len(items))


def summarised(impact: Impact | ImpactSummary) -> ImpactSummary:
    """Needs no request, so a background job can call it."""
    if isinstance(impact, ImpactSummary):
        return impact

    def summary(shift: Shift) -> ShiftSummary:
        lists = shift.users, shift.gained, shift.lost, shift.widened, shift.narrowed
        return ShiftSummary(*map(some, lists))

    shifts = [summary(shift) for shift in impact.shifts[:_SHOWN]]
    if others := sum(len(shift.users) for shift in impact.shifts[_SHOWN:]):
        shifts.append(ShiftSummary(Some([], others)))
    signed_in, anonymous = (summary(s) if s else None for s in (impact.signed_in, impact.anonymous))
    handovers = [
        HandoverSummary(*map(some, (one.holders, one.roles, one.permissions, one.onward)))
        for one in impact.handovers[:_SHOWN]
    ]
    text = impact.summary(lambda handover: str(_by_name(handover)))
    return ImpactSummary(text, shifts, signed_in, anonymous, handovers, _powers(impact))


def _powers(impact: Impact) -> list[PowerGain]:
    """From every shift: one new administrator must not be lost among a thousand other people."""
    superusers = set(impact.superusers)
    reached = [([ANONYMOUS], impact.anonymous), ([SIGNED_IN], impact.signed_in)]
    reached += [
        ([f"user:{user}" for user in shift.users if user not in superusers], shift)
        for shift in impact.shifts
        if shift.administrative
    ]
    alike: dict[tuple[str, ...], list[str]] = {(): [f"user:{id}" for id in impact.superusers]}
    for holders, shift in reached:
        if shift.administrative:
            alike.setdefault(shift.administrative, []).extend(holders)
    most_first = sorted(alike, key=lambda keys: (bool(keys), -len(keys)))
    return [PowerGain(some(alike[keys]), list(keys)) for keys in most_first if alike[keys]]


def _by_name(handover: Handover) -> Handover:
    """A copy for a sentence, in which names stand for the ids of people and departments."""
    state, holders = current().snapshot(), list(map(split_holder, handover.holders[:_SHOWN]))
    people = current().people.contacts(state, (id for kind, id in holders if kind == "user"))

    def named(holder: str) -> str:
        kind, id = split_holder(holder)
        if kind == "user" and id in people:
            return f"{kind}:{people[id].name or id}"
        if kind in ("department", "leaders") and id in state.policy.departments:
            return f"{kind}:{state.policy.departments[id].name or id}"
        return holder

    shown = copy(handover)
    shown.holders = tuple(map(named, handover.holders))
    return shown
