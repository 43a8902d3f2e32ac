"""Reading tables by name, such as that of the users in Flask-Security and Flask-AppBuilder."""

from collections import Counter
from typing import Any

from sqlalchemy import Connection, MetaData, Table, select

from rbac_admin.changes.fields import nearest
from rbac_admin.engine.keys import quoted
from rbac_admin.formats.converters.conversion import Conversion
from rbac_admin.formats.converters.database import text_of
from rbac_admin.support.errors import SetupError


def table_named(connection: Connection, name: str) -> Table:
    """The name may start with a schema and a dot."""
    schema, _dot, own = name.rpartition(".")
    return Table(
        own, MetaData(), schema=schema or None, autoload_with=connection, resolve_fks=False
    )


def rows_of(connection: Connection, table: Table, *names: str) -> list[Any]:
    """These columns, in the order of the first."""
    for name in names:
        if name not in table.c:
            hint = nearest(name, table.c.keys())
            raise SetupError(f"The table {table.name} has no column {quoted(name)}.{hint}")
    columns = [table.c[name] for name in names]
    return list(connection.execute(select(*columns).order_by(columns[0])))


def add_users(
    result: Conversion, connection: Connection, table: Table, key: str, id_column: str
) -> dict[object, str]:
    """Returns each user's id by the column ``key``, which other tables refer to."""
    rows = rows_of(connection, table, key, id_column, "active")
    uses = Counter(text_of(row[1]) for row in rows)
    ids = {}
    for row_key, value, active in rows:
        id, place = text_of(value), f"{table.name} {row_key}, {id_column}"
        if id and uses[id] > 1:
            result.leave_out(place, f"Several users have the id {quoted(id)}.")
        if result.add_user(id, place, enabled=bool(active) and uses[id] == 1) and uses[id] == 1:
            ids[row_key] = id
    return ids
