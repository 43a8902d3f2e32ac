"""Which column of a file is read as what: by the options, its layout, and the general rules."""

from collections.abc import Sequence

import msgspec

from rbac_admin.changes.fields import nearest
from rbac_admin.engine.keys import quoted
from rbac_admin.features.people_import import cells, layouts, status_words
from rbac_admin.features.people_import.column_names import (
    COLUMNS,
    STATUSES,
    meanings,
    simplified,
    spellings,
)
from rbac_admin.features.people_import.headers import Header, is_address
from rbac_admin.features.people_import.options import NOTHING, PeopleOptions
from rbac_admin.formats.faults import Ambiguity, Ambiguous, at_row
from rbac_admin.formats.spellings import folded
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _

MAX_SHOWN = 300
# If two headings fit one of these, the wrong one does no harm, so the user is not asked.
_DETAILS = ("name", "first_name", "last_name", "email", "phone")


class Column(msgspec.Struct):
    """One line of the table that shows how a file is read."""

    heading: str
    # One of COLUMNS, several of them joined by "+", or NOTHING.
    use: str
    samples: list[str]
    # The status words met: "enabled", "disabled", NOTHING, or empty for one that is not known.
    words: dict[str, str] = {}


class Reading(msgspec.Struct):
    """How a file is read. It is filled in on the way, so a refused file has one too."""

    layout: str = ""
    columns: list[Column] = []


class Choice:
    """Maps the file's headings to our columns. ``positions`` has the indexes for each column."""

    def __init__(self, header: Header, sample: Sequence[Sequence[str]], options: PeopleOptions):
        self.headings = header.cells
        self.layout = layouts.recognise(header.cells)
        self.positions: dict[str, list[int]] = {}
        # Columns that an option leaves unread.
        self.ignored: set[int] = set()
        self._place = at_row(header.row)
        self._sample = sample
        self._options = options
        self._problems: list[Problem] = []
        self._questions: list[Ambiguity] = []
        self._meanings = [
            (at, meaning) for at, cell in enumerate(header.cells) for meaning in meanings(cell)
        ]
        self._stated = self._take_stated()
        for column in COLUMNS:
            if column in options.columns or (column in self.positions and column not in STATUSES):
                continue
            found = self._statuses(column) if column in STATUSES else self._single(column)
            if found:
                self.positions.setdefault(column, []).extend(found)
        self._settle_names()
        self._settle_id()
        self._settle_end_date()

    def check(self) -> None:
        """Raises unless there is one id column, and no doubt about the others."""
        if self._questions:
            raise Ambiguous(self._questions, self._problems)
        if self._problems:
            raise InvalidChange(self._problems)

    def table(self) -> dict[int, Column]:
        shown = [at for at, cell in enumerate(self.headings) if cell][:MAX_SHOWN]
        return {
            at: Column(
                self.headings[at][:200],
                "+".join(c for c in COLUMNS if at in self.positions.get(c, ())) or NOTHING,
                self._samples(at),
            )
            for at in shown
        }

    def _samples(self, at: int) -> list[str]:
        # Hide secrets, since the table is printed into logs and kept with the upload's job.
        if any(
            word in self.headings[at].casefold() for word in ("passw", "secret", "token", "密码")
        ):
            return ["•••"] if self._values(at) else []
        return [value[:60] for value in list(dict.fromkeys(self._values(at)))[:3]]

    def _values(self, at: int) -> list[str]:
        column = (row[at] for row in self._sample if at < len(row))
        return [cell for cell in column if cell and not cells.is_placeholder(cell)]

    def _take_stated(self) -> set[int]:
        taken = set()
        for heading, column in self._options.stated():
            wanted = heading.strip().casefold()
            found = [at for at, cell in enumerate(self.headings) if cell.casefold() == wanted]
            taken.update(found)
            if not found:
                message = _("There is no column %(name)s.", name=quoted(heading))
                self._fault(message + nearest(heading, self.headings))
            elif column == NOTHING:
                self.ignored.update(found)
            else:
                found = list(dict.fromkeys([*self.positions.get(column, ()), *found]))
                self.positions[column] = found if column in STATUSES else self._one(column, found)
        return taken

    def _fault(self, message: str) -> None:
        self._problems.append(Problem(message, self._place))

    def _candidates(self, column: str, *, usual: bool) -> list[int]:
        ranked = sorted(
            (meaning.preference, at)
            for at, meaning in self._meanings
            if (meaning.column, meaning.usual) == (column, usual)
        )
        # A column that an option chose as the id can still be the email.
        taken = self._stated
        if column == "email" and self._options.columns.get("id"):
            taken = taken.difference(self.positions.get("id", ()))
        return [at for _preference, at in ranked if at not in taken]

    def _of_the_layout(self, column: str) -> list[int]:
        by_length = sorted(enumerate(self.headings), key=lambda pair: len(pair[1]))
        return [
            at
            for name in layouts.names(self.layout.columns.get(column, ""))
            for at, heading in by_length
            if name in spellings(heading) and at not in self._stated
        ]

    def _single(self, column: str) -> list[int]:
        usual = self._candidates(column, usual=True)
        if column == "id":
            usual = [at for at in usual if at not in self._of_the_layout("name")]
            # A file's only usual id stays its id in any layout, as long as everyone has one.
            if len(usual) == 1 and len(self._values(usual[0])) == len(self._sample):
                return usual
        if own := [at for at in self._of_the_layout(column) if self._fits(column, at)]:
            return own[:1]
        if len({self.headings[at].casefold() for at in usual}) < len(usual):
            return self._one(column, usual)
        further = [at for at in self._candidates(column, usual=False) if self._fits(column, at)]
        found = [at for at in usual if self._values(at)] or further
        if column in _DETAILS:
            return (found or usual)[:1]
        return self._one(column, found if column == "id" else found or usual[:1])

    def _fits(self, column: str, at: int) -> bool:
        """Whether the values bear out a heading that is not a usual one."""
        values = self._values(at)
        if column == "email":
            return bool(values) and all(map(is_address, values))
        if column == "leader":
            marks = {folded(mark) for value in values for mark in cells.marks(value)}
            return bool(marks) and marks <= cells.YES_OR_NO.keys()
        return bool(values)

    def _one(self, column: str, found: list[int]) -> list[int]:
        headings = [self.headings[at] for at in sorted(found)]
        if len({heading.casefold() for heading in headings}) < len(headings):
            self._fault(_("The column %(name)s is there twice.", name=quoted(headings[-1])))
        elif len(found) > 1:
            message = _(
                "More than one column could be %(column)s: %(names)s.",
                column=column,
                names=", ".join(map(quoted, headings)),
            )
            self._ask(column, message, sorted(found))
        return found if len(found) == 1 else []

    def _ask(self, column: str, message: str, offered: Sequence[int]) -> None:
        choices = {
            heading: ", ".join(self._samples(at))
            for at in offered[:MAX_SHOWN]
            if 0 < len(heading := self.headings[at]) <= 80 and heading.isprintable()
        }
        self._questions.append(
            Ambiguity(f"column.{column}", Problem(message, self._place), choices)
        )

    def _statuses(self, column: str) -> list[int]:
        found = [*self._candidates(column, usual=True), *self._of_the_layout(column)]
        if "" in map(self._options.columns.get, STATUSES):
            return found
        has_status = bool(found)
        for at in self._candidates(column, usual=False):
            values = self._values(at)
            if any(map(status_words.looks_like_a_date, values)):
                continue
            # Beside "Status", "Employment status" may well be about something else.
            is_second = has_status and simplified(self.headings[at]).endswith(("status", "状态"))
            if column == "disabled" or not is_second:
                found.append(at)
        return list(dict.fromkeys(found))

    def _settle_names(self) -> None:
        """A whole name is preferred to its parts, and one part alone is no name."""
        parts = [at for part in ("first_name", "last_name") for at in self.positions.get(part, ())]
        whole = self.positions.get("name", [])
        stated = self._stated.intersection(parts)
        if self._stated.intersection(whole) or self._options.columns.get("name") == "":
            use_parts = False
        else:
            has_whole = whole and whole[0] not in parts and self._values(whole[0])
            use_parts = bool(stated) or (len(parts) == 2 and not has_whole)
        for column in ("name",) if use_parts else ("first_name", "last_name"):
            self.positions.pop(column, None)

    def _settle_id(self) -> None:
        if "id" in self.positions or self._problems:
            return
        if any(question.option == "column.id" for question in self._questions):
            return
        email = self.positions.get("email")
        if email and self._values(email[0]) and email[0] not in self._stated:
            self.positions["id"] = email
        elif not self._sample:
            self._fault(_("The file has a header but no people."))
        else:
            message = _(
                'No column is headed "id" or by a usual name for it, such as "User ID" or "工号".'
            )
            if empty := self._candidates("id", usual=True):
                name = quoted(self.headings[empty[0]])
                message = _("The id is missing: the column %(name)s is empty.", name=name)
            filled = [at for at in range(len(self.headings[:1000])) if self._values(at)]
            self._ask("id", message, sorted(filled, key=lambda at: -len(set(self._values(at)))))

    def _settle_end_date(self) -> None:
        """With no roles for it to end, an end date may be the end of the employment."""
        for at in [] if "roles" in self.positions else self.positions.get("roles_expire", []):
            if simplified(self.headings[at]) == "enddate" and at not in self._stated:
                del self.positions["roles_expire"]
