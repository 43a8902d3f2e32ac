"""The rows of an xlsx workbook, as the text that its cells show."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time
from importlib import import_module
from io import BytesIO
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from rbac_admin.changes.fields import nearest
from rbac_admin.engine.keys import quoted
from rbac_admin.features.people_import.cells import trimmed
from rbac_admin.features.people_import.headers import Header, Row, find_header
from rbac_admin.features.people_import.options import PeopleOptions
from rbac_admin.formats.faults import Ambiguity, Ambiguous, size_text
from rbac_admin.support.compat import open_sheet_markup
from rbac_admin.support.errors import InvalidChange, Problem, RBACError, TooLarge
from rbac_admin.support.i18n import _

_OTHER_ARCHIVES = {
    b"META-INF/manifest.xml": "OpenDocument (ods)",
    b"xl/workbook.bin": "Excel Binary (xlsb)",
    b"Index/Document.iwa": "Apple Numbers",
    b"word/document.xml": "Word (docx)",
}
_MAX_ROWS = 2**20
_MAX_COLUMNS = 1000
_MAX_SHEETS = 100
_HEADER_WITHIN = 200
# Excel keeps 15 digits of a number, and pads a longer one with zeros.
_EXACT_BELOW = 10**15
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
# A formula that a program wrote, and that no spreadsheet has worked out yet.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?![^<>]*t="str")[^<>]*>'
    rb"<f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>"
)


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidChange(
            _(
                "This is an old Excel file, or one with a password. Save it as xlsx or CSV, "
                "without a password."
            )
        )
    if data.startswith(b"%PDF-"):
        raise other_format("PDF")
    if not data.startswith(b"PK\x03\x04"):
        return False
    # A zip file stores its parts' names uncompressed, so they can be searched for.
    for sign, name in _OTHER_ARCHIVES.items():
        if sign in data:
            raise other_format(name)
    return True


def other_format(name: str) -> InvalidChange:
    return InvalidChange(
        _(
            "This file's format is %(format)s, whatever its name says. Open it in a spreadsheet "
            "program, and save it as xlsx or CSV.",
            format=name,
        )
    )


class Workbook:
    def __init__(self, data: bytes, options: PeopleOptions, limit: int) -> None:
        """Opens the sheet that the options name, or the only visible one that lists people."""
        self._limit = limit
        openpyxl = _openpyxl()
        with _reading():
            with ZipFile(BytesIO(data)) as archive:
                parts = archive.infolist()
            # zipfile reads no further than a part's declared size, so that size can be trusted.
            self._check_expansion(sum(part.file_size for part in parts))
            if any(part.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for part in parts):
                raise ValueError("Only these two are unpacked a piece at a time.")
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(
                    BytesIO(data), read_only=True, data_only=True, keep_links=False
                )
            self._sheet, self.header = self._choose(book.worksheets, options)
        self.size: int = min(self._sheet.max_row or 0, _MAX_ROWS)

    def _check_expansion(self, size: int) -> None:
        if size > self._limit:
            raise TooLarge(
                _(
                    "Unpacked, the file is larger than the limit of %(limit)s.",
                    limit=size_text(self._limit),
                )
            )

    def _choose(self, sheets: list[Any], options: PeopleOptions) -> tuple[Any, Header | None]:
        if name := options.sheet:
            titles = [sheet.title for sheet in sheets]
            sheets = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
            if not sheets:
                message = _("There is no sheet %(name)s.", name=quoted(name))
                raise InvalidChange(message + nearest(name, titles))
        else:
            sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
        headed = [
            (sheet, header)
            for sheet in sheets[:_MAX_SHEETS]
            if (header := find_header(self._rows(sheet, _MAX_COLUMNS, _HEADER_WITHIN, {}), options))
        ]
        likely = (
            [pair for pair in headed if "id" in pair[1].found]
            or [pair for pair in headed if "email" in pair[1].found]
            or headed
        )
        if len(likely) > 1:
            problem = Problem(_("More than one sheet could be the list of people."))
            choices = {sheet.title: ", ".join(header.cells[:5])[:80] for sheet, header in likely}
            raise Ambiguous([Ambiguity("sheet", problem, choices)])
        return likely[0] if likely else (sheets[0], None)

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty. A cell merged downwards counts for each of its rows."""
        assert self.header is not None
        width = max(at for at, cell in enumerate(self.header.cells) if cell) + 1
        with _reading():
            merged, uncalculated = self._annotations()
            spans: dict[int, tuple[int, str]] = {}
            for number, cells in self._rows(self._sheet, width, _MAX_ROWS, uncalculated):
                for column, (last, text) in spans.items():
                    cells[column] = text if number <= last else cells[column]
                for column, last in merged.get(number, ()):
                    if column < width and number > self.header.row:
                        spans[column] = (last, cells[column])
                yield number, cells

    def _annotations(self) -> tuple[dict[int, list[tuple[int, int]]], dict[int, list[int]]]:
        """The merged cells and uncalculated formulas by row, which openpyxl streams as empty."""
        from openpyxl.utils import column_index_from_string

        with open_sheet_markup(self._sheet) as source:
            markup = source.read(self._limit)
        merged: dict[int, list[tuple[int, int]]] = {}
        uncalculated: dict[int, list[int]] = {}
        for match in _MERGED.finditer(markup):
            column = column_index_from_string(match[1].decode()) - 1
            merged.setdefault(int(match[2]), []).append((column, int(match[3])))
        for match in _UNCALCULATED.finditer(markup) if b"</f>" in markup else ():
            column = column_index_from_string(match[1].decode()) - 1
            uncalculated.setdefault(int(match[2]), []).append(column)
        return merged, uncalculated

    def _rows(
        self, sheet: Any, width: int, height: int, uncalculated: Mapping[int, list[int]]
    ) -> Iterator[tuple[int, list[str]]]:
        size, previous = 0, None
        for number, row in enumerate(sheet.iter_rows(1, height, 1, width), 1):
            if row is previous:  # openpyxl fills a gap with one empty row, again and again.
                continue
            previous = row
            cells = ["" if cell.value is None else _shown(cell) for cell in row]
            for column in uncalculated.get(number, ()):
                cells[column : column + 1] = ["#N/A"] if column < width else []
            # Many cells can share one long text, and an empty one takes no room in the file.
            size += width + sum(map(len, cells))
            self._check_expansion(size)
            if any(cells):
                yield number, cells


def _openpyxl() -> Any:
    try:
        import_module("defusedxml")  # Where it is installed, openpyxl refuses XML entities.
        return import_module("openpyxl")
    except ImportError:
        raise InvalidChange(
            _('Reading xlsx needs an extra: pip install "rbac-admin[xlsx]". Or save it as CSV.')
        ) from None


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except RBACError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything in openpyxl.
        raise InvalidChange(
            _("The file is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV.")
        ) from error


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        return trimmed(value.replace("_x000D_", "\r"))
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        # A workbook stores a date alone as its midnight.
        return (value.date() if value.time() == time() else value).isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and abs(value) >= _EXACT_BELOW:
        return f"{value:.5E}"
    if isinstance(value, int | float) and value == int(value):
        zeros = cell.number_format if re.fullmatch("0+", cell.number_format or "") else ""
        return str(int(value)).zfill(len(zeros))
    return str(value)
