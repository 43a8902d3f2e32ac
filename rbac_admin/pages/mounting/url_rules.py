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

_Builder = Callable[..., tuple[str, str]]

# By all that compiling depends on: the parts and the trace of rules that have no variables.
_parsed: dict[tuple[object, ...], tuple[Any, Any]] = {}
_MOST_PARSED = 2000


class _LateRule(Rule):
    """Werkzeug parses each rule and compiles two URL builders, which is most of the cost of adding
    it. We parse a plain rule once for all apps, and compile a builder when it is first used.
    """

    def compile(self) -> None:
        key = self.rule, self.subdomain, self.host, self.merge_slashes, self.map.host_matching
        if known := _parsed.get(key):
            self._parts, self._trace = known
            self._converters = {}
            self._build = self._compile_builder(False).__get__(self, None)
            self._build_unknown = self._compile_builder(True).__get__(self, None)
            return
        super().compile()
        if not self._converters and len(_parsed) < _MOST_PARSED:
            _parsed[key] = self._parts, self._trace

    def _compile_builder(self, append_unknown: bool = True) -> _Builder:
        return _first_build_unknown if append_unknown else _first_build


def _first_build(rule: Rule, /, **values: Any) -> tuple[str, str]:
    build: _Builder = Rule._compile_builder(rule, False).__get__(rule, None)
    rule._build = build
    return build(**values)


def _first_build_unknown(rule: Rule, /, **values: Any) -> tuple[str, str]:
    build: _Builder = Rule._compile_builder(rule, True).__get__(rule, None)
    rule._build_unknown = build
    return build(**values)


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
