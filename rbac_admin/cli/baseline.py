"""The file of routes that are known to be open: a method and a rule on each line."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from rbac_admin.cli import CommandError, files
from rbac_admin.formats.faults import at_line
from rbac_admin.guards.discovery import GuardedRoute
from rbac_admin.support.errors import InvalidChange, Problem

_HEADING = "# Routes that are neither guarded nor public yet. Written by routes --write-baseline."
_LINE = re.compile(r"([A-Z-]+)\s+(/.*)")


def open_routes(routes: Iterable[GuardedRoute]) -> Counter[str]:
    """Counted, since two hosts or subdomains can have the same rule."""
    return Counter(f"{m} {r.rule}".strip() for r in routes if r.unguarded for m in r.methods)


def write(path: Path, routes: Counter[str]) -> None:
    try:
        path.write_bytes("".join(f"{line}\n" for line in (_HEADING, *routes.elements())).encode())
    except OSError as error:
        raise CommandError(f"Cannot write {path}: {error.strerror}.") from None


def read(file: BinaryIO) -> Counter[str]:
    routes, problems = Counter[str](), []
    for number, line in enumerate(map(str.strip, files.text_of(file).split("\n")), 1):
        if found := _LINE.fullmatch(line):
            routes[f"{found[1]} {found[2]}"] += 1
        elif line and not line.startswith("#"):
            message = "Expected a method and a rule, such as GET /orders/<int:id>."
            problems.append(Problem(message, at_line(number)))
    if problems:
        with files.reporting(file):
            raise InvalidChange(problems)
    return routes
