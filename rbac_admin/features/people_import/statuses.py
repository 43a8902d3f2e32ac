"""Whether a row's person is enabled, by all of the file's status columns together."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from rbac_admin.engine.keys import quoted
from rbac_admin.features.people_import import cells, dates, layouts, status_words
from rbac_admin.features.people_import.column_names import STATUSES, meanings, simplified
from rbac_admin.features.people_import.columns import Choice, Column
from rbac_admin.features.people_import.options import NOTHING, PeopleOptions
from rbac_admin.formats.faults import Ambiguity, at_row
from rbac_admin.formats.spellings import folded
from rbac_admin.support import clock
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _

_MAX_WORDS = 30
# An unread column with more distinct values than this is not a status column.
_MAX_VALUES = 100
# Databases write a year up to this one to mean "no date".
_NO_DATE_UNTIL = 1970
# Active Directory counts tenths of a microsecond from here. Its largest number is never.
_WINDOWS_EPOCH = datetime(1601, 1, 1, tzinfo=UTC)
# Stands for an empty cell, in an option and in the table.
_EMPTY = "(empty)"
_SHOWN = {True: "enabled", False: "disabled", None: NOTHING}


class Statuses:
    """Reads the status columns. Any one can disable a person; unknown values become questions."""

    def __init__(
        self,
        choice: Choice,
        table: Mapping[int, Column],
        options: PeopleOptions,
        zone: ZoneInfo,
        faults: list[tuple[int, Problem]],
    ) -> None:
        self.questions: list[Ambiguity] = []
        self._faults = faults
        self._headings = choice.headings
        self._layout = choice.layout
        self._table = table
        self._options = options
        self._zone = zone
        self._now = clock.now()
        self._stated = {
            status_words.plain(word): status == "enabled"
            for word, status in options.statuses.items()
        }
        self._read: list[tuple[str, int, dict[str, bool | None]]] = [
            (column, at, {}) for column in STATUSES for at in choice.positions.get(column, ())
        ]
        # The first row of which no status column says anything.
        self._first_silent = 0
        self._opposites = {"enabled", "disabled"} == {
            simplified(self._headings[at]) for _column, at, _known in self._read
        }
        used = choice.ignored.union(*choice.positions.values())
        harmless = layouts.names(choice.layout.not_statuses)
        # The values of each unread column, with the first row that has one and is not disabled.
        self._unread: dict[int, dict[str, int]] = {
            at: {}
            for at, heading in enumerate(self._headings[:1000])
            if at not in used
            and simplified(heading) not in harmless
            and any(self._headings[at:])
            and "" not in map(options.columns.get, STATUSES)
        }

    def of(self, number: int, row: Sequence[str]) -> bool | None:
        """Whether the person is enabled; None if unstated. ``row`` is as wide as the header."""
        enabled: bool | None = None
        for column, at, known in self._read:
            cell = row[at]
            if cell not in known:
                known[cell] = self._meaning(number, column, at, cell)
            if (said := known[cell]) is not None:
                if self._opposites and enabled == (not said):
                    self._fault(number, at, _("The row says both enabled and disabled."))
                enabled = said and enabled is not False
        if enabled is None and not self._first_silent:
            self._first_silent = number
        if self._unread and enabled is not False:
            self._watch(number, row)
        return enabled

    def _fault(self, number: int, at: int, message: str) -> None:
        self._faults.append((number, Problem(message, at_row(number, self._headings[at]))))

    def _ask(
        self, option: str, number: int, at: int, message: str, choices: dict[str, str]
    ) -> None:
        problem = Problem(message, at_row(number, self._headings[at]))
        self.questions.append(Ambiguity(option, problem, choices))

    def _meaning(self, number: int, column: str, at: int, cell: str) -> bool | None:
        heading = self._headings[at]
        words = self._table[at].words if at in self._table else {}
        if not cell or cells.is_placeholder(cell):
            if (said := self._as_stated(_EMPTY, heading)) is not None:
                words[_EMPTY] = _SHOWN[said]
            return said
        try:
            cells.refuse_errors(cell)
            if column == "left_on":
                return self._by_date(number, at, cell)
            said = self._by_word(cell, heading, column == "enabled")
        except InvalidChange as error:
            self._fault(number, at, str(error))
            return None
        except status_words.Unknown:
            message = _("It is not known what the status %(word)s means.", word=quoted(cell))
            if len(self.questions) < _MAX_WORDS and len(cell) <= 80:
                words[cell] = ""
                choices = {"enabled": _("Enabled"), "disabled": _("Disabled")}
                option = f"status.{heading}:{cell}" if len(self._read) > 1 else f"status.{cell}"
                self._ask(option, number, at, message, choices)
            self._fault(number, at, message)
            return False
        if len(words) < _MAX_WORDS:
            words[cell] = _SHOWN[said]
        return said

    def _as_stated(self, word: str, heading: str) -> bool | None:
        keys = map(status_words.plain, (f"{heading}:{word}", word))
        return next((self._stated[key] for key in keys if key in self._stated), None)

    def _by_word(self, cell: str, heading: str, yes: bool) -> bool | None:
        if (said := self._as_stated(cell, heading)) is not None:
            return said
        return status_words.is_enabled(cell, heading, yes, self._layout.words)

    def _readings(self, cell: str) -> dict[str, datetime]:
        if folded(cell) in dates.NEVER or cell.startswith(("0000-", "0001-", "1900-")):
            return {}
        if cell == "0":
            return {}
        if cell.isdecimal() and len(cell) in (18, 19):
            with suppress(OverflowError):
                moment = _WINDOWS_EPOCH + timedelta(microseconds=int(cell) // 10)
                return dict.fromkeys(dates.ORDERS, moment)
            return {}
        if cell.isdecimal() and len(cell) in (10, 13):  # Unix time, in seconds or milliseconds.
            return dict.fromkeys(dates.ORDERS, datetime.fromtimestamp(int(cell[:10]), UTC))
        found = dates.readings(cell, self._zone)
        if (order := self._options.date_order) and order in found:
            found = {order: found[order]}
        return {order: moment for order, moment in found.items() if moment.year > _NO_DATE_UNTIL}

    def _by_date(self, number: int, at: int, cell: str) -> bool | None:
        found = self._readings(cell)
        past = {moment <= self._now for moment in found.values()}
        if len(past) > 1:
            message = _("The date %(value)s can be read in more than one way.", value=quoted(cell))
            self._ask("date_order", number, at, message, {o: dates.order_name(o) for o in found})
        return False if True in past else None

    def _watch(self, number: int, row: Sequence[str]) -> None:
        for at, seen in list(self._unread.items()):
            if (cell := row[at]) and cell not in seen:
                seen[cell] = number
                if len(seen) == _MAX_VALUES and not status_words.may_be_leaving_dates(
                    self._headings[at]
                ):
                    del self._unread[at]

    def ask_about_unread(self) -> None:
        """Once every row is read: ask about each column that could disable someone else."""
        self._ask_about_blanks()
        has_status = any(column != "left_on" and any(known) for column, _at, known in self._read)
        for at, seen in self._unread.items():
            heading = self._headings[at]
            values = [value for value in seen if not cells.is_placeholder(value)]
            # An option has put another column in this one's place.
            familiar = [meaning for meaning in meanings(heading) if meaning.column in STATUSES]
            displaced = any(meaning.column in self._options.columns for meaning in familiar)
            if value := next(self._past_dates(heading, values), None):
                choices = {"left_on": _("a leaving date: whoever is past it is disabled")}
            elif value := status_words.doubtful(
                heading, values, has_status=has_status and not familiar, words_only=displaced
            ):
                choices = {
                    "enabled": _("a status, where yes means enabled"),
                    "disabled": _("a status, where yes means disabled"),
                }
            else:
                continue
            if not heading:
                message = _(
                    "Column %(number)s has no heading, but %(value)s could mean that someone has "
                    "left. Give it a heading.",
                    number=at + 1,
                    value=quoted(value),
                )
                self._fault(seen[value], at, message)
                continue
            message = _(
                "The column %(name)s is not read, but %(value)s could mean that someone has left.",
                name=quoted(heading),
                value=quoted(value),
            )
            choices[NOTHING] = _("not a status: leave it unread")
            self._ask(f"read.{heading}", seen[value], at, message, choices)

    def _ask_about_blanks(self) -> None:
        for column, at, known in self._read if self._first_silent else ():
            heading = self._headings[at]
            values = [cell for cell in known if cell and not cells.is_placeholder(cell)]
            usual = any(meaning.usual for meaning in meanings(heading))
            if column == "enabled" and status_words.may_be_ticks(values, usual=usual):
                if at in self._table:
                    self._table[at].words[_EMPTY] = ""
                message = _("The column has only yes or nothing, so an empty cell could mean no.")
                choices = {"enabled": _("Enabled"), "disabled": _("Disabled")}
                self._ask(f"status.{heading}:{_EMPTY}", self._first_silent, at, message, choices)

    def _past_dates(self, heading: str, values: Sequence[str]) -> Iterator[str]:
        for value in values if status_words.may_be_leaving_dates(heading) else ():
            with suppress(InvalidChange):
                if any(moment <= self._now for moment in self._readings(value).values()):
                    yield value
