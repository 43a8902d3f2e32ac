"""How people files with certain headings were last read on the import page."""

from collections.abc import Iterable
from contextlib import suppress
from hashlib import sha256

import msgspec
from sqlalchemy import Column, Table, select
from sqlalchemy.exc import IntegrityError

from rbac_admin.store.columns import LongText, Name
from rbac_admin.store.database import Database
from rbac_admin.store.tables import metadata

table = Table(
    "rbac_import_choices",
    metadata,
    Column("headings", Name(64), primary_key=True),
    Column("choices", LongText, nullable=False),
)


def key_of(headings: Iterable[str]) -> str:
    """Equal for the same headings in any order or case."""
    return sha256(msgspec.json.encode(sorted(map(str.casefold, headings)))).hexdigest()


def recall(database: Database, key: str) -> str | None:
    with database.reading() as connection:
        kept: str | None = connection.scalar(select(table.c.choices).where(table.c.headings == key))
    return kept


def remember(database: Database, key: str, choices: str | None) -> None:
    """Store the choices for these headings. None forgets them."""
    with database.transaction() as connection:
        connection.execute(table.delete().where(table.c.headings == key))
    if choices:
        # Someone else may be saving a file with the same headings at the same moment.
        with database.transaction() as connection, suppress(IntegrityError):
            connection.execute(table.insert(), {"headings": key, "choices": choices})
