"""Our tables in a new in-memory database, which a host's tests may make thousands of.

The first one is migrated. The others get a copy of what that left, so there is no second statement
of the schema to keep in step. For later processes the copy is kept with our bytecode, where and
when Python would write that, since importing Alembic takes longer than all the rest.
"""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from importlib.util import cache_from_source
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

import msgspec
import sqlalchemy
from sqlalchemy import Connection

from rbac_admin.assets import MIGRATIONS
from rbac_admin.store.tables import PREFIX

_OURS = f"SELECT type, name, sql FROM sqlite_master WHERE tbl_name GLOB '{PREFIX}*' ORDER BY rowid"


class _Blank(NamedTuple):
    # The digest of all that it was made from.
    origin: str
    definitions: list[str]
    rows: dict[str, list[tuple[Any, ...]]]


_blanks: dict[tuple[str, ...], _Blank] = {}
_FILE = Path(cache_from_source(__file__)).with_suffix(".json")


def is_needed(connection: Connection) -> bool:
    """Whether this is SQLite, with nothing under our prefix: not even a table of the host's."""
    return connection.dialect.name == "sqlite" and not connection.exec_driver_sql(_OURS).all()


def create(
    connection: Connection, revisions: tuple[str, ...], migrate: Callable[[Connection], None]
) -> None:
    """Leave the database as ``migrate``, which runs these revisions, would."""
    blank = _blanks.get(revisions) or _stored(revisions)
    if blank is None:
        migrate(connection)
        blank = _read(connection, _origin(revisions))
        _store(blank)
    else:
        for definition in blank.definitions:
            connection.exec_driver_sql(definition)
        for table, rows in blank.rows.items():
            marks = ", ".join("?" * len(rows[0]))
            connection.exec_driver_sql(f"INSERT INTO {table} VALUES ({marks})", rows)
    _blanks[revisions] = blank
    # The one value that the migrations draw at random. No database keeps the one in the copy.
    connection.exec_driver_sql("UPDATE rbac_first_run SET nonce = ?", (token_hex(32),))


def _origin(revisions: tuple[str, ...]) -> str:
    digest = sha256(f"{sqlalchemy.__version__} {revisions}".encode())
    for file in sorted(MIGRATIONS.rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _stored(revisions: tuple[str, ...]) -> _Blank | None:
    try:
        blank = msgspec.json.decode(_FILE.read_bytes(), type=_Blank)
    except (OSError, ValueError, msgspec.DecodeError):
        return None
    return blank if blank.origin == _origin(revisions) else None


def _store(blank: _Blank) -> None:
    if sys.dont_write_bytecode:
        return
    partial = _FILE.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        partial.write_bytes(msgspec.json.encode(blank))
        partial.replace(_FILE)


def _read(connection: Connection, origin: str) -> _Blank:
    found = connection.exec_driver_sql(_OURS).all()
    rows = {
        name: [tuple(row) for row in connection.exec_driver_sql(f"SELECT * FROM {name}")]
        for kind, name, _sql in found
        if kind == "table"
    }
    definitions = [sql for _kind, _name, sql in found if sql]  # A primary key's index has none.
    return _Blank(origin, definitions, {name: some for name, some in rows.items() if some})
