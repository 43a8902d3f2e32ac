"""Our tables in a new in-memory database, which a host's tests may make thousands of.

Importing Alembic takes longer than all the rest of a first check, so such a database gets a dump
of what the migrations leave. A test holds the two alike.
"""

from functools import cache
from secrets import token_hex

from sqlalchemy import Connection

from rbac_admin.store.tables import PREFIX
from rbac_admin.support.assets import MIGRATIONS

DUMP = MIGRATIONS / "blank_sqlite.sql"

_OURS = f"SELECT 1 FROM sqlite_master WHERE tbl_name GLOB '{PREFIX}*'"


def is_needed(connection: Connection) -> bool:
    """Whether this is SQLite, with nothing under our prefix: not even a table of the host's."""
    return connection.dialect.name == "sqlite" and not connection.exec_driver_sql(_OURS).all()


def create(connection: Connection) -> None:
    """Leave the database as the migrations would."""
    # One by one, since the driver's ``executescript`` would commit the host's transaction.
    for statement in _statements():
        connection.exec_driver_sql(statement)
    # The one value that the migrations draw at random.
    connection.exec_driver_sql("UPDATE rbac_first_run SET nonce = ?", (token_hex(32),))


@cache
def table_names() -> frozenset[str]:
    """Those of every feature, whether or not it is imported."""
    words = (statement.split() for statement in _statements())
    return frozenset(one[2].strip('"') for one in words if one[:2] == ["CREATE", "TABLE"])


@cache
def _statements() -> list[str]:
    return DUMP.read_text(encoding="utf-8").split(";\n")[:-1]
