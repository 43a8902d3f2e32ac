"""Lays out a role's neighbourhood: its heirs above it, what it inherits below, each role once.

It is a layered drawing. A link that skips rows runs down a lane between their boxes. Across, all
is in percent, so that the drawing narrows on a phone while its text keeps its size.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from rbac_admin.engine.graphs import depths, reachable
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Role

# On each side of the role.
MAX_ROLES = 12
MAX_ROWS = 4
MAX_ACROSS = 6
_MAX_TRIED = 100

# Heights are in pixels. Widths are in columns, of which a box fills most of one.
_BOX_HEIGHT = 44
_ROW_HEIGHT = 84
_ARROW_HEIGHT = 6
_BOX_WIDTH = 0.92
_LANE_WIDTH = 0.16

_Links = Mapping[str, Sequence[str]]


class Box(NamedTuple):
    role: Role
    left: float
    top: int
    width: float
    # Those of the roles that it inherits directly which are drawn.
    inherits: list[str]
    # Whether an arrow ends here.
    is_inherited: bool


class Diagram(NamedTuple):
    boxes: list[Box]
    # SVG path data.
    lines: list[str]
    columns: int
    height: int
    # How many roles were left out, above and below.
    more_heirs: int
    more_inherited: int
    box_height: int = _BOX_HEIGHT


class _Slot(NamedTuple):
    row: int
    role: str
    # A lane carries all the links to its role across this row.
    is_lane: bool = False

    @property
    def width(self) -> float:
        return _LANE_WIDTH if self.is_lane else 1


def around(policy: Policy, name: str) -> Diagram | None:
    """The nearest roles that fit. None if the role neither inherits nor is inherited."""
    above, more_heirs = _nearest(name, policy.heirs)
    below, more_inherited = _nearest(name, policy.inherits)
    middle = max(above.values())
    rows = {role: middle - steps for role, steps in above.items()}
    rows |= {role: middle + steps for role, steps in below.items()}
    if len(rows) == 1:
        return None
    links = {role: [to for to in policy.inherits.get(role, ()) if to in rows] for role in rows}
    steps = sorted(
        {step for role in rows for to in links[role] for step in pairwise(_route(rows, role, to))}
    )
    centres, columns = _arrange(steps, middle)
    across = {slot: 100 * centre / columns for slot, centre in centres.items()}
    width = 100 * _BOX_WIDTH / columns
    ends = {end for _start, end in steps}
    boxes = [
        Box(
            policy.roles[slot.role],
            x - width / 2,
            slot.row * _ROW_HEIGHT,
            width,
            links[slot.role],
            slot in ends,
        )
        for slot, x in sorted(across.items(), key=lambda item: (item[0].row, item[1]))
        if not slot.is_lane
    ]
    lines = [_line(start, end, across) for start, end in steps]
    height = boxes[-1].top + _BOX_HEIGHT
    return Diagram(boxes, lines, round(columns), height, more_heirs, more_inherited)


def _nearest(name: str, onward: _Links) -> tuple[dict[str, int], int]:
    """The roles to draw on one side, each with its distance in rows, and how many are left out."""
    others = reachable([name], onward)[1:]
    drawn, leads_to = {name: 0}, {name: set(onward.get(name, ()))}
    for role in others[:_MAX_TRIED]:
        if len(drawn) > MAX_ROLES:
            break
        if not any(role in leads_to[nearer] for nearer in drawn):
            continue
        leads_to[role] = set(onward.get(role, ()))
        tried = [*drawn, role]
        back = {one: [nearer for nearer in tried if one in leads_to[nearer]] for one in tried}
        rows = {one: depth - 1 for one, depth in depths(back).items()}
        taken = list(rows.values())
        if max(taken) <= MAX_ROWS and max(map(taken.count, taken)) <= MAX_ACROSS:
            drawn = rows
    return drawn, len(others) + 1 - len(drawn)


def _route(rows: Mapping[str, int], heir: str, inherited: str) -> list[_Slot]:
    lanes = (_Slot(row, inherited, True) for row in range(rows[heir] + 1, rows[inherited]))
    return [_Slot(rows[heir], heir), *lanes, _Slot(rows[inherited], inherited)]


def _arrange(steps: list[tuple[_Slot, _Slot]], middle: int) -> tuple[dict[_Slot, float], float]:
    """The centre of each slot, and the whole width. Rows are placed from the middle outwards,
    each slot as near as it can be to those that it is joined to."""
    joined: dict[_Slot, list[_Slot]] = {}
    for start, end in steps:
        joined.setdefault(start, []).append(end)
        joined.setdefault(end, []).append(start)
    rows = [[slot for slot in joined if slot.row == row] for row in range(max(joined).row + 1)]
    width = max(sum(slot.width for slot in row) for row in rows)
    centres: dict[_Slot, float] = {}
    for row in sorted(rows, key=lambda row: abs(row[0].row - middle)):
        wanted = {
            slot: fmean([centres[to] for to in joined[slot] if to in centres] or [width / 2])
            for slot in row
        }
        row.sort(key=lambda slot: (wanted[slot], slot.is_lane, slot.role.casefold()))
        centres.update(zip(row, _spread(row, wanted, width), strict=True))
    return centres, width


def _spread(row: list[_Slot], wanted: Mapping[_Slot, float], width: float) -> list[float]:
    """Centres that keep the slots apart and inside: the mean of pushing them right and left."""

    def pushed(slots: list[_Slot], centres: list[float]) -> list[float]:
        found, edge, needed = [], 0.0, sum(slot.width for slot in slots)
        for slot, centre in zip(slots, centres, strict=True):
            left = min(max(centre - slot.width / 2, edge), width - needed)
            found.append(left + slot.width / 2)
            edge, needed = left + slot.width, needed - slot.width
        return found

    rightwards = pushed(row, [wanted[slot] for slot in row])
    mirrored = pushed(row[::-1], [width - wanted[slot] for slot in row[::-1]])[::-1]
    return [(one + width - other) / 2 for one, other in zip(rightwards, mirrored, strict=True)]


def _line(start: _Slot, end: _Slot, across: Mapping[_Slot, float]) -> str:
    top, bottom = start.row * _ROW_HEIGHT + _BOX_HEIGHT, end.row * _ROW_HEIGHT - _ARROW_HEIGHT
    bend, x, to = (top + bottom) // 2, f"{across[start]:.2f}", f"{across[end]:.2f}"
    onward = _ARROW_HEIGHT + _BOX_HEIGHT if end.is_lane else 0
    return f"M{x} {top}C{x} {bend} {to} {bend} {to} {bottom}v{onward}"
