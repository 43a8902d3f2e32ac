"""How our routes enter an app's URL map: cheaply, and with a host where they need one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from flask import Flask, has_request_context, request
from werkzeug.routing import Rule

from rbac_admin.errors import SetupError
from rbac_admin.pages.mounting.settings import MountSettings

_VARIABLE = "rbac_host"


class _LateRule(Rule):
    """Werkzeug compiles two URL builders for each rule, which is most of the cost of adding it."""

    def _compile_builder(self, append_unknown: bool = True) -> Callable[..., tuple[str, str]]:
        compile_now = super()._compile_builder
        builder: Callable[..., tuple[str, str]] | None = None

        def build(rule: Rule, /, **values: Any) -> tuple[str, str]:
            nonlocal builder
            builder = builder or compile_now(append_unknown)
            return builder(rule, **values)

        return build


@contextmanager
def our_rules(app: Flask) -> Iterator[None]:
    """For the block that adds our routes. A host's own class of rule is left as it is."""
    theirs = app.url_rule_class
    if theirs is Rule:
        app.url_rule_class = _LateRule
    try:
        with _on_our_host(app):
            yield
    finally:
        app.url_rule_class = theirs


@contextmanager
def _on_our_host(app: Flask) -> Iterator[None]:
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
