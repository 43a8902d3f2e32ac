"""The rows of a CSV file, whatever separates its cells and ends its lines."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from rbac_admin.features.people_import.cells import trimmed
from rbac_admin.features.people_import.headers import Header, Row, find_header
from rbac_admin.features.people_import.options import PeopleOptions
from rbac_admin.formats.faults import at_row
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _

_DELIMITERS = ",;\t|，"
# Empty lines are taken together, so that millions of them cost nothing.
_LINE = re.compile(r"[^\r\n]+(?:\r\n|\r|\n)?|[\r\n]+")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(\r\n|\r|\n)', re.IGNORECASE)
# Splitting a longer line could take many times the memory of the file.
_MAX_LINE = 2**20


def _unpadded(text: str, delimiter: str) -> str:
    """Drop the spaces after each quoted cell, which the csv module would refuse."""
    ends = rf"{re.escape(delimiter)}\r\n"
    if not re.search(rf'" ++(?![^{ends}])', text):
        return text
    # Matching each cell whole keeps a quotation mark inside it from being taken for its end.
    return re.sub(rf'(?<![^{ends}])( *+"(?:[^"]++|"")*+") *', r"\1", text)


class DelimitedText:
    def __init__(self, text: str, options: PeopleOptions) -> None:
        """The delimiter is the one that Excel's ``sep=`` line names, or that shows a header."""
        declared = _DECLARED.match(text)
        self._text = text[declared.end() :] if declared else text
        self.size = max(text.count("\n"), text.count("\r"))
        candidates = declared[1] if declared and declared[1] in _DELIMITERS else _DELIMITERS
        found = {
            delimiter: header
            for delimiter in candidates
            if (header := find_header(self._rows_until_a_fault(delimiter), options))
        }
        self._delimiter = max(found, key=lambda d: found[d].rank, default=candidates[0])
        self.header: Header | None = found.get(self._delimiter)
        if self.header is None or "id" not in self.header.found:
            find_header(self.rows(), options)  # A broken row may be what hides the header.

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty."""
        return self._rows(self._delimiter)

    def _rows_until_a_fault(self, delimiter: str) -> Iterator[Row]:
        with suppress(InvalidChange):
            yield from self._rows(delimiter)

    def _rows(self, delimiter: str) -> Iterator[Row]:
        number, between_rows = 1, True

        def lines() -> Iterator[str]:
            nonlocal number, between_rows
            for match in _LINE.finditer(_unpadded(self._text, delimiter)):
                line = match[0]
                if between_rows and line[0] in "\r\n":
                    number += len(line) - line.count("\r\n")
                    continue
                if len(line) > _MAX_LINE:
                    raise csv.Error("limit")
                between_rows = False
                yield line

        try:
            for raw in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
                cells = list(map(trimmed, raw))
                if any(cells):
                    yield number, cells
                number, between_rows = number + 1, True
        except csv.Error as error:
            message = (
                _("A cell here is far too long, or its quotation mark is never closed.")
                if "limit" in str(error)
                else _("A quotation mark here is not closed where its cell ends.")
            )
            raise InvalidChange([Problem(message, at_row(number))]) from None
