"""Which row of a people file holds its headings."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from rbac_admin.features.people_import import cells as cell_values
from rbac_admin.features.people_import import status_words
from rbac_admin.features.people_import.column_names import meanings, simplified
from rbac_admin.features.people_import.options import PeopleOptions
from rbac_admin.formats.spellings import folded

# A row's number, as a spreadsheet shows it, and its cells.
Row = tuple[int, Sequence[str]]

_SEARCHED_ROWS = 50
_MAX_COLUMNS = 1000
# Headings that could just as well be a cell's value.
_ALSO_VALUES = frozenset(("user", "account", "mobile", "worker", "first", "last"))
# Account types. A "user" with these beneath it is a value, not a heading.
_KINDS = frozenset((
    "admin", "administrator", "superuser", "owner", "manager", "member", "staff", "editor",
    "viewer", "guest", "user",
))  # fmt: skip
is_address = re.compile(r"[^@\s,;|]+@[^@\s,;|]+").fullmatch
_is_number = re.compile(r"[+\d][\d\s./:-]*").fullmatch


class Header(NamedTuple):
    row: int
    cells: Sequence[str]
    # The columns that its cells could name.
    found: frozenset[str]
    # How many of its cells are known headings that could not also be values.
    evidence: int
    is_data: bool

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def rank(self) -> tuple[bool, int, int]:
        """Higher for the likelier way to split a file into cells."""
        return "id" in self.found, len(self.found), self.filled


def find_header(rows: Iterable[Row], options: PeopleOptions) -> Header | None:
    """The first row, unless the rows beneath show it to be a title. None if there are no rows."""
    if options.header_row:
        rows = (row for row in rows if row[0] >= (options.header_row or 0))
    start = list(islice(rows, _SEARCHED_ROWS))
    stated = {heading.strip().casefold(): column for heading, column in options.stated()}
    best: Header | None = None
    for at in range(len(start)):
        header = _judged(start[at], start[at + 1 :], stated)
        if options.header_row:
            return header._replace(is_data=False)
        if best is None or _displaces(header, best):
            best = header
        if "id" in best.found and best.evidence > 1:
            break
    return best


def _judged(row: Row, below: Sequence[Row], stated: dict[str, str]) -> Header:
    number, cells = row
    found: set[str] = set()
    evidence, id_recurs = 0, False
    for at, cell in enumerate(cells[:_MAX_COLUMNS]):
        named = stated.get(cell.casefold())
        columns = {named} if named else {meaning.column for meaning in meanings(cell)}
        if not columns:
            continue
        found |= columns
        # A value recurs in its column. A heading recurs only when the whole header is repeated.
        recurs = any(other[at : at + 1] == [cell] and other != cells for _number, other in below)
        either = simplified(cell) in _ALSO_VALUES or status_words.is_a_word(cell)
        evidence += bool(named) or not (recurs or either)
        id_recurs |= recurs and either and "id" in columns
    is_data = any(is_address(cell[:300]) for cell in cells) or (
        not evidence and (id_recurs or any(_is_number(cell) for cell in cells))
    )
    is_data = is_data or (evidence < 2 and _is_like_those_below(cells, below, stated))
    return Header(number, cells, frozenset(found), evidence, is_data and evidence < 3)


def _is_like_those_below(
    cells: Sequence[str], below: Sequence[Row], stated: dict[str, str]
) -> bool:
    """Whether a row is data though a cell looks like the id's heading: "al,Al One,user,Active"."""
    cells = cells[:_MAX_COLUMNS]
    ids = [at for at, cell in enumerate(cells) if any(m.column == "id" for m in meanings(cell))]
    if not ids or "id" in stated.values() or all(meanings(cell) for cell in cells if cell):
        return False
    if any(simplified(cells[at]) not in _ALSO_VALUES for at in ids):
        return False
    for at, cell in enumerate(cells):
        column = {row[at] for _number, row in below if row != cells and any(row[at : at + 1])}
        if not (cell and column):
            continue
        if cell in column and not meanings(cell):
            return True
        if all(folded(one) in cell_values.YES_OR_NO for one in (cell, *column)):
            return True
        # A table that begins with "User" may well have "Active" over "Inactive".
        if ids[0] and all(map(status_words.is_a_word, (cell, *column))):
            return True
        if ids[0] and at in ids and _KINDS.issuperset(map(simplified, column)):
            return True
    return False


def _displaces(later: Header, first: Header) -> bool:
    if later.is_data:
        return False
    is_title = first.filled == 1 or 2 * first.filled <= later.filled
    if later.evidence > first.evidence:
        return later.evidence > 1 or is_title or first.is_data or later.filled > first.filled
    if first.evidence:
        # Such as "Department, Sales" above the table.
        wider = is_title and later.filled > first.filled
        return first.evidence == 1 and wider and "id" in later.found - first.found
    all_familiar = "id" in later.found and len(later.found) == later.filled > 1
    return (is_title and later.filled > first.filled) or (all_familiar and not first.found)
