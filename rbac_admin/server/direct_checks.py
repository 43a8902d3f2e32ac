"""``POST /check`` without Flask's request machinery, which costs several times what a check does.

It takes only the ordinary call: a service's token, JSON and no ``explain``. Anything else, and
any bad input, is left to the route, so every refusal is worded in one place.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import msgspec
from flask import Flask, got_request_exception, request_finished, request_started
from werkzeug.middleware.proxy_fix import ProxyFix

from rbac_admin.api import auth, checks, parsing
from rbac_admin.api.endpoints import V1
from rbac_admin.engine.keys import CHECK_RBAC
from rbac_admin.features.accounts import tokens
from rbac_admin.guards.check_record import Origin, direct_call
from rbac_admin.guards.discovery import OUR_VIEWS
from rbac_admin.guards.refusals import API_BLUEPRINT, failure_of, problem
from rbac_admin.guards.watched import view_of
from rbac_admin.installation import Installation
from rbac_admin.server.subpath import Subpath, public_path
from rbac_admin.standalone import HTTPS_ONLY, StandaloneSettings
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import Unavailable

_PATH, _ENDPOINT = f"{V1}/check", f"{API_BLUEPRINT}.check"
_JSON = ("application/json", "application/json; charset=utf-8", "application/json;charset=utf-8")
# Flask's requests are what wakes the background workers, so one check goes that way now and then.
_THROUGH_FLASK_EVERY = 1.0
_OWN_HOOKS = ("rbac_admin.", "flask_login.")

_encode = msgspec.json.Encoder().encode


class Call(NamedTuple):
    environ: Mapping[str, Any]
    body: bytes


class Reply(NamedTuple):
    status: int
    headers: list[tuple[str, str]]
    body: bytes


class DirectChecks:
    def __init__(self, installation: Installation) -> None:
        self._installation, app = installation, installation.app
        self._paths = {_PATH, public_path(app.config) + _PATH} if _is_as_we_made_it(app) else set()
        self._has_proxy = StandaloneSettings.read(app.config).proxy_count > 0
        self._flasks_turn = 0.0

    def takes(self, environ: Mapping[str, Any]) -> bool:
        is_ordinary = (
            environ["PATH_INFO"] in self._paths
            and environ["REQUEST_METHOD"] == "POST"
            and environ.get("CONTENT_TYPE", "").lower() in _JSON
            and environ.get("HTTP_AUTHORIZATION", "").startswith("Bearer ")
            and int(environ["CONTENT_LENGTH"]) <= self._installation.settings.max_request_bytes
            and not (environ["QUERY_STRING"] or "HTTP_COOKIE" in environ)
        )
        if is_ordinary and (now := time.monotonic()) >= self._flasks_turn:
            self._flasks_turn = now + _THROUGH_FLASK_EVERY
            return False
        return is_ordinary

    def answer(self, calls: Sequence[Call]) -> list[Reply | None]:
        """One read of the revision, and of each token, serves them all. None is for the route."""
        installation, replies = self._installation, list[Reply | None]()
        callers: dict[str, str | None] = {}
        with installation.app.app_context():
            try:
                state = installation.latest()
                for call in calls:
                    if (header := call.environ["HTTP_AUTHORIZATION"]) not in callers:
                        callers[header] = self._caller(state, header.removeprefix("Bearer "))
                    caller = callers[header]
                    replies.append(self._reply(state, caller, call) if caller else None)
            except Unavailable as error:
                failure = problem(*failure_of(error)[:2])
                kind, body = str(failure.content_type), failure.get_data()
                rest = calls[len(replies) :]
                replies += (Reply(503, self._headers(call, kind, body), body) for call in rest)
        return replies

    def _caller(self, state: PolicyState, token: str) -> str | None:
        """The token's user, if they may check."""
        installation = self._installation
        user = tokens.authenticate(installation, token, state)
        if user is None or installation.people.has_left(state, user):
            return None
        if not state.can(user, CHECK_RBAC):
            return None
        installation.decide(state, user, CHECK_RBAC, None, None, False)  # It counts as a use.
        return user

    def _reply(self, state: PolicyState, caller: str, call: Call) -> Reply | None:
        origin = direct_call.set(Origin(_ENDPOINT, call.environ.get("HTTP_X_REQUEST_ID"), caller))
        try:
            document = parsing.parse_json(call.body, self._installation.settings.max_nesting)
            asked = parsing.convert(document, checks.Check)
            if asked.explain:
                return None
            body = _encode(checks.answer_to(state, asked))
        except Unavailable:
            raise
        except Exception:  # The route meets it again, and reports it.
            return None
        finally:
            direct_call.reset(origin)
        return Reply(200, self._headers(call, "application/json", body), body)

    def _headers(self, call: Call, kind: str, body: bytes) -> list[tuple[str, str]]:
        headers = [("Content-Type", kind), ("Content-Length", str(len(body)))]
        headers += auth.reply_headers(call.environ)
        if self._has_proxy and call.environ.get("HTTP_X_FORWARDED_PROTO", "").endswith("https"):
            headers.append(HTTPS_ONLY)
        return headers


def _is_as_we_made_it(app: Flask) -> bool:
    """Whoever edits ``app.py`` may add a hook, such as a list of allowed addresses. It must run."""
    if app.config["TRUSTED_HOSTS"] or app.config["SERVER_NAME"]:
        return False
    layer: Any = app.wsgi_app
    while type(layer) in (ProxyFix, Subpath):
        layer = layer.app
    is_flasks = getattr(layer, "__func__", None) is Flask.wsgi_app
    is_our_view = view_of(app, _ENDPOINT) is app.extensions[OUR_VIEWS][_ENDPOINT]
    functions = (hook.func if isinstance(hook, partial) else hook for hook in _hooks(app))
    modules = (str(getattr(function, "__module__", "")) for function in functions)
    return is_flasks and is_our_view and all(one.startswith(_OWN_HOOKS) for one in modules)


def _hooks(app: Flask) -> Iterator[object]:
    for registered in (
        *(app.url_value_preprocessors, app.before_request_funcs),
        *(app.after_request_funcs, app.teardown_request_funcs),
    ):
        for scope in (None, API_BLUEPRINT):
            yield from registered.get(scope, ())
    for signal in (request_started, request_finished, got_request_exception):
        yield from signal.receivers_for(app)
