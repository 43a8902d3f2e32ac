"""Guards on Flask-SocketIO's handlers, whose events pass none of Flask's request hooks."""

from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from importlib.util import find_spec
from typing import Any

from flask import Flask
from werkzeug.exceptions import HTTPException, default_exceptions

from rbac_admin.guards.checking import Refusal, by_name
from rbac_admin.guards.guarded_call import GuardedCall, Stop, this_request
from rbac_admin.guards.plans import plan_of
from rbac_admin.guards.refusals import problem
from rbac_admin.guards.wrappers import own
from rbac_admin.support import compat
from rbac_admin.support.errors import SetupError

_plan_of_handler = lru_cache(maxsize=1024)(plan_of)


class _Extensions(dict[str, Any]):
    """Replaces ``app.extensions``, the only place to see a ``SocketIO`` before its first event."""

    def __setitem__(self, name: str, extension: Any) -> None:
        if name == "socketio":
            _watch(extension)
        super().__setitem__(name, extension)


def watch_events(app: Flask) -> None:
    """Enforce guards on the app's Flask-SocketIO handlers, including those added later.

    ``socketio.on`` keeps the bare function, so a guard written above it would never run.
    """
    if find_spec("flask_socketio") is None:
        return
    if (socketio := app.extensions.get("socketio")) is not None:
        _refuse_earlier_servers(app, socketio)
        _watch(socketio)
    app.extensions = _Extensions(app.extensions)


def _watch(socketio: Any) -> None:
    compat.wrap_event_handlers(socketio, partial(_watched, socketio))


def _refuse_earlier_servers(app: Flask, socketio: Any) -> None:
    """Look for an earlier ``SocketIO`` by its middleware: the app remembers only the last one."""
    layer: Any = app.wsgi_app
    while layer is not None and not isinstance(layer, Flask):
        if own(layer, "flask_app") is app and own(layer, "engineio_app") is not socketio.server:
            raise SetupError("This app has several SocketIO servers. Call RBAC(app) before them.")
        layer = own(layer, "wsgi_app") or own(layer, "app")


def _watched(socketio: Any, handler: Callable[..., Any]) -> Callable[..., Any]:
    plan = _plan_of_handler(handler) if isinstance(handler, Hashable) else plan_of(handler)
    if not (plan.guards or plan.called):
        return handler

    def call(*args: Any) -> Any:
        incoming = this_request()
        try:
            return GuardedCall(plan, {}, by_name(handler, args)).run(
                incoming, lambda: handler(*args)
            )
        except Stop as stop:
            why = stop.why
        if incoming.event["message"] == "connect":
            return False  # Anything else, even what an error handler returns, would accept it.
        if isinstance(why, HTTPException):
            raise why
        assert isinstance(why, Refusal)
        if socketio.exception_handlers.get(incoming.namespace, socketio.default_exception_handler):
            raise default_exceptions[why.status](why.detail)
        return problem(why.status, why.detail, **why.more).json

    return call
