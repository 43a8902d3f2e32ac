"""Creating and upgrading our tables, safely when several workers start at once."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from hashlib import md5
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, inspect, select, table

from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.store import blank, tables
from rbac_admin.store.autogenerate import include_name as include_name
from rbac_admin.store.columns import is_mysql
from rbac_admin.store.database import Database
from rbac_admin.store.locks import QueryLock
from rbac_admin.store.tables import VERSION_TABLE
from rbac_admin.support.assets import MIGRATIONS
from rbac_admin.support.errors import SetupError, Unavailable
from rbac_admin.support.i18n import _

if TYPE_CHECKING:
    from alembic.config import Config

# Alembic keeps the running migration in module globals.
_alembic = QueryLock()
VIEW = "rbac_effective_permissions"
_POSTGRES_LOCK = 0x72626163
# Ten minutes in all, in waits that are shorter than a driver's read time-out.
_MYSQL_WAITS, _MYSQL_WAIT_SECONDS = 300, 2


def known_revisions() -> list[str]:
    """Oldest first, from the files' names: importing Alembic would slow every worker's start."""
    return sorted(name[:4] for name in os.listdir(MIGRATIONS / "versions") if name[:4].isdigit())


def is_current(database: Database) -> bool:
    """Raises ``SetupError`` for a database that a later release has migrated."""
    revisions = known_revisions()
    with database.reading() as connection:
        if not inspect(connection).has_table(VERSION_TABLE):
            return False
        version = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
    if version and version not in revisions:
        raise SetupError(
            f"The database has the schema {version!r}, which is newer than this rbac-admin "
            "knows. Install the newer release, or restore a backup made with this one."
        )
    return version == revisions[-1]


def upgrade(database: Database, *, rebuild_empty: bool = False) -> bool:
    """Migrate to the newest schema. Says whether the database was behind.

    ``rebuild_empty`` also replaces tables of ours that are all empty, as a host's ``create_all``
    leaves them. It is not the default, because a restore begins with the same.
    """
    if is_current(database):
        return False
    # MySQL commits at each CREATE, which would save what a test suite means to roll back.
    apart = is_mysql(database.engine.dialect) and database.suite_connection()
    transaction = database.own_transaction() if apart else database.transaction(host_commits=True)
    with (
        _alembic.current(),
        transaction as connection,
        _one_at_a_time(connection),
    ):
        _drop_leftovers(connection, rebuild_empty)
        if database.has_one_connection and blank.is_needed(connection):
            blank.create(connection)
        else:
            _migrate(connection)
    return True


def drop_view(connection: Connection) -> None:
    connection.exec_driver_sql(f"DROP VIEW IF EXISTS {VIEW}")


def _drop_leftovers(connection: Connection, empty_tables_too: bool) -> None:
    """A host that reflects its database drops and creates our tables too, but not the view."""
    found = inspect(connection)
    ours = [table(name) for name in found.get_table_names() if name in blank.table_names()]
    if ours and not empty_tables_too:
        return
    if any(connection.execute(select(1).select_from(one).limit(1)).first() for one in ours):
        return
    if VIEW in found.get_view_names():
        drop_view(connection)
    for one in ours:
        connection.exec_driver_sql(f"DROP TABLE {one.name}")


def _migrate(connection: Connection) -> None:
    from alembic import command

    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, "head")


def _config() -> "Config":
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


@contextmanager
def _one_at_a_time(connection: Connection) -> Iterator[None]:
    if is_mysql(connection.dialect):
        # Earlier releases take the same name. MySQL 9.6 has no MD5() to work it out with.
        database = connection.exec_driver_sql("SELECT DATABASE()").scalar() or ""
        lock = f"'rbac_{md5(database.encode(), usedforsecurity=False).hexdigest()}'"
        take = f"SELECT GET_LOCK({lock}, {_MYSQL_WAIT_SECONDS})"
        if not any(connection.exec_driver_sql(take).scalar() for _wait in range(_MYSQL_WAITS)):
            raise Unavailable(_("Another process is still migrating the database."))
        try:
            yield
            # The next in line must see the new version, so it is saved before the lock goes.
            connection.exec_driver_sql("COMMIT")
        finally:
            connection.exec_driver_sql(f"SELECT RELEASE_LOCK({lock})")
        return
    driver: Any = connection.connection.driver_connection
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_POSTGRES_LOCK})")
    elif not driver.in_transaction:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    yield


# A migration gives each of these a row that must stay, and that holds no policy.
_KEPT = {tables.VERSION_TABLE, "rbac_first_run", "rbac_directory_turns", tables.head.name}


def empty_tables(connection: Connection, hosts_tables: Collection[str]) -> None:
    """It goes by the database's names, since a feature that is off has not defined its tables."""
    names = {n for n in inspect(connection).get_table_names() if n.startswith(tables.PREFIX)}
    if tables.head.name not in names:
        return
    connection.execute(tables.head.update().values(revision=0, digest="0" * 64))
    for name in sorted(names - _KEPT - set(hosts_tables)):
        connection.execute(table(name).delete())
    built_in = [{"key": key, "description": "", "kind": "operation"} for key in ADMIN_KEYS]
    connection.execute(tables.permissions.insert(), built_in)
