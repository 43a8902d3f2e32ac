"""The policy as a file: reading YAML or JSON, and telling on which line a problem is."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rbac_admin.formats import expiries, syntax
from rbac_admin.formats.encodings import Decoded, decode_lines
from rbac_admin.formats.faults import Ambiguous, at_line, check_size
from rbac_admin.support.errors import InvalidChange, Problem, TooLarge
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import Settings

_LAST_STEP = re.compile(r"(\.[^.\[]*|\[\d+\])$")


class PolicyFile(dict[str, Any]):
    """A document for ``change.apply`` that remembers its text.

    ``with document.locating(), installation.change(...) as change: change.apply(document)``
    """

    def __init__(self, sections: Mapping[str, Any], source: Decoded, settings: Settings) -> None:
        # Editors find the schema of a JSON file by this key.
        super().__init__({name: value for name, value in sections.items() if name != "$schema"})
        self.source = source
        self._settings = settings

    def entries(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each entry with its place, and each entry inside one, such as an exemption."""
        seen: set[int] = set()  # An alias can repeat a list or an entry many times over.

        def inside(place: str, value: object) -> Iterator[tuple[str, dict[str, Any]]]:
            if not isinstance(value, list | dict) or id(value) in seen:
                return
            seen.add(id(value))
            if isinstance(value, dict):
                yield place, value
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                if isinstance(item, list | dict):
                    step = f".{key}" if isinstance(value, dict) else f"[{key}]"
                    yield from inside(place + step, item)

        for name, section in self.items():
            yield from inside(name, section)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Put the line before the place of each problem that is raised, and sort by it."""
        try:
            yield
        except TooLarge:
            raise
        except Ambiguous as error:
            asked = [q._replace(problem=self.located([q.problem])[0]) for q in error.questions]
            raise Ambiguous(asked, self.located(error.faults)) from None
        except InvalidChange as error:
            raise InvalidChange(self.located(error.problems)) from None

    def located(self, problems: list[Problem]) -> list[Problem]:
        """The problems in the order of the text, each with its line before its place."""
        wanted = {place for problem in problems for place in _outwards(problem.place)}
        lines = syntax.lines_of(self.source.text, wanted, self._settings) if wanted else {}
        found = []
        for message, place in problems:
            # A field that came by an alias, or is missing, has only its entry's line.
            line = next((lines[outer] for outer in _outwards(place) if outer in lines), 0)
            found.append((line, Problem(message, f"{at_line(line)}, {place}" if line else place)))
        return [problem for _line, problem in sorted(found, key=lambda pair: pair[0])]


def _outwards(place: str) -> Iterator[str]:
    """``roles[2].inherits``, then ``roles[2]``, then ``roles``."""
    while place:
        yield place
        outer = _LAST_STEP.sub("", place[:300])
        place = outer if outer != place else ""


def read_policy(data: bytes, settings: Settings, *, encoding: str | None = None) -> PolicyFile:
    """Raises ``InvalidChange``; ``TooLarge`` and ``Ambiguous`` are kinds of it."""
    check_size(len(data), settings.max_file_bytes)
    source = decode_lines(data, encoding)
    tree = syntax.parse(source.text, settings)
    if tree is None:
        raise InvalidChange(_("The file is empty."))
    if not isinstance(tree, dict):
        raise InvalidChange(_("A policy is a mapping of sections, starting with version: 1."))
    document = PolicyFile(tree, source, settings)
    for _place, entry in document.entries():
        text = entry.get("expires")
        if isinstance(text, str) and (moment := expiries.local(text, settings.timezone)):
            entry["expires"] = moment.isoformat()
    return document
