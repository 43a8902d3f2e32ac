"""Reading a people file: what each row says, before any of it meets the policy."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal

import msgspec

from rbac_admin.engine.keys import quoted
from rbac_admin.errors import InvalidChange, Problem
from rbac_admin.formats import cells, dates, headers
from rbac_admin.formats.delimited import DelimitedText
from rbac_admin.formats.encodings import decode
from rbac_admin.formats.faults import Question, at_row, check_size
from rbac_admin.formats.workbook import Workbook, is_workbook
from rbac_admin.i18n import _
from rbac_admin.settings import Settings
from rbac_admin.store.jobs import Progress

# What to do with a value that is nearly an existing id or department.
Likeness = Literal["match", "create"]

# A file of nothing but faults must not fill the memory with them.
MOST_FAULTS = 100_000

_is_remark = re.compile(
    r"#\s|((grand )?total|generated|exported|printed)\b(?![.@+-]\w)|\(?\d+ (rows|records|people)\b"
    r"|合计|总计|共\s*\d|制表|导出时间|备注[:：]",
    re.IGNORECASE,
).match

# A line with no separator is an id whose empty cells were left off, or else stray text.
_is_lone_id = re.compile(r"\w[^\s,;]*").fullmatch


class PeopleOptions(msgspec.Struct, frozen=True, kw_only=True):
    """The answers to what a file can leave open."""

    encoding: str | None = None
    sheet: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    # The heading of each column that is not to be found by its usual names.
    columns: dict[str, str] = {}
    similar_ids: Likeness | None = None
    short_departments: Likeness | None = None
    replace_departments: bool = False


class PersonRow(msgspec.Struct, gc=False):
    """One row. None and empty mean that the row does not say."""

    row: int
    id: str
    name: str | None = None
    email: str | None = None
    phone: str | None = None
    enabled: bool | None = None
    departments: tuple[str, ...] = ()
    leads: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    roles_active: bool | None = None
    # As it was typed; ``PeopleFile.expiries`` has its meaning.
    roles_expire: str | None = None


@dataclass
class PeopleFile:
    options: PeopleOptions
    # The heading that each of our columns has in the file.
    headings: dict[str, str] = field(default_factory=dict)
    people: list[PersonRow] = field(default_factory=list)
    expiries: dict[str, datetime | None] = field(default_factory=dict)
    # Each with its row. They are raised together with those that the policy shows.
    faults: list[tuple[int, Problem]] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    # How the file was understood, where that was not plain.
    notes: list[str] = field(default_factory=list)

    def fault(self, row: int, column: str, message: str) -> tuple[int, Problem]:
        return row, Problem(message, at_row(row, self.headings.get(column, "")))


_READERS: Mapping[str, Callable[[str], Any]] = {
    "id": cells.digits_intact,
    "name": cells.label,
    "email": cells.email,
    "phone": cells.digits_intact,
    "departments": cells.values,
    "leads": cells.values,
    "roles": cells.values,
    "enabled": cells.switch,
    "disabled": cells.switch,
    "roles_active": cells.switch,
    "roles_expire": str,
}
# In the other columns, "N/A" and "-" are ways to leave a cell empty.
_TAKEN_AS_TYPED = ("id", "name", "roles")


def read_people(
    data: bytes, settings: Settings, options: PeopleOptions, progress: Progress
) -> PeopleFile:
    """Raises ``InvalidChange`` only if there is no getting at the rows."""
    check_size(len(data), settings.max_file_bytes)
    reading = _("Reading the file")
    progress(reading)
    file = PeopleFile(options)
    table = _open(data, settings, file)
    if table.header is None:
        raise InvalidChange(_("The file is empty."))
    rows = _RowReader(file, table.header)
    try:
        for count, (number, row) in enumerate(table.rows()):
            if number > table.header.row:
                rows.read(number, row)
            if count % 1000 == 0:
                progress(reading, number, table.size if table.size >= number else None)
            if len(file.faults) >= MOST_FAULTS:
                message = _("There are too many faults to read on from here.")
                raise InvalidChange([Problem(message, at_row(number))])
    except InvalidChange as error:
        raise type(error)([*(problem for _row, problem in file.faults), *error.problems]) from None
    if not file.people and not file.faults:
        raise InvalidChange(_("The file has a header but no people."))
    _settle_dates(file, settings)
    return file


def _open(data: bytes, settings: Settings, file: PeopleFile) -> DelimitedText | Workbook:
    options = file.options
    if is_workbook(data):
        return Workbook(data, options.columns, options.sheet, settings.max_file_bytes)
    source = decode(data, options.encoding)
    file.notes += source.notes()
    if "\0" in source.text:
        raise InvalidChange(_("This is not a text file."))
    return DelimitedText(source.text, options.columns)


class _RowReader:
    def __init__(self, file: PeopleFile, header: headers.Header) -> None:
        self._file = file
        self._header = header
        self._positions = headers.positions(header, file.options.columns)
        self._width = max(at for at, cell in enumerate(header.cells) if cell) + 1
        # Departments, roles and dates repeat, so each spelling is read and stored once.
        self._known: dict[str, dict[str, Any]] = {
            column: {} for column in ("departments", "leads", "roles", "roles_expire", "enabled")
        }
        file.headings = {column: header.cells[at] for column, at in self._positions.items()}
        if others := [f"{h} → {c}" for c, h in file.headings.items() if h.casefold() != c]:
            file.notes.append(_("Columns are read as: %(columns)s.", columns=", ".join(others)))
        file.notes += headers.unused(header)

    def read(self, number: int, row: Sequence[str]) -> None:
        file = self._file
        if self._is_not_a_person(number, row):
            return
        if any(row[self._width :]):
            message = _("The row has more cells than the header. Is a separator inside a value?")
            file.faults.append(file.fault(number, "", message))
            return
        if len(row) == 1 < self._width and not _is_lone_id(row[0]):
            message = _("%(text)s does not look like a row of the table.", text=quoted(row[0]))
            file.faults.append(file.fault(number, "", message))
            return
        stated: dict[str, Any] = {}
        for column, at in self._positions.items():
            cell = row[at] if at < len(row) else ""
            try:
                if cell and (column in _TAKEN_AS_TYPED or not cells.is_placeholder(cell)):
                    stated[column] = self._value(column, cell)
                elif column == "id":
                    raise InvalidChange(_("The id is missing."))
            except InvalidChange as error:
                file.faults.append(file.fault(number, column, str(error)))
        if "disabled" in stated:
            enabled = not stated.pop("disabled")
            if stated.setdefault("enabled", enabled) != enabled:
                message = _("The row says both enabled and disabled.")
                file.faults.append(file.fault(number, "disabled", message))
        # A row with no id goes on too, so that its other faults are told.
        file.people.append(PersonRow(number, **{"id": "", **stated}))

    def _value(self, column: str, cell: str) -> Any:
        known = self._known.get(column, {})
        if cell not in known:
            cells.refuse_errors(cell)
            known[cell] = _READERS[column](cell)
        return known[cell]

    def _is_not_a_person(self, number: int, row: Sequence[str]) -> bool:
        """The header again, as on each printed page; or a total or a remark."""
        width = self._width
        if row[0] == self._header.cells[0] and row[:width] == self._header.cells[:width]:
            return True
        if _is_remark(row[0]) and width > 1 and all(c.isdigit() for c in row[1:] if c):
            if len(self._file.notes) < 50:
                self._file.notes.append(
                    _(
                        "Row %(number)s is not a person: %(text)s.",
                        number=number,
                        text=quoted(row[0]),
                    )
                )
            return True
        return False


def _settle_dates(file: PeopleFile, settings: Settings) -> None:
    """Give each expiry the one meaning that the option, or the file's other dates, leave it."""
    readings: dict[str, dict[str, datetime]] = {}
    errors: dict[str, str] = {}
    for cell in dict.fromkeys(filter(None, (person.roles_expire for person in file.people))):
        try:
            if cells.folded(cell) in dates.NEVER:
                file.expiries[cell] = None
            else:
                readings[cell] = dates.readings(cell, settings.timezone)
        except InvalidChange as error:
            errors[cell] = str(error)
    stated = file.options.date_order
    orders: list[str] = (
        [stated] if stated else [o for o in dates.ORDERS if all(o in r for r in readings.values())]
    )
    unsettled, inferred = set(), None
    for cell, found in readings.items():
        # Dates that disagree about the order are no evidence of it.
        moments = {found[order] for order in orders or found if order in found}
        if len(moments) == 1:
            file.expiries[cell] = moments.pop()
            if not stated and len(set(found.values())) > 1:
                inferred = inferred or cell
        elif moments:
            unsettled.add(cell)
        else:
            errors[cell] = _(
                "%(value)s is not a date with the %(order)s.",
                value=quoted(cell),
                order=dates.order_name(orders[0]),
            )
    if inferred:
        file.notes.append(
            _(
                "Dates such as %(value)s are read with the %(order)s, like the file's others.",
                value=quoted(inferred),
                order=dates.order_name(orders[0]),
            )
        )
    for person in file.people:
        cell = person.roles_expire or ""
        if cell in errors:
            file.faults.append(file.fault(person.row, "roles_expire", errors[cell]))
        elif cell in unsettled and not file.questions:
            message = _("The date %(value)s can be read in more than one way.", value=quoted(cell))
            choices = {
                order: f"{dates.order_name(order)}: {_last_day(moment, settings)}"
                for order, moment in readings[cell].items()
            }
            problem = file.fault(person.row, "roles_expire", message)[1]
            file.questions.append(Question("date_order", problem, choices))


def _last_day(expiry: datetime, settings: Settings) -> str:
    return (expiry - timedelta(seconds=1)).astimezone(settings.timezone).date().isoformat()
