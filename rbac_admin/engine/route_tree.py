"""Matching a path against many routes, in time that is linear in the path's length.

The syntax and the order of preference are Werkzeug's. Its matcher makes a regular expression of
each segment, which backtracks without bound on one such as ``<name>-<version>-<arch>.zip``.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

_TOKEN = re.compile(r"<(?:(\w+):)?\w+>|[^<>/]+|/")
_HEX = "[0-9A-Fa-f]"
# Each variable's longest match, and its weight: the lighter is tried first.
_VARIABLES = {
    "<int>": (re.compile(r"\d+"), 50),
    "<uuid>": (re.compile(rf"{_HEX}{{8}}(-{_HEX}{{4}}){{3}}-{_HEX}{{12}}"), 50),
    "<string>": (re.compile(r"[^/]+"), 100),
    "<path>": (re.compile(r"[^/].*", re.DOTALL), 200),
}

# Literal text and variables: one segment, or from the segment of a <path> to the route's end.
_Part = tuple[str, ...]


class Route(NamedTuple):
    method: str
    path: str
    key: str


@dataclass
class _Node:
    routes: list[Route] = field(default_factory=list)
    literal: dict[str, "_Node"] = field(default_factory=dict)
    variable: dict[_Part, "_Node"] = field(default_factory=dict)

    def route_for(self, method: str) -> Route | None:
        answering = (method, "GET") if method == "HEAD" else (method,)
        return next((route for route in self.routes if route.method in answering), None)


class _NeedsSlash(Exception):
    """The best route ends in a slash that the path lacks. No wider route may take its place."""


class RouteTree:
    def __init__(self, routes: Iterable[Route]) -> None:
        """Between routes that are equally specific, the earlier wins."""
        self._root = _Node()
        branching: dict[int, _Node] = {}
        for route in routes:
            node = self._root
            for part in _parts(route.path):
                if _VARIABLES.keys().isdisjoint(part):
                    node = node.literal.setdefault("".join(part), _Node())
                else:
                    branching[id(node)] = node
                    node = node.variable.setdefault(part, _Node())
            node.routes.append(route)
        for node in branching.values():
            node.variable = {p: node.variable[p] for p in sorted(node.variable, key=_weight)}

    def match(self, method: str, path: str) -> Route | None:
        """The most specific route, for a path with no two slashes in a row."""
        try:
            return _search(self._root, method, path.split("/"))
        except _NeedsSlash:
            return None


def _parts(path: str) -> list[_Part]:
    parts: list[list[str]] = [[]]
    for found in _TOKEN.finditer(path):
        token = f"<{found[1] or 'string'}>" if found[0].startswith("<") else found[0]
        if token == "/" and "<path>" not in parts[-1]:
            parts.append([])
        else:
            parts[-1].append(token)
    return list(map(tuple, parts))


def _weight(part: _Part) -> tuple[int, list[int], int, list[int]]:
    """More and longer pieces of literal text come first, then more and narrower variables."""
    texts = [-len(token) for token in part if token != "/" and token not in _VARIABLES]
    variables = [_VARIABLES[token][1] for token in part if token in _VARIABLES]
    return -len(texts), texts, -len(variables), variables


def _search(node: _Node, method: str, segments: list[str]) -> Route | None:
    if not segments:
        route = node.route_for(method)
        if route is None and "" in node.literal and node.literal[""].route_for(method):
            raise _NeedsSlash
        return route
    first, rest = segments[0], segments[1:]
    if first in node.literal and (route := _search(node.literal[first], method, rest)):
        return route
    for part, child in node.variable.items():
        if "<path>" not in part:
            if _fits(part, first) and (route := _search(child, method, rest)):
                return route
        elif route := child.route_for(method):
            text = "/".join(segments)
            if _fits(part, text):
                return route
            if part[-1] == "/" and not text.endswith("/") and _fits(part[:-1], text):
                raise _NeedsSlash
    return None


def _fits(part: _Part, text: str) -> bool:
    """Follows every way of dividing the text at once, as the places where a token can end."""
    if part == ("<string>",):
        return bool(text)
    ends = [0]
    for token in part:
        starts, ends = ends, []
        if token not in _VARIABLES:
            ends = [start + len(token) for start in starts if text.startswith(token, start)]
        elif token == "<uuid>":
            ends = [m.end() for start in starts if (m := _VARIABLES[token][0].match(text, start))]
        else:
            for start in starts:
                # A start inside the last run can end nowhere new, so each run is read once.
                if (not ends or start >= ends[-1]) and (
                    run := _VARIABLES[token][0].match(text, start)
                ):
                    ends += range(start + 1, run.end() + 1)
        if not ends:
            return False
    return ends[-1] == len(text)
