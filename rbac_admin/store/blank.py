"""Our tables in a new in-memory database, which a host's tests may make thousands of.

The first one in a process is migrated. The others get a copy of what that left, so there is no
second statement of the schema to keep in step.
"""

from collections.abc import Callable
from secrets import token_hex
from typing import Any, NamedTuple

from sqlalchemy import Connection

from rbac_admin.store.tables import PREFIX

_OURS = f"SELECT type, name, sql FROM sqlite_master WHERE tbl_name GLOB '{PREFIX}*' ORDER BY rowid"


class _Blank(NamedTuple):
    definitions: list[str]
    rows: dict[str, list[tuple[Any, ...]]]


_blanks: dict[tuple[str, ...], _Blank] = {}


def is_needed(connection: Connection) -> bool:
    """Whether this is SQLite, with nothing under our prefix: not even a table of the host's."""
    return connection.dialect.name == "sqlite" and not connection.exec_driver_sql(_OURS).all()


def create(
    connection: Connection, revisions: tuple[str, ...], migrate: Callable[[Connection], None]
) -> None:
    """Leave the database as ``migrate``, which runs these revisions, would."""
    blank = _blanks.get(revisions)
    if blank is None:
        migrate(connection)
        _blanks[revisions] = _read(connection)
        return
    for definition in blank.definitions:
        connection.exec_driver_sql(definition)
    for table, rows in blank.rows.items():
        marks = ", ".join("?" * len(rows[0]))
        connection.exec_driver_sql(f"INSERT INTO {table} VALUES ({marks})", rows)
    # The one value that the migrations draw at random.
    connection.exec_driver_sql("UPDATE rbac_first_run SET nonce = ?", (token_hex(32),))


def _read(connection: Connection) -> _Blank:
    found = connection.exec_driver_sql(_OURS).all()
    rows = {
        name: [tuple(row) for row in connection.exec_driver_sql(f"SELECT * FROM {name}")]
        for kind, name, _sql in found
        if kind == "table"
    }
    definitions = [sql for _kind, _name, sql in found if sql]  # A primary key's index has none.
    return _Blank(definitions, {name: some for name, some in rows.items() if some})
