"""Guards on Flask-SocketIO's handlers, whose events pass none of Flask's request hooks."""

import sys
from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any

from werkzeug.exceptions import HTTPException, default_exceptions

from rbac_admin.decorators.checking import Refusal, by_name
from rbac_admin.decorators.passage import Passage, Stop, this_request
from rbac_admin.error_responses import problem
from rbac_admin.errors import SetupError
from rbac_admin.route_guards.plans import plan_of

_WATCHED = "_rbac_watched"

_plan_of_handler = lru_cache(maxsize=1024)(plan_of)


def watch_events(guarded: str) -> None:
    """If Flask-SocketIO is in use, have each handler called as a view is.

    ``socketio.on`` keeps the bare function, and the server may belong to no app yet. So the one
    place left is the method that calls every handler. Those without a guard are left alone.
    """
    server = getattr(sys.modules.get("flask_socketio"), "SocketIO", None)
    if server is None:
        return
    handle = getattr(server, "_handle_event", None)
    if handle is None:
        raise SetupError(f"The guard of {guarded} cannot hold with this version of Flask-SocketIO.")
    if hasattr(handle, _WATCHED):
        return

    @wraps(handle)
    def handle_event(socketio: Any, handler: Any, *args: Any, **kwargs: Any) -> Any:
        return handle(socketio, _watched(socketio, handler), *args, **kwargs)

    setattr(handle_event, _WATCHED, True)
    server._handle_event = handle_event


def _watched(socketio: Any, handler: Callable[..., Any]) -> Callable[..., Any]:
    plan = _plan_of_handler(handler) if isinstance(handler, Hashable) else plan_of(handler)
    if not (plan.guards or plan.called):
        return handler

    def call(*args: Any) -> Any:
        incoming = this_request()
        try:
            return Passage(plan, {}, by_name(handler, args)).run(incoming, lambda: handler(*args))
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
