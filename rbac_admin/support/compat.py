"""The one place for other libraries' private names, and for calls that differ between versions."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import IO, Any

from flask import Flask, Response, current_app
from flask.globals import app_ctx
from flask.typing import ResponseReturnValue
from sqlalchemy import ClauseElement, Connection, Engine, Pool
from sqlalchemy.orm import Session
from werkzeug.exceptions import HTTPException

from rbac_admin.support.errors import SetupError

# From Flask 3.2, the methods that serve a request take its context first.
_TAKES_CONTEXT = "ctx" in signature(Flask.handle_http_exception).parameters
_WRAPS_HANDLERS = "_rbac_wraps_handlers"


def handle_http_exception(error: HTTPException) -> ResponseReturnValue | HTTPException:
    """What the app's error handlers make of an error."""
    handle: Callable[..., ResponseReturnValue | HTTPException] = current_app.handle_http_exception
    return handle(*_context(), error)


def default_options_response() -> Response:
    return current_app.make_default_options_response(*_context())


def _context() -> tuple[Any, ...]:
    return (app_ctx._get_current_object(),) if _TAKES_CONTEXT else ()  # type: ignore[attr-defined]


def wrap_event_handlers(socketio: Any, wrap: Callable[[Any], Any]) -> None:
    """Have one ``SocketIO`` object call ``wrap(handler)`` in place of each handler.

    Its public tables will not do: they may be filled at any time, a namespace may choose its own
    handlers, and nothing public runs between the choice of a handler and its call.
    """
    handle = getattr(socketio, "_handle_event", None)
    if hasattr(handle, _WRAPS_HANDLERS):
        return  # It serves several apps.
    if handle is None or next(iter(signature(handle).parameters), None) != "handler":
        raise SetupError(
            "rbac-admin cannot guard events with this version of Flask-SocketIO. Upgrade "
            "rbac-admin, or install Flask-SocketIO 5.7."
        )

    @wraps(handle)
    def handle_event(handler: Any, *args: Any, **kwargs: Any) -> Any:
        return handle(wrap(handler), *args, **kwargs)

    setattr(handle_event, _WRAPS_HANDLERS, True)
    socketio._handle_event = handle_event


def bind_while_flushing(session: Session, statement: ClauseElement) -> Engine | Connection:
    """Where a write would go. SQLAlchemy's recipe for replicas tells one by a private flag.

    If that flag goes, no router can read it either.
    """
    flushing, session._flushing = getattr(session, "_flushing", False), True
    try:
        return session.get_bind(None, clause=statement)
    finally:
        session._flushing = flushing


def creator_of(pool: Pool) -> object:
    """What makes the pool's connections. None if that cannot be told, which counts as a host's."""
    return getattr(pool, "_creator", None)


def open_sheet_markup(sheet: Any) -> IO[bytes]:
    """The XML of a sheet that openpyxl streams, which otherwise hides merged cells."""
    if not hasattr(sheet, "_get_source"):
        raise SetupError("rbac-admin cannot read workbooks with this openpyxl. Install 3.1.")
    source: IO[bytes] = sheet._get_source()
    return source
