"""URL permissions: which key a method and a path stand for."""

import re
from collections.abc import Iterable
from itertools import zip_longest
from urllib.parse import unquote

from werkzeug.routing import Map, Rule

from rbac_admin.engine.keys import name_fault, quoted
from rbac_admin.engine.records import Permission
from rbac_admin.engine.route_tree import Route, RouteTree
from rbac_admin.support.i18n import _

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
# Far past what servers take by default.
_MAX_PATH = 65_536
_SEGMENT = r"([^\s/<>?#%;\\]|<((int|path|string|uuid):)?[A-Za-z_]\w*>)+"
_ROUTE = re.compile(rf"({'|'.join(_METHODS)}) (/|(/{_SEGMENT})+/?)")
# Servers disagree on what these mean, so the one behind the proxy might serve another route than
# the one that we checked.
_AMBIGUOUS = re.compile(r"//|/\.\.?(/|$)|[\\;?#\x00-\x1f\x7f-\x9f\ud800-\udfff]|%[0-9a-fA-F]{2}")
_AMBIGUOUS_UNDECODED = re.compile(r"\s|%2[fF]")
# More digits than Python turns into an int: one server takes them for a number, another does not.
_ENDLESS_NUMBER = re.compile(r"(?<!\d)\d{4301}")


def route_fault(route: str) -> str | None:
    """Say why the text is not a route, or None if it is one."""
    if fault := name_fault(route):
        return fault
    if _ROUTE.fullmatch(route) and not _AMBIGUOUS.search(route):
        try:
            Map([Rule(route.partition(" ")[2])])
        except (ValueError, SyntaxError):
            pass
        else:
            return None
    return _(
        "%(route)s is not a route. Write a method and a path, such as GET /apps/<id>.",
        route=quoted(route),
    )


def route_shape(route: str) -> str:
    """The route without its variables' names; two of one shape match the same requests."""
    return re.sub(r"<(?:string:|(\w+:))?\w+>", r"<\1>", route)


def may_overlap(route: str, other: str) -> bool:
    """Whether one request could match both routes. Errs towards yes."""
    (method, path), (other_method, other_path) = route.split(" "), other.split(" ")
    if method != other_method and {method, other_method} != {"GET", "HEAD"}:
        return False
    segments = (text.rstrip("/").split("/") for text in (path, other_path))
    for left, right in zip_longest(*segments, fillvalue=""):
        if "<path:" in left + right:
            return True
        if left != right and not (left and right and "<" in left + right):
            return False
    return True


class Router:
    """Finds the URL permission of a request. The most specific route wins."""

    def __init__(self, permissions: Iterable[Permission]) -> None:
        routes = [Route._make([*p.route.split(" "), p.key]) for p in permissions if p.route]
        # GET also answers HEAD, so a route for HEAD itself has to come first. Ties go by shape:
        # renaming a variable must not move requests from one permission to another.
        routes.sort(key=lambda route: (route.method != "HEAD", route_shape(route.path)))
        self._tree = RouteTree(routes)

    def key_for(self, method: str, uri: str) -> str | None:
        """None if no route matches, or if the path is too long or can be read in two ways."""
        raw = uri.partition("?")[0]
        if len(raw) > _MAX_PATH:
            return None
        if not method or not raw.startswith("/") or _AMBIGUOUS_UNDECODED.search(raw):
            return None
        try:
            path = unquote(raw, errors="strict")
        except UnicodeError:
            return None
        if _AMBIGUOUS.search(path) or _ENDLESS_NUMBER.search(path):
            return None
        method = method.upper()
        rule = self._tree.match(method, path)
        bare = self._tree.match(method, path[:-1]) if path.endswith("/") else None
        # Many servers drop a final slash, and would serve another route than the one that took it.
        if (
            rule
            and bare
            and route_shape(bare.path).rstrip("/") != route_shape(rule.path).rstrip("/")
        ):
            return None
        return rule.key if rule else None
