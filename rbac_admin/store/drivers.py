"""What each driver and server needs before our statements behave on its connections."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from sqlalchemy import Connection, Dialect
from sqlalchemy.exc import DBAPIError

from rbac_admin.store.columns import is_mysql
from rbac_admin.store.faults import NEEDS_UTF8MB4, Unusable, code_of

_SNAPSHOT_ISOLATION = "SESSION.innodb_snapshot_isolation"
_UNKNOWN_VARIABLE = 1193


def autocommits(driver: Any) -> bool:
    """Whether a server's driver commits each statement. MySQL's drivers tell by a method."""
    if hasattr(driver, "get_autocommit"):
        return bool(driver.get_autocommit())
    return getattr(driver, "autocommit", None) is True


def commits_each_statement(connection: Connection) -> bool:
    driver: Any = connection.connection.driver_connection
    if connection.dialect.name == "sqlite":
        automatic = driver.isolation_level is None or getattr(driver, "autocommit", None) is True
        return automatic and not driver.in_transaction
    return autocommits(driver)


def first_row(driver: Any, sql: str) -> Any:
    with closing(driver.cursor()) as cursor:
        cursor.execute(sql)
        return cursor.fetchone()


def is_behind_pooler(driver: Any, dialect: Dialect) -> bool:
    """Whether psycopg's prepared statements could end up with another client, as by PgBouncer.

    A pooler has no one server process to name when we connect, so it makes a number up.
    """
    if dialect.driver != "psycopg":
        return False
    (process,) = driver.execute("SELECT pg_backend_pid()", prepare=False).fetchone()
    driver.rollback()
    return bool(process != driver.info.backend_pid)


def adjust_own(driver: Any, dialect: Dialect) -> None:
    """Set up a new connection that only we use."""
    if not is_mysql(dialect):
        return
    if hasattr(driver, "set_character_set") and driver.character_set_name() != "utf8mb4":
        driver.set_character_set("utf8mb4")
    if getattr(dialect, "is_mariadb", False):
        try:
            first_row(driver, f"SET @@{_SNAPSHOT_ISOLATION} = 0")
        except dialect.loaded_dbapi.Error as error:
            if code_of(error) != _UNKNOWN_VARIABLE:
                raise


@contextmanager
def borrowed(connection: Connection) -> Iterator[None]:
    """Let our statements on the host's connection lock rows that are newer than its snapshot.

    MariaDB would answer by rolling back the host's whole transaction. We need no such protection:
    a change is judged again whenever the head that it locks has moved.
    """
    isolated = _has_snapshot_isolation(connection)
    if isolated:
        connection.exec_driver_sql(f"SET @@{_SNAPSHOT_ISOLATION} = 0")
    try:
        yield
    except UnicodeEncodeError as error:
        if is_mysql(connection.dialect) and error.encoding != "utf-8":
            raise Unusable(NEEDS_UTF8MB4) from None
        raise
    finally:
        if isolated and not (connection.closed or connection.invalidated):
            connection.exec_driver_sql(f"SET @@{_SNAPSHOT_ISOLATION} = 1")


def _has_snapshot_isolation(connection: Connection) -> bool:
    if not getattr(connection.dialect, "is_mariadb", False):
        return False
    try:
        return bool(connection.exec_driver_sql(f"SELECT @@{_SNAPSHOT_ISOLATION}").scalar())
    except DBAPIError as error:
        if code_of(error.orig) != _UNKNOWN_VARIABLE:
            raise
        return False


@contextmanager
def really_begun(connection: Connection) -> Iterator[None]:
    """A host may have told SQLite's driver never to begin a transaction by itself."""
    if not commits_each_statement(connection):
        yield
        return
    connection.exec_driver_sql("BEGIN IMMEDIATE")
    try:
        yield
        # Inside the try: a refused COMMIT leaves the transaction open, and its lock held.
        connection.exec_driver_sql("COMMIT")
    except BaseException:
        with suppress(DBAPIError):
            connection.exec_driver_sql("ROLLBACK")
        raise
