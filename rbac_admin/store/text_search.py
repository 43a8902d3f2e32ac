"""Finding text whatever its case and accents, alike in Python and on every database.

"jose" finds "José", and "José" finds "Jose". No database extension and no folded copy of a column
is needed, so a host's own tables are searched in the same way. LIKE finds the plain spelling, and
only values that hold something other than ASCII go on to a regular expression, which is slower.
"""

import re
from functools import cache
from typing import Any
from unicodedata import normalize

from sqlalchemy import Boolean, ColumnElement, Dialect, String, TypeDecorator, literal, or_
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

# The combining accents of Latin, Greek and Cyrillic. Other scripts' marks make other letters.
_ACCENTS = range(0x300, 0x370)
_ANY_ACCENTS = "[\u0300-\u036f]*"
# Unicode does not take these letters apart.
_STROKED = str.maketrans("øłđħ\u0131", "oldhi")
_TO_PLAIN = {**dict.fromkeys(_ACCENTS), **_STROKED}
_ALPHABETS = (*range(0x41, 0x250), *range(0x370, 0x530), *range(0x1E00, 0x2000))
# MariaDB refuses a much longer pattern.
_MAX_WORD = 100


def folded(text: str) -> str:
    """The text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    return normalize("NFC", normalize("NFD", text.casefold()).translate(_TO_PLAIN))


def containing(column: ColumnElement[Any], word: str) -> ColumnElement[bool]:
    """The column holds the word, in which "%" and "_" are text."""
    plain = (_like(column, one, "%") for one in _spellings(word))
    return or_(*plain, *_accented(column, word, ""))


def starting_with(column: ColumnElement[Any], word: str) -> ColumnElement[bool]:
    """As ``containing``, at the start of the value."""
    plain = (_like(column, one, "") for one in _spellings(word))
    return or_(*plain, *_accented(column, word, "^"))


def _like(column: ColumnElement[Any], word: str, before: str) -> ColumnElement[bool]:
    escaped = re.sub("[/%_]", r"/\g<0>", word)
    return _CaselessLike(column, literal(f"{before}{escaped}%", String())).as_comparison(1, 2)


def _spellings(word: str) -> list[str]:
    plain = folded(word)
    if word.isascii() or not plain:
        return [word]
    # The pattern finds a word as it was typed, so LIKE need not look twice.
    return [plain] if _has_pattern(plain) else list(dict.fromkeys([word, plain]))


def _has_pattern(plain: str) -> bool:
    # Digits and Chinese have neither case nor accents.
    return len(plain) <= _MAX_WORD and plain.upper() != plain


def _accented(column: ColumnElement[Any], word: str, anchor: str) -> list[ColumnElement[bool]]:
    if not _has_pattern(plain := folded(word)):
        return []
    pattern = anchor + _ANY_ACCENTS.join(map(_any_form_of, re.findall("(?s)ss|.", plain)))
    # As a comparison, or "= 1" would follow it and SQLite would work out every part for each row.
    return [_AccentedMatch(column, literal(pattern, _Pattern())).as_comparison(1, 2)]


def _any_form_of(letter: str) -> str:
    if letter == "ss":
        return f"(?:[ßẞ]|{_any_form_of('s')}{_ANY_ACCENTS}{_any_form_of('s')})"
    if letter.isascii() and not letter.isalnum():
        return f"\\{letter}"
    return f"[{_forms().get(letter) or letter + letter.upper()}]"


@cache
def _forms() -> dict[str, str]:
    """For each plain letter, all that fold to it."""
    forms = {"s": "ßẞ"}
    for letter in filter(str.isalpha, map(chr, _ALPHABETS)):
        plain = folded(letter)
        forms[plain] = forms.get(plain, "") + letter
    return forms


class _Pattern(TypeDecorator[str]):
    impl = String
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        if value is None or dialect.name != "postgresql":
            return value
        # A database in another encoding than UTF-8 would refuse the letters themselves.
        return "".join(char if char.isascii() else f"\\U{ord(char):08x}" for char in value)


class _CaselessLike(FunctionElement[bool]):
    """``column.ilike(pattern)``, which on SQLite would spend most of its time in ``lower``."""

    type = Boolean()
    inherit_cache = True


_LIKE = {
    # Its LIKE ignores case already, unless the host has set PRAGMA case_sensitive_like.
    "sqlite": "CASE WHEN 'a' LIKE 'A' THEN {column} ELSE lower({column}) END LIKE lower({pattern})",
    "postgresql": "{column} ILIKE {pattern}",
}


@compiles(_CaselessLike)
def _compile_like(element: _CaselessLike, compiler: SQLCompiler, **options: Any) -> str:
    sql = _LIKE.get(compiler.dialect.name, "lower({column}) LIKE lower({pattern})")
    return _filled(f"({sql} ESCAPE '/')", element, compiler, options)


class _AccentedMatch(FunctionElement[bool]):
    """Of a column and a pattern: the value is not all ASCII, and matches."""

    type = Boolean()
    inherit_cache = True


_MYSQL = (
    "(LENGTH(CONVERT({column} USING utf8mb4)) > CHAR_LENGTH({column})"
    " AND CONVERT({column} USING utf8mb4) COLLATE utf8mb4_bin REGEXP {pattern})"
)
_MATCH = {
    # SQLite's REGEXP calls into Python, so GLOB first spares it the scripts that have no case.
    "sqlite": (
        "(length(CAST({column} AS BLOB)) > length({column})"
        " AND {column} GLOB '*[\u00aa-\u2dff\ua640-\uabbf\ufb00-\uff5a]*'"
        " AND {column} REGEXP {pattern})"
    ),
    "postgresql": (
        '(octet_length({column}) > length({column}) AND ({column} COLLATE "C") ~ {pattern})'
    ),
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
}


@compiles(_AccentedMatch)
def _compile_match(element: _AccentedMatch, compiler: SQLCompiler, **options: Any) -> str:
    return _filled(_MATCH.get(compiler.dialect.name, "(1 = 0)"), element, compiler, options)


def _filled(
    sql: str, element: FunctionElement[bool], compiler: SQLCompiler, options: dict[str, Any]
) -> str:
    column, pattern = (compiler.process(clause, **options) for clause in element.clauses)
    return sql.format(column=column, pattern=pattern)
