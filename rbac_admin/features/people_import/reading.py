"""Reading a people file: what each row says, before any of it meets the policy."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
from itertools import chain, compress, islice
from typing import Any

import msgspec

from rbac_admin.engine.keys import quoted
from rbac_admin.features.people_import import cells, dates, status_words
from rbac_admin.features.people_import.column_names import STATUSES
from rbac_admin.features.people_import.columns import Choice, Reading
from rbac_admin.features.people_import.delimited import DelimitedText
from rbac_admin.features.people_import.headers import Header
from rbac_admin.features.people_import.options import NO_SEPARATOR, PeopleOptions
from rbac_admin.features.people_import.statuses import Statuses
from rbac_admin.features.people_import.workbook import Workbook, is_workbook, other_format
from rbac_admin.formats.encodings import decode, refuse_code_fence
from rbac_admin.formats.faults import Ambiguity, at_row, check_size
from rbac_admin.formats.spellings import folded
from rbac_admin.store.jobs import Progress
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import Settings

# A file of nothing but faults must not fill the memory with them.
MAX_FAULTS = 100_000
# The columns are chosen by this many rows.
_SAMPLED_ROWS = 1000
_MAX_NOTES = 50

_is_remark = re.compile(
    r"#\s|((grand )?total|generated|exported|printed)\b(?![.@+-]\w)|\(?\d+ (rows|records|people)\b"
    r"|合计|总计|共\s*\d|制表|导出时间|备注[:：]",
    re.IGNORECASE,
).match

# A line with no separator is an id whose empty cells were left off, or else stray text.
_is_lone_id = re.compile(r"\w[^\s,;]*").fullmatch
_is_markup = re.compile(r"\s*<(\?xml|!doctype|!--|html|head|meta|body|style|div|table)", re.I).match
_is_path_heading = re.compile("path|路径", re.IGNORECASE).search
_is_east_asian = re.compile(r"[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]+").fullmatch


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
    # Each fault with its row. They are raised together with those found against the policy.
    faults: list[tuple[int, Problem]] = field(default_factory=list)
    questions: list[Ambiguity] = field(default_factory=list)
    # How the file was understood, where that was not plain.
    notes: list[str] = field(default_factory=list)
    # Whether an option or the layout says what stands between the departments in a cell.
    separator_is_known: bool = False
    # Whether the source's departments form a tree. None if the layout and headings do not say.
    has_tree: bool | None = None

    def fault(self, row: int, column: str, message: str) -> tuple[int, Problem]:
        return row, Problem(message, at_row(row, self.headings.get(column, "")))


_READERS: Mapping[str, Callable[[str], Any]] = {
    "id": cells.digits_intact,
    "name": cells.label,
    "first_name": cells.label,
    "last_name": cells.label,
    "email": cells.email,
    "phone": cells.digits_intact,
    "leader": lambda cell: [bool(mark) and cells.switch(mark) for mark in cells.marks(cell)],
    "roles": cells.values,
    "roles_active": status_words.switch,
    "roles_expire": str,
}
# Columns that are read literally. In the others, "N/A" and "-" mean an empty cell.
_TAKEN_AS_TYPED = ("id", "name", "roles")
# Columns whose values repeat, so each distinct cell is parsed and stored once.
_REPEATING = ("departments", "leads", "leader", "roles", "roles_active", "roles_expire")


def read_people(
    data: bytes,
    settings: Settings,
    options: PeopleOptions,
    progress: Progress,
    reading: Reading | None = None,
) -> PeopleFile:
    """Parse a file, filling in ``reading``. Raises ``InvalidChange`` only if no row can be read."""
    stage = _("Reading the file")
    progress(stage)
    file = PeopleFile(options)
    table, header = _open(data, settings, file)
    rows = (row for row in table.rows() if row[0] > header.row)
    start = list(islice(rows, _SAMPLED_ROWS))
    sample = [row for _number, row in start if not _is_no_person(row, header)]
    reader = _RowReader(
        file, header, Choice(header, sample, options), settings, reading or Reading()
    )
    try:
        for count, (number, row) in enumerate(chain(start, rows)):
            reader.read(number, row)
            if count % 1000 == 0:
                progress(stage, number, table.size if table.size >= number else None)
            if len(file.faults) >= MAX_FAULTS:
                message = _("There are too many faults to read on from here.")
                raise InvalidChange([Problem(message, at_row(number))])
    except InvalidChange as error:
        raise type(error)([*(problem for _row, problem in file.faults), *error.problems]) from None
    if not file.people and not file.faults:
        raise InvalidChange(_("The file has a header but no people."))
    _settle_dates(file, settings)
    reader.finish()
    return file


def read_headings(data: bytes, settings: Settings, options: PeopleOptions) -> list[str]:
    """The headings alone. Raises as ``read_people`` does."""
    return [cell for cell in _open(data, settings, PeopleFile(options))[1].cells if cell]


def _open(
    data: bytes, settings: Settings, file: PeopleFile
) -> tuple[DelimitedText | Workbook, Header]:
    check_size(len(data), settings.max_file_bytes)
    table: DelimitedText | Workbook
    if is_workbook(data):
        table = Workbook(data, file.options, settings.max_file_bytes)
    else:
        _refuse_markup(data[:500].decode("latin-1"))
        source = decode(data, file.options.encoding)
        _refuse_markup(source.text[:500])
        refuse_code_fence(source.text)
        file.notes += source.notes()
        if "\0" in source.text:
            raise InvalidChange(_("This is not a text file."))
        table = DelimitedText(source.text, file.options)
    if table.header is None:
        raise InvalidChange(_("The file is empty."))
    if table.header.is_data:
        message = _("This looks like a person, not like headings. Put a row of headings above it.")
        raise InvalidChange([Problem(message, at_row(table.header.row))])
    return table, table.header


def _refuse_markup(start: str) -> None:
    """Refuse HTML and XML, which many systems export with the extension .xls."""
    if found := _is_markup(start):
        raise other_format("XML" if found[1] == "?xml" else "HTML")


def _is_no_person(row: Sequence[str], header: Header) -> bool:
    """Whether the row is a repeated header (as on each printed page), a total or a remark."""
    if row[0] == header.cells[0] and list(filter(None, row)) == list(filter(None, header.cells)):
        return True
    return bool(_is_remark(row[0])) and header.filled > 1 and all(c.isdigit() for c in row[1:] if c)


class _RowReader:
    def __init__(
        self, file: PeopleFile, header: Header, choice: Choice, settings: Settings, reading: Reading
    ) -> None:
        table, layout = choice.table(), choice.layout
        reading.layout, reading.columns = layout.name and _(layout.name), list(table.values())
        choice.check()
        self._file = file
        self._header = header
        self._width = max(at for at, cell in enumerate(header.cells) if cell) + 1
        self._statuses = Statuses(choice, table, file.options, settings.timezone, file.faults)
        separator = file.options.department_separator or layout.between_departments
        self._separators = "" if separator == NO_SEPARATOR else separator
        self._between_levels = layout.between_levels
        file.separator_is_known = bool(separator) or layout.one_department
        file.headings = {column: header.cells[at[0]] for column, at in choice.positions.items()}
        if _is_path_heading(file.headings.get("departments", "")):
            file.has_tree = True
        elif layout.one_department or layout.between_departments:
            file.has_tree = not layout.one_department
        if file.options.replace_roles and "roles" not in file.headings:
            raise InvalidChange(_("Roles cannot be replaced: no column is read as the roles."))
        readers = {**_READERS, "departments": self._paths, "leads": self._paths}
        self._columns = [
            (column, at[0], cache(readers[column]) if column in _REPEATING else readers[column])
            for column, at in choice.positions.items()
            if column not in STATUSES
        ]

    def read(self, number: int, row: Sequence[str]) -> None:
        file = self._file
        if _is_no_person(row, self._header):
            if row[0] != self._header.cells[0]:
                text = quoted(row[0])
                self._note(_("Row %(number)s is not a person: %(text)s.", number=number, text=text))
            return
        if len(row) != self._width:
            if message := self._misshapen(row):
                file.faults.append(file.fault(number, "", message))
                return
            row = [*row, *[""] * (self._width - len(row))]
        stated: dict[str, Any] = {"id": ""}
        for column, at, read in self._columns:
            cell = row[at]
            try:
                if cell and (
                    len(cell) > 4 or column in _TAKEN_AS_TYPED or not cells.is_placeholder(cell)
                ):
                    if cell[0] == "#":
                        cells.refuse_errors(cell)
                    stated[column] = read(cell)
                elif column == "id":
                    raise InvalidChange(_("The id is missing."))
            except InvalidChange as error:
                file.faults.append(file.fault(number, column, str(error)))
        if "first_name" in stated or "last_name" in stated:
            self._join_names(number, stated)
        if "leader" in stated:
            self._mark_leads(number, stated)
        # Keep a row even with no id, so that its other faults are reported.
        file.people.append(PersonRow(number, enabled=self._statuses.of(number, row), **stated))

    def finish(self) -> None:
        self._statuses.ask_about_unread()
        self._file.questions += self._statuses.questions

    def _note(self, note: str) -> None:
        if len(self._file.notes) < _MAX_NOTES:
            self._file.notes.append(note)

    def _misshapen(self, row: Sequence[str]) -> str | None:
        if any(row[self._width :]):
            return _("The row has more cells than the header. Is a separator inside a value?")
        if len(row) == 1 and not _is_lone_id(row[0]):
            return _("%(text)s does not look like a row of the table.", text=quoted(row[0]))
        return None

    def _paths(self, cell: str) -> tuple[str, ...]:
        for separator in self._separators:
            cell = cell.replace(separator, "|")
        if self._between_levels and "/" in cell:
            self._file.has_tree = None  # This system puts another sign between its levels.
        return cells.values(cell.replace(self._between_levels or "/", "/"))

    def _join_names(self, number: int, stated: dict[str, Any]) -> None:
        first, last = stated.pop("first_name", ""), stated.pop("last_name", "")
        try:
            stated["name"] = cells.label(
                last + first if _is_east_asian(last + first) else f"{first} {last}"
            )
        except InvalidChange as error:
            self._file.faults.append(self._file.fault(number, "last_name", str(error)))

    def _mark_leads(self, number: int, stated: dict[str, Any]) -> None:
        marks, departments = stated.pop("leader"), stated.get("departments", ())
        if len(marks) == len(departments):
            stated["leads"] = (*stated.get("leads", ()), *compress(departments, marks))
        elif any(marks):
            self._note(
                _(
                    "Row %(number)s does not say which department is led, so none is.",
                    number=number,
                )
            )


def _settle_dates(file: PeopleFile, settings: Settings) -> None:
    """Give each expiry the one meaning that the option, or the file's other dates, leave it."""
    readings: dict[str, dict[str, datetime]] = {}
    errors: dict[str, str] = {}
    for cell in dict.fromkeys(filter(None, (person.roles_expire for person in file.people))):
        try:
            if folded(cell) in dates.NEVER:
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
            file.questions.append(Ambiguity("date_order", problem, choices))


def _last_day(expiry: datetime, settings: Settings) -> str:
    return (expiry - timedelta(seconds=1)).astimezone(settings.timezone).date().isoformat()
