"""Facts in the audit log: what an entry attests besides its changes to records, such as a vote."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

import msgspec
from sqlalchemy import BigInteger, Column, ColumnElement, Connection, Index, Integer, Table, select

from rbac_admin.store.columns import LongText, Name
from rbac_admin.store.tables import metadata

table = Table(
    "rbac_facts",
    metadata,
    Column("revision", BigInteger, primary_key=True, autoincrement=False),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("kind", Name(32), nullable=False),
    Column("target", Name(280), nullable=False),
    Column("related", Name(280)),
    Column("data", LongText, nullable=False),
    Index("rbac_facts_by_target", "target", "revision"),
    Index("rbac_facts_by_related", "related", "revision"),
)
# What the digest covers. A delta's row has one column more, so neither can pass for the other.
COLUMNS = tuple(column for column in table.c if column.key != "revision")


class Fact(msgspec.Struct, frozen=True):
    """Data, never a sentence: ``changes/wording.py`` words it when it is shown."""

    # Such as request_approved; at most 32 characters.
    kind: str
    # With ``related``, whose history lists the entry: user:bob, role:editor, review:7.
    target: str
    related: str | None = None
    # Stored as JSON, so a time is read back as text.
    data: Mapping[str, Any] = {}


def rows_of(facts: Iterable[Fact]) -> list[tuple[Any, ...]]:
    return [
        (position, fact.kind, fact.target, fact.related, msgspec.json.encode(fact.data).decode())
        for position, fact in enumerate(facts)
    ]


def read_facts(connection: Connection, *where: ColumnElement[bool]) -> dict[int, list[Fact]]:
    """The matching facts by revision, in the order in which they were attested."""
    c, found = table.c, dict[int, list[Fact]]()
    query = select(c.revision, c.kind, c.target, c.related, c.data).where(*where)
    for revision, kind, target, related, text in connection.execute(
        query.order_by(c.revision, c.position)
    ):
        data: dict[str, Any] = {}
        # Only an edit can cause this, and the log must stay readable so that it can be looked into.
        with suppress(msgspec.DecodeError):
            data = msgspec.json.decode(text, type=dict[str, Any])
        found.setdefault(revision, []).append(Fact(kind, target, related, data))
    return found


def facts_of(connection: Connection, revisions: Collection[int]) -> dict[int, list[Fact]]:
    return read_facts(connection, table.c.revision.in_(revisions))


def about(target: str) -> ColumnElement[bool]:
    return (table.c.target == target) | (table.c.related == target)
