"""How our routes enter an app's URL map: with a host where they need one."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from flask import Flask, has_request_context, request

from rbac_admin.support.errors import SetupError
from rbac_admin.support.settings import SettingsGroup

_VARIABLE = "rbac_host"


@contextmanager
def our_rules(app: Flask) -> Iterator[None]:
    """The routes that the block adds answer at ``RBAC_HOST``, or else at every host name.

    Under ``Flask(host_matching=True)`` a route with no host would match nothing.
    """
    host = MountSettings.read(app.config).host
    if not app.url_map.host_matching:
        if host:
            raise SetupError("RBAC_HOST needs an app made with Flask(host_matching=True).")
        yield
        return
    if host and not set(host).isdisjoint("<>/ "):
        raise SetupError(f"RBAC_HOST is one host name, such as admin.example.com, not {host!r}.")
    theirs, rule_class = set(app.view_functions), app.url_rule_class
    pattern = host.lower() if host else f"<{_VARIABLE}>"
    app.url_rule_class = partial(rule_class, host=pattern)  # type: ignore[assignment]
    try:
        yield
    finally:
        app.url_rule_class = rule_class
    if not host:
        app.url_value_preprocessors[None].insert(0, _drop_host)
        app.url_defaults(partial(_add_host, app, app.view_functions.keys() - theirs))


def _drop_host(_endpoint: str | None, values: dict[str, Any] | None) -> None:
    if values:
        values.pop(_VARIABLE, None)


def _add_host(app: Flask, ours: set[str], endpoint: str, values: dict[str, Any]) -> None:
    if endpoint in ours:
        host = request.host.lower() if has_request_context() else app.config["SERVER_NAME"]
        values[_VARIABLE] = host


class MountSettings(SettingsGroup, frozen=True):
    pages: bool = True
    host: str | None = None
