"""Bytes to text: the one place that tells a file's encoding, or says that it cannot.

A general detector always has a best guess, and is often wrong on a few names. Here a code page is
accepted only when it alone gives text that looks like its language.
"""

import codecs
import re
import unicodedata
from itertools import islice
from typing import NamedTuple

from rbac_admin.engine.keys import quoted
from rbac_admin.formats.faults import Ambiguity, Ambiguous, at_line
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _, ngettext

# Those that are offered when a file's own cannot be told. Any other can be named too.
OFFERED = (
    "utf-8",
    "gbk",
    "windows-1252",
    "big5",
    "shift_jis",
    "euc-kr",
    "windows-1250",
    "windows-1251",
    "mac-roman",
    "cp850",
)
# Programs that say the one write the other, which has more characters.
_SUPERSETS = {"gbk": "gb18030", "gb2312": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    ("\ufeff".encode("gb18030"), "gbk"),
)
_WESTERN_SIGNS = frozenset("\xa0‘’“”„–—…€£°§«»·•©®™ºª´¿¡")
_SAMPLED_RUNS = 2000
_find_surrogate = re.compile(r"[\ud800-\udfff]").search
# Characters past ASCII, with the ASCII letter on either side where there is one.
_RUN = re.compile(r"([A-Za-z]?)([^\x00-\x7f]{1,100})(?=([A-Za-z]?))")


class Decoded(NamedTuple):
    text: str
    encoding: str
    # Whether the encoding was told from the look of the text, which the reader should hear.
    inferred: bool = False

    def notes(self) -> list[str]:
        note = _(
            "The file is not UTF-8, and reads as %(encoding)s. Check that the names look right.",
            encoding=self.encoding,
        )
        return [note] if self.inferred else []


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """A byte-order mark outranks ``encoding``. Raises ``Ambiguous`` rather than guess."""
    for mark, marked in _MARKS:
        if data.startswith(mark):
            return _strictly(data, marked)
    if named := encoding or _wide_encoding(data):
        return _strictly(data, named)
    if b"\0" in data:
        raise InvalidChange(_("This is not a text file."))
    text = _attempt(data, "utf-8")
    if text is not None and not _is_chinese_by_accident(data, text):
        return Decoded(text, "utf-8")
    if text is None:
        _refuse_stray_bytes(data)
        fitting = [
            Decoded(reading, name, inferred=True)
            for name, looks_right in (("gbk", _looks_chinese), ("windows-1252", _looks_western))
            if (reading := _attempt(data, name)) and looks_right(reading)
        ]
        if len(fitting) == 1:
            return fitting[0]
    raise Ambiguous([_question(data)])


def decode_lines(data: bytes, encoding: str | None = None) -> Decoded:
    """``decode``, for a file that is written in an editor. Every line then ends in a line feed."""
    source = decode(data, encoding)
    refuse_code_fence(source.text)
    return source._replace(text=source.text.replace("\r\n", "\n").replace("\r", "\n"))


def refuse_code_fence(text: str) -> None:
    """What was copied from a chat or a README often still has its fence."""
    if text[:100].lstrip().startswith("```"):
        message = _("This is a Markdown code block. Remove the lines with ``` around it.")
        raise InvalidChange([Problem(message, at_line(1))])


def _refuse_stray_bytes(data: bytes) -> None:
    """Text in a code page seldom forms UTF-8 by chance, so a file that mostly does is damaged."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(data) - len(text.encode("utf-8", "ignore"))
    sound = len(text) - len(text.encode("ascii", "ignore")) - stray
    if sound < 2 * stray + 1 or not (first := _find_surrogate(text)):
        return
    at = first.start()
    start = text.rfind("\n", 0, at) + 1
    byte = f"0x{ord(first[0]) - 0xDC00:02X}"
    message = ngettext(
        "The file is UTF-8 but for %(num)s byte: %(byte)s, after %(text)s. Retype that character.",
        "The file is UTF-8 but for %(num)s bytes. The first is %(byte)s, after %(text)s. "
        "Retype those characters.",
        stray,
        byte=byte,
        text=quoted(text[max(start, at - 20) : at]),
    )
    raise InvalidChange([Problem(message, at_line(text.count("\n", 0, at) + 1))])


def _codec(name: str) -> str:
    codec = codecs.lookup(name).name
    return _SUPERSETS.get(codec, codec)


def _attempt(data: bytes, name: str) -> str | None:
    try:
        return data.decode(_codec(name))
    except UnicodeDecodeError:
        return None


def _strictly(data: bytes, name: str) -> Decoded:
    try:
        text = data.decode(_codec(name)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise _not_valid(name, data.count(b"\n", 0, error.start)) from None
    except (LookupError, ValueError):
        raise InvalidChange(_("There is no encoding %(name)s.", name=quoted(name))) from None
    # Some codecs, such as UTF-7, let half a character through.
    if half := _find_surrogate(text):
        raise _not_valid(name, text.count("\n", 0, half.start()))
    return Decoded(text, name)


def _not_valid(encoding: str, lines_before: int) -> InvalidChange:
    message = _("The text here is not valid %(encoding)s.", encoding=encoding)
    return InvalidChange([Problem(message, at_line(lines_before + 1))])


def _wide_encoding(data: bytes) -> str | None:
    """Without a mark, UTF-16 shows by the zero half of each ASCII character."""
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= max(len(start) // 20, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _runs(text: str) -> list[tuple[str, ...]]:
    return [match.groups() for match in islice(_RUN.finditer(text), _SAMPLED_RUNS)]


def _looks_chinese(text: str) -> bool:
    runs = _runs(text)
    # An accented letter and its neighbour read as one character in the middle of a Latin word.
    apart = "".join(
        run
        for before, run, after in runs
        if len(run) > 1 or run.islower() or not (before and after)
    )
    common = apart.encode("gb2312", "ignore")
    leads = common[::2]
    # Korean and Japanese fit the same bytes: Hangul ends at C8, and kana are at A4 and A5.
    hanzi = [lead for lead in leads if lead >= 0xB0]
    if (len(hanzi) >= 10 and max(hanzi) <= 0xC8) or sum(b in b"\xa4\xa5" for b in leads) > 5:
        return False
    # So do pairs of Cyrillic letters, which give the rare characters from D8 on.
    if 2 * sum(lead >= 0xD8 for lead in leads) >= len(leads):
        return False
    return len(leads) >= 0.75 * sum(len(run) for _before, run, _after in runs)


def _looks_western(text: str) -> bool:
    runs = _runs(text)
    return sum(_is_western(*run) for run in runs) >= 0.95 * len(runs)


def _is_western(before: str, run: str, after: str) -> bool:
    letters = "".join(letter for letter in run if letter not in _WESTERN_SIGNS)
    if not letters:
        # In Central European text these two bytes are letters.
        return len(run) <= 3 and not ((run == "£" and after) or (run == "¿" and before))
    if len(run) > 3 or not letters.isalpha() or (len(run) > 1 and not before + after):
        return False
    word = before + letters + after
    return word.isupper() or word[1:].islower() or len(word) == 1


def _is_chinese_by_accident(data: bytes, text: str) -> bool:
    """A short GBK text can be valid UTF-8. It then reads as a jumble of alphabets."""
    if text.isascii() or max(text) > "\u07ff":
        return False
    jumbled = any(
        len({unicodedata.name(letter, "?").split()[0] for letter in run}) > 1
        for before, run, after in _runs(text)
        if not before + after
    )
    return jumbled and _looks_chinese(_attempt(data, "gbk") or text)


def _question(data: bytes) -> Ambiguity:
    found = re.search(rb"[\x80-\xff]", data)
    at = found.start() if found else 0
    line = data.count(b"\n", 0, at)
    column = at - data.rfind(b"\n", 0, at) - 1
    choices = {}
    for name in OFFERED:
        if text := _attempt(data, name):
            start = at - min(column, 12)
            choices[name] = text[start : start + 40].splitlines()[0]
    message = _("The file's encoding cannot be told. Choose one, or save the file as UTF-8.")
    return Ambiguity("encoding", Problem(message, at_line(line + 1)), choices)
