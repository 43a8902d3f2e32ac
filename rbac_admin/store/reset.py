"""Putting our tables back as the migrations leave them, for a host's tests."""

from collections.abc import Collection

from sqlalchemy import Connection, inspect, table

from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.store import tables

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
