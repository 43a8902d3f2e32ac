"""The ways in which a file is refused, beyond a plain ``InvalidChange``."""

from collections.abc import Iterable
from typing import NamedTuple

from rbac_admin.support.errors import InvalidChange, Problem, TooLarge
from rbac_admin.support.i18n import _


class Ambiguity(NamedTuple):
    """Something that a file leaves open, and the option that settles it."""

    option: str
    problem: Problem
    # Each value of the option, with what the file would then say.
    choices: dict[str, str]


class Ambiguous(InvalidChange):
    """The file can be read in more than one way. ``faults`` are its other problems.

    A question whose problem is given among the faults keeps that place in ``problems``.
    """

    def __init__(self, questions: Iterable[Ambiguity], faults: Iterable[Problem] = ()) -> None:
        self.questions = list(questions)
        asked, listed = [question.problem for question in self.questions], list(faults)
        self.faults = [fault for fault in listed if fault not in asked]
        super().__init__([*listed, *(problem for problem in asked if problem not in listed)])


def size_text(size: int) -> str:
    if size % 2**20 == 0:
        return f"{size // 2**20:,} MiB"
    count = f"{size:,}"
    return _("%(size)s bytes", size=count)


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise TooLarge(_("The file is larger than the limit of %(limit)s.", limit=size_text(limit)))


def at_line(line: int) -> str:
    return _("line %(number)s", number=line)


def at_row(row: int, column: str = "") -> str:
    place = _("row %(number)s", number=row)
    return f"{place}, {column}" if column else place
