"""Writing CSV that a spreadsheet opens safely, a piece at a time."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO

_PIECE = 64 * 1024
# Where a formula could start. Excel splits at semicolons in much of Europe, quoted or not.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]{0,255}[=+\-@＝＋－＠])|^(?=\s)')


def as_csv(rows: Iterable[Sequence[str]]) -> Iterator[bytes]:
    """UTF-8 with the byte-order mark by which Excel knows it."""
    yield codecs.BOM_UTF8
    buffer = StringIO()
    writer = csv.writer(buffer)
    for row in rows:
        writer.writerow([cell and _FORMULA.sub("'", cell) for cell in row])
        if buffer.tell() >= _PIECE:
            yield buffer.getvalue().encode()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode()
