"""Serving the standalone app under the path in RBAC_PUBLIC_URL."""

import re
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask

from rbac_admin.api.authzen import METADATA
from rbac_admin.support.errors import SetupError
from rbac_admin.support.public_url import public_root

# Every link starts with it, so it must need no escaping, and "//" would lead to another site.
_is_plain = re.compile(r"(/(?!\.\.?(/|$))[\w.~-]+)*", re.ASCII).fullmatch


def public_path(config: Mapping[str, Any]) -> str:
    """Such as ``/access``, or empty."""
    path = urlsplit(public_root(config) or "").path
    if not _is_plain(path):
        raise SetupError(
            "The path in RBAC_PUBLIC_URL must be like /tools/access: ASCII letters, digits and "
            "._~- between single slashes."
        )
    return path


class Subpath:
    """WSGI middleware. Links get the prefix, and a request may come with it or without."""

    def __init__(self, app: Flask, prefix: str) -> None:
        self.app, self._routes, self._prefix = app.wsgi_app, app.url_map, prefix

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if not environ.get("SCRIPT_NAME"):  # Or else the server has mounted the app already.
            environ["SCRIPT_NAME"] = self._prefix
            environ["PATH_INFO"] = self._without_prefix(environ.get("PATH_INFO", ""))
        return self.app(environ, start_response)

    def _without_prefix(self, path: str) -> str:
        if path == METADATA + self._prefix:  # Where AuthZEN looks for it.
            return METADATA
        if not f"{path}/".startswith(f"{self._prefix}/"):
            return path
        rest = path.removeprefix(self._prefix)
        # A route may itself begin like the prefix, as /access/v1/evaluation does under /access.
        methods_at = self._routes.bind("").allowed_methods
        return path if methods_at(path) and not methods_at(rest or "/") else rest
