"""URL permissions: which key a method and a path stand for."""

import re
from collections.abc import Iterable
from itertools import zip_longest
from urllib.parse import unquote

from werkzeug.exceptions import HTTPException
from werkzeug.routing import Map, Rule

from rbac_admin.engine.keys import name_fault, quoted
from rbac_admin.engine.records import Permission
from rbac_admin.i18n import _

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_SEGMENT = r"([^\s/<>?#%;\\]|<((int|path|string|uuid):)?[A-Za-z_]\w*>)+"
_ROUTE = re.compile(rf"({'|'.join(_METHODS)}) (/|(/{_SEGMENT})+/?)")
# Servers disagree on what these mean, so the one behind the proxy might serve another route than
# the one that we checked.
_AMBIGUOUS = re.compile(r"//|/\.\.?(/|$)|[\\;\x00-\x1f\x7f]|%[0-9a-fA-F]{2}")


def route_fault(route: str) -> str | None:
    """Say why the text is not a route, or None if it is one."""
    if fault := name_fault(route):
        return fault
    if _ROUTE.fullmatch(route):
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
        routes = [(*p.route.split(" "), p.key) for p in permissions if p.route]
        # GET also answers HEAD, so a route for HEAD itself has to come first.
        routes.sort(key=lambda route: (route[0] != "HEAD", route))
        rules = [Rule(path, methods=[method], endpoint=key) for method, path, key in routes]
        self._adapter = Map(rules, merge_slashes=False).bind("")

    def key_for(self, method: str, uri: str) -> str | None:
        """None if no route matches, or if the path can be read in more than one way."""
        raw = uri.partition("?")[0]
        if not method or not raw.startswith("/") or "#" in raw or "%2f" in raw.lower():
            return None
        try:
            path = unquote(raw, errors="strict")
        except UnicodeError:
            return None
        if _AMBIGUOUS.search(path):
            return None
        rule = self._match(method, path)
        if rule and path.endswith("/") and not rule.rule.endswith("/"):
            # A catch-all took the slash; many servers would drop it and serve a narrower route.
            without_slash = self._match(method, path[:-1])
            if without_slash and without_slash.endpoint != rule.endpoint:
                return None
        return str(rule.endpoint) if rule else None

    def _match(self, method: str, path: str) -> Rule | None:
        try:
            return self._adapter.match(path, method, return_rule=True)[0]
        except (HTTPException, UnicodeError):
            return None
