"""The address of the page on show, and addresses made from it."""

import re
from functools import cache
from hashlib import sha256
from typing import TypeVar
from urllib.parse import parse_qsl, quote, urlencode

from flask import abort, current_app, request, url_for
from werkzeug.datastructures import ImmutableMultiDict
from werkzeug.exceptions import RequestEntityTooLarge

from rbac_admin.support.assets import STATIC
from rbac_admin.support.i18n import _

T = TypeVar("T")

# Browsers read "//" and "/\" as another site, and drop white space before they look.
_is_local = re.compile(r"/(?![/\\])[\x21-\x7e]*").fullmatch
# Servers refuse a longer request line, so no page was ever shown at such an address.
_MAX_URL = 32_768


def local_url(url: str | None) -> str | None:
    """The URL if it is a path on this site, and so safe to redirect to."""
    # The query is decoded later, past the check of the request's own text for a NUL.
    fits = url and len(url) <= _MAX_URL and "%00" not in url
    return url if url and fits and _is_local(url) else None


def shortened(url: str, limit: int) -> str | None:
    """The URL, less its longest arguments until it fits. None if its path is too long."""
    if len(url) <= limit:
        return url
    path, _mark, query = url.partition("#")[0].partition("?")
    room, arguments, kept = limit - len(path), query.split("&"), set()
    if room < 0:
        return None
    for index in sorted(range(len(arguments)), key=lambda index: len(arguments[index])):
        room -= len(arguments[index]) + 1
        if room < 0:
            break
        kept.add(index)
    query = "&".join(arguments[index] for index in sorted(kept))
    return f"{path}?{query}" if query else path


def here() -> str:
    """The page that the viewer is looking at; during a write, the one that the form was on."""
    try:
        return local_url(request.form.get("_here")) or requested()
    except RequestEntityTooLarge:  # The page that says so has forms too.
        return requested()


def requested() -> str:
    """The path and query of this request."""
    query = urlencode(list(request.args.items(multi=True)))
    return quote(request.script_root + request.path) + (f"?{query}" if query else "")


def here_path() -> str:
    return here().partition("?")[0]


def _here_query() -> list[tuple[str, str]]:
    return parse_qsl(here().partition("?")[2])


def argument(name: str) -> str:
    """A query argument of ``here()``, so that a list keeps its filters beside a refused form."""
    return ImmutableMultiDict(_here_query()).get(name, "")


def url_with(**changes: object) -> str:
    """``here()`` with some query arguments replaced; None removes one."""
    kept = [(key, value) for key, value in _here_query() if key not in changes]
    query = urlencode([*kept, *((k, str(v)) for k, v in changes.items() if v is not None)])
    return here_path() + (f"?{query}" if query else "")


def found(thing: T | None) -> T:
    """The thing that the URL names, or a 404 page if there is none."""
    if thing is None:
        abort(404, _("It may have been renamed or deleted."))
    return thing


def asset(filename: str) -> str:
    """The URL of a file in static/. It changes with the file, so browsers may keep it."""
    version = _version.__wrapped__ if current_app.debug else _version
    return url_for("rbac.static", filename=filename, v=version(filename))


@cache
def _version(filename: str) -> str:
    return sha256((STATIC / filename).read_bytes()).hexdigest()[:10]


def is_embedded() -> bool:
    """Whether a host's page frames this one. It then has no side bar, and links to no other."""
    return request.blueprint == "rbac.share"


def in_a_tenant() -> bool:
    """Whether this is one of a tenant's pages. A host may give those a layout of their own."""
    return request.blueprint == "rbac.tenant"
