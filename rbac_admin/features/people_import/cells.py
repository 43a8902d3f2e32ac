"""What people type into one cell: text, lists, and yes or no."""

import re

from rbac_admin.changes import fields
from rbac_admin.engine.keys import quoted
from rbac_admin.formats.spellings import folded, normalised
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

_PADDING = (
    " \t\r\n\x0b\x0c\x1a\xa0\u2002\u2003\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"
)
_PLACEHOLDERS = frozenset(("-", "--", "–", "—", "/", "n/a", "null", "none", "nan", "\\n", "无"))
_YES = "yes y true t 1 1.0 on ✓ ✔ √ 是 真 ja wahr oui vrai sí si sim verdadero да はい 예"
_NO = "no n false f 0 0.0 off ✗ ✘ × 否 假 nein falsch non faux não falso nee нет いいえ 아니요"
YES_OR_NO = {**dict.fromkeys(_YES.split(), True), **dict.fromkeys(_NO.split(), False)}

# The two ways to keep a spreadsheet from reading text as a number or a formula.
_kept_as_text = re.compile(r"""="([^"]*)"|'([\d=+@-].*)""").fullmatch
_is_rounded = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE).fullmatch
_is_error = re.compile(r"#(N/A|(REF|VALUE|NULL|NUM|SPILL|CALC|DIV/0)!|NAME\?|##+)").fullmatch
_split = re.compile(r"[|｜\r\n]").split


def trimmed(cell: str) -> str:
    cell = cell.strip(_PADDING)
    if cell and cell[0] in "='" and (kept := _kept_as_text(cell)):
        return (kept[1] or kept[2] or "").strip(_PADDING)
    return cell


def is_placeholder(cell: str) -> bool:
    return cell.casefold() in _PLACEHOLDERS


def refuse_errors(cell: str) -> None:
    if cell[0] == "#" and _is_error(cell):
        raise InvalidChange(
            _(
                "The cell holds %(value)s instead of a value. Correct or recalculate it in the "
                "spreadsheet, and save again.",
                value=quoted(cell),
            )
        )


def digits_intact(cell: str) -> str:
    if _is_rounded(cell):
        raise InvalidChange(
            _(
                "A spreadsheet has rounded this to %(value)s. Format the column as text and "
                "enter it again.",
                value=quoted(cell),
            )
        )
    return fields.name(cell)


def label(cell: str) -> str:
    return fields.name(normalised("NFC", " ".join(cell.split())))


def email(cell: str) -> str:
    if "@" not in cell:
        raise InvalidChange(_("%(value)s is not an email address.", value=quoted(cell)))
    return fields.name(cell)


def values(cell: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(trimmed, _split(cell)))))


def marks(cell: str) -> list[str]:
    """Split a cell such as "yes;no" into its parts."""
    return [trimmed(mark) for mark in re.split(r"[,，;；|｜]", cell)]


def switch(cell: str) -> bool:
    if (answer := YES_OR_NO.get(folded(cell))) is None:
        raise InvalidChange(_("Expected yes or no, not %(value)s.", value=quoted(cell)))
    return answer
