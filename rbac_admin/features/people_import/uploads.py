"""Uploaded files between their preview and their saving, where any worker can find them."""

from datetime import timedelta
from secrets import token_hex

from sqlalchemy import Column, ColumnElement, Connection, Integer, LargeBinary, Table, select

from rbac_admin.store.columns import Moment, Name
from rbac_admin.store.database import Database
from rbac_admin.store.tables import metadata
from rbac_admin.support import clock

KEPT_FOR = timedelta(days=1)
# A whole file could be more than MySQL takes in one statement.
_PIECE = 2**20
# The position of the row that replaces a saved file. Its content is the revision.
_RECEIPT = -1

table = Table(
    "rbac_uploads",
    metadata,
    Column("id", Name(32), primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("time", Moment, nullable=False),
    Column("content", LargeBinary(_PIECE), nullable=False),
)


def keep(database: Database, content: bytes) -> str:
    """Store a file and return its id. Abandoned uploads are deleted at the same time."""
    upload_id, now = token_hex(16), clock.now()
    with database.transaction() as connection:
        connection.execute(table.delete().where(table.c.time < now - KEPT_FOR))
    with database.transaction() as connection:
        for position, start in enumerate(range(0, len(content) or 1, _PIECE)):
            piece = content[start : start + _PIECE]
            row = {"id": upload_id, "position": position, "time": now, "content": piece}
            connection.execute(table.insert(), row)
    return upload_id


def _pieces(upload_id: str) -> ColumnElement[bool]:
    return (table.c.id == upload_id) & (table.c.position != _RECEIPT)


def _kept(upload_id: str) -> ColumnElement[bool]:
    return _pieces(upload_id) & (table.c.time >= clock.now() - KEPT_FOR)


def is_kept(database: Database, upload_id: str) -> bool:
    with database.reading() as connection:
        return bool(connection.scalar(select(table.c.id).where(_kept(upload_id)).limit(1)))


def load(database: Database, upload_id: str) -> bytes | None:
    query = select(table.c.content).where(_kept(upload_id))
    with database.reading() as connection:
        pieces = connection.scalars(query.order_by(table.c.position)).all()
    return b"".join(pieces) if pieces else None


def discard(database: Database, upload_id: str) -> None:
    with database.transaction() as connection:
        connection.execute(table.delete().where(_pieces(upload_id)))


def mark_saved(upload_id: str, revision: int, connection: Connection) -> None:
    """Replace the file with a receipt, so that a second Save can tell what the first one did."""
    connection.execute(table.delete().where(table.c.id == upload_id))
    row = {"id": upload_id, "position": _RECEIPT, "time": clock.now(), "content": b"%d" % revision}
    connection.execute(table.insert(), row)


def saved_as(database: Database, upload_id: str) -> int | None:
    """The revision that saved the file, if one has."""
    query = select(table.c.content).where(table.c.id == upload_id, table.c.position == _RECEIPT)
    with database.reading() as connection:
        receipt = connection.scalar(query)
    return int(receipt) if receipt else None
