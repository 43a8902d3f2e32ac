"""Saying truly what went wrong in the database, in words that are safe to show."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from blinker import Signal
from flask import current_app, has_app_context
from sqlalchemy.exc import DBAPIError, OperationalError, SQLAlchemyError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from rbac_admin.support.errors import SetupError, Unavailable
from rbac_admin.support.i18n import N_, _

T = TypeVar("T")

log = logging.getLogger("rbac_admin.store")
# Sent by the app, for its metrics.
database_failed = Signal()


class Unusable(SetupError, Unavailable):
    """Trying again will not help, and the message names the fix. Requests answer 503."""


_BUSY = N_("The access-control database is busy. Try again shortly.")
_UNREACHABLE = N_("The access-control database cannot be reached. Try again shortly.")
_OVERTAKEN = N_("Another change was saved after this transaction began. Try again in a new one.")
_ABORTED = N_("An earlier statement in this transaction failed. Roll back and try again.")
_TABLES_ARE_NEWER = N_(
    "Our tables were created after this transaction began, so MySQL keeps them "
    "from it. Roll back and try again, or run the upgrade command beforehand."
)
_OTHER = N_("The access-control database reported an error. The server's log has the cause.")

# Each code is PostgreSQL's SQLSTATE, MySQL's number or SQLite's name.
_PASSING: dict[str, set[object]] = {
    _BUSY: {"55P03", "40P01", "53300", 1040, 1203, 1205, 1213, "SQLITE_BUSY", "SQLITE_LOCKED"},
    _UNREACHABLE: {"57P01", "57P02", "57P03", 2002, 2003, 2005, 2006, 2013, "SQLITE_CANTOPEN"},
    _OVERTAKEN: {"40001", 1020},
    _ABORTED: {"25P02"},
    _TABLES_ARE_NEWER: {1412},
}
NEEDS_UTF8MB4 = (
    "The connection's character set cannot hold this text. Put charset=utf8mb4 in the database URL."
)
_MISSING_TABLE: set[object] = {"42P01", 1146, "no such table"}
_LASTING: dict[str, set[object]] = {
    "An rbac-admin table is missing. If a restore is running, let it finish. Otherwise restore a "
    "backup; or, to start with an empty policy, drop every rbac_ table and view that is left and "
    "run the upgrade command.": _MISSING_TABLE,
    "The database is read-only. Point the app's default database at the primary.": {
        *("25006", 1290, 1792, 1836, "SQLITE_READONLY")
    },
    "The database refused the account. Check its password, and that it may read and write the "
    "rbac_ tables, and create tables and views when there is a migration to run.": {
        *("42501", "28000", "28P01", 1044, 1045, 1142, 1698)
    },
    "There is no database or schema to keep our tables in. Create the one that the URL or the "
    "search_path names.": {"3D000", "3F000", 1046, 1049},
    NEEDS_UTF8MB4: {1267, 1300, 1366, 3988},
}


@contextmanager
def failing_closed() -> Iterator[None]:
    """Turn a database fault into ``Unavailable``, whose message is safe to show."""
    try:
        yield
    except SQLAlchemyError as error:
        # SQLAlchemy's own message would put the statement's values into the log.
        cause = error.orig if isinstance(error, DBAPIError) else error
        log.error("The database failed: %s: %r", type(cause).__name__, str(cause))
        if has_app_context():
            database_failed.send(current_app._get_current_object())  # type: ignore[attr-defined]
        message = _cause_in_words(error)
        raise (Unusable(message) if message in _LASTING else Unavailable(_(message))) from error


def again_if_dead(read: Callable[[], T], is_ours: Callable[[], bool] = lambda: True) -> T:
    """Read, and once more if a pooled connection had died. The pool drops its fellows too.

    ``is_ours`` is false where the connection was the host's, whose transaction died with it.
    """
    try:
        return read()
    except DBAPIError as error:
        if not (error.connection_invalidated and is_ours()):
            raise
    return read()


def _cause_in_words(error: SQLAlchemyError) -> str:
    if not isinstance(error, DBAPIError):
        return _BUSY if isinstance(error, PoolTimeout) else _OTHER
    code = code_of(error.orig)
    for message, codes in (_LASTING | _PASSING).items():
        if code in codes:
            return message
    never_connected = isinstance(error, OperationalError) and error.statement is None and not code
    return _UNREACHABLE if error.connection_invalidated or never_connected else _OTHER


def is_missing_table(error: DBAPIError) -> bool:
    return code_of(error.orig) in _MISSING_TABLE


def code_of(error: BaseException | None) -> object:
    """The server's code for a driver's error, if it has one."""
    if name := getattr(error, "sqlite_errorname", None):
        if str(error).startswith("no such table"):
            return "no such table"
        return "_".join(name.split("_")[:2])
    if error and error.args and isinstance(error.args[0], int):
        return error.args[0]
    return getattr(error, "sqlstate", None) or getattr(error, "pgcode", None)
