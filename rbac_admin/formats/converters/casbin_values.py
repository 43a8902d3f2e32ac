"""What a value in a Casbin policy stands for, under the function that compares it."""

import re
from collections.abc import Collection
from typing import NamedTuple

from rbac_admin.formats.converters.casbin_model import Comparison

_WORD = r"[\w /:@-]+"
_WORDS = re.compile(rf"\^?\((?:\?:)?({_WORD}(?:\|{_WORD})*)\)(\$?)")
_ONE_WORD = re.compile(rf"\^?(?:({_WORD})|\(\^?({_WORD})\$?\))\$?")
_ANYTHING = re.compile(r"\^?(\.[*+]|\(\.[*+]\))\$?")
_SPECIAL = re.compile(r"[.*?+:{}\[\]()|^$\\]")
_GLOB_SPECIAL = re.compile(r"[*?{\[(|\\]|^[!~-]")


class Values(NamedTuple):
    """The names that a value matches: these, and perhaps others that have one of the starts."""

    names: tuple[str, ...] = ()
    starts: tuple[str, ...] = ()
    #: Whether it matches every name that has one of the starts, or only some.
    whole: bool = True

    def among(self, known: Collection[str]) -> set[str]:
        """All that it could match, of the known names."""
        begun = [name for name in known if name.startswith(self.starts)] if self.starts else []
        return {*self.names, *begun}


ANY_NAME = Values(starts=("",))
SOME_NAMES = Values(starts=("",), whole=False)


def values_of(text: str, comparison: Comparison) -> Values:
    function = comparison.function
    if text == "*" and (comparison.or_star or function in ("keyMatch", "keyMatch2")):
        return ANY_NAME
    if function == "regexMatch":
        return _of_regex(text)
    if function == "keyMatch" and "*" in text:
        return Values(starts=(text.partition("*")[0],))
    if function in ("keyMatch2", "keyMatch3", "keyMatch4") and _SPECIAL.search(text):
        return _of_pattern(text)
    if function == "globMatch" and _GLOB_SPECIAL.search(text):
        return SOME_NAMES
    return Values((text,))


def _of_regex(text: str) -> Values:
    """Expands ``(GET)|(POST)`` and the like. With no ``$``, a word matches longer names too."""
    if _ANYTHING.fullmatch(text):
        return ANY_NAME
    if grouped := _WORDS.fullmatch(text):
        words = [(word, bool(grouped[2])) for word in grouped[1].split("|")]
    else:
        options = [_ONE_WORD.fullmatch(option) for option in text.split("|")]
        words = [(one[1] or one[2], "$" in one[0]) for one in options if one]
        if len(words) < len(options):
            return _of_pattern(text.removeprefix("^"))
    return Values(
        tuple(word for word, _ends in words), tuple(word for word, ends in words if not ends)
    )


def _of_pattern(text: str) -> Values:
    """We know only how its matches start. The last plain letter may be an optional one."""
    start = "" if "|" in text else _SPECIAL.split(text)[0][:-1]
    return Values(starts=(start,), whole=False)
