"""Names that look alike, and so are taken for one another by whoever writes a file."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import Literal

from rbac_admin.engine.graphs import grouped
from rbac_admin.engine.keys import MAX_LENGTH, quoted
from rbac_admin.support.i18n import _

# What to do with a value that is nearly an existing id or department.
IfSimilar = Literal["match", "create"]


def normalised(form: Literal["NFC", "NFKC"], text: str) -> str:
    """Normalise, unless the text is too long for any name: runs of accents take quadratic time."""
    return unicodedata.normalize(form, text) if len(text) <= 4 * MAX_LENGTH else text


def folded(name: str) -> str:
    """Equal for names that differ only by case, spacing or how an accent is encoded."""
    return " ".join(normalised("NFKC", name).casefold().split())


def as_typed(name: str) -> str:
    """The name as a keyboard gives it: with whole accented letters and plain, single spaces."""
    return " ".join(normalised("NFC", name).split())


def spelt_out(name: str) -> str:
    return name.encode("ascii", "backslashreplace").decode()


def twins(listed: Iterable[str], known: Collection[str]) -> dict[str, tuple[str, ...]]:
    """For each new id, those that look like it: the known ones, or else the first listed."""
    new = [name for name in dict.fromkeys(listed) if name not in known]
    alike = grouped((folded(name), name) for name in sorted(known)) if new else {}
    found = {}
    for name in new:
        others = alike.setdefault(folded(name), (name,))
        if others != (name,):
            found[name] = others
    return found


def nearly(name: str, alike: Sequence[str]) -> str:
    """Say that a new id is nearly another. Where nobody could see how, spell both out."""
    shown = [name, *alike[:5]]
    if as_typed(name) in map(as_typed, alike):
        shown = list(map(spelt_out, shown))
    first, *others = map(quoted, shown)
    return _("%(id)s is new, but looks like %(other)s.", id=first, other=", ".join(others))
