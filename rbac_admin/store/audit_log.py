"""The audit log: a hash chain of changes, each with its records before and after."""

import hashlib
import hmac
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, select

from rbac_admin import clock
from rbac_admin.engine.records import RECORD_TYPES, Delta, Record
from rbac_admin.store import tables
from rbac_admin.store.rows import insert_rows

_DECODERS = {kind: msgspec.json.Decoder(record) for kind, record in RECORD_TYPES.items()}
_encode = msgspec.json.encode

# position, kind, target, related, old_record, new_record
DELTA_COLUMNS = tuple(column for column in tables.deltas.c if column.key != "revision")


class Head(NamedTuple):
    """A revision. The digest tells it from one of the same number in a restored database."""

    revision: int
    digest: str


GENESIS = Head(0, "0" * 64)


class Entry(msgspec.Struct, frozen=True):
    """One change, without its deltas."""

    revision: int
    time: datetime
    # None for the system: trusted code, a command or a sync.
    actor: str | None
    reason: str
    # The way it came in: code, page, api, command, import, sync, setup or sign-in.
    door: str
    undoes: int | None
    size: int
    signed: bool
    previous: str
    digest: str

    @property
    def head(self) -> Head:
        return Head(self.revision, self.digest)


def digest_of(entry: Entry, delta_rows: Iterable[Sequence[Any]], key: str | None) -> str:
    """Covers every stored column of the entry and its deltas, and so all entries before it."""
    digest = hmac.new(key.encode(), digestmod="sha256") if key else hashlib.sha256()
    digest.update(_encode(msgspec.structs.astuple(entry)[:-1]))
    for row in delta_rows:
        digest.update(_encode(tuple(row)))
    return digest.hexdigest()


def lock_head(connection: Connection) -> Head:
    """Wait for other writers. The lock lasts until the transaction ends."""
    head = tables.head
    if connection.dialect.name == "sqlite":
        connection.execute(head.update().values(revision=head.c.revision))
    return Head(*connection.execute(select(head.c.revision, head.c.digest).with_for_update()).one())


def read_head(connection: Connection) -> Head:
    return Head(*connection.execute(select(tables.head.c.revision, tables.head.c.digest)).one())


def append(
    connection: Connection,
    previous: Head,
    deltas: Sequence[Delta],
    *,
    actor: str | None,
    reason: str,
    door: str,
    undoes: int | None,
    key: str | None,
) -> Entry:
    """Add the next entry. The caller holds the head's lock."""
    changes = tables.changes
    last_time = connection.scalar(
        select(changes.c.time).where(changes.c.revision == previous.revision).with_for_update()
    )
    # As-of questions need times in order, also when the nodes' clocks differ.
    time = max(clock.now(), last_time) if last_time else clock.now()
    revision = previous.revision + 1
    rows = [delta_row(position, delta) for position, delta in enumerate(deltas)]
    entry = Entry(
        revision, time, actor, reason, door, undoes, len(rows), bool(key), previous.digest, ""
    )
    entry = msgspec.structs.replace(entry, digest=digest_of(entry, rows, key))
    connection.execute(changes.insert(), msgspec.structs.asdict(entry))
    insert_rows(connection, tables.deltas, ((revision, *row) for row in rows))
    connection.execute(tables.head.update().values(revision=revision, digest=entry.digest))
    return entry


def delta_row(position: int, delta: Delta) -> tuple[Any, ...]:
    record = delta.record
    sides = to_json(delta.before), to_json(delta.after)
    return position, record.KIND, record.target, record.related, *sides


def to_json(record: Record | None) -> str | None:
    return _encode(record).decode() if record else None


def to_delta(kind: str, old: str | None, new: str | None) -> Delta:
    decode = _DECODERS[kind].decode
    return Delta(decode(old) if old else None, decode(new) if new else None)


def read_deltas(
    connection: Connection, *where: ColumnElement[bool], limit: int | None = None, offset: int = 0
) -> list[Delta]:
    """Deltas in the order in which they happened."""
    c = tables.deltas.c
    query = (
        select(c.kind, c.old_record, c.new_record).where(*where).order_by(c.revision, c.position)
    )
    rows = connection.execute(query.limit(limit).offset(offset or None))
    return [to_delta(*row) for row in rows]


def read_entry(connection: Connection, revision: int) -> Entry | None:
    if not 0 < revision < 2**63:
        return None
    query = select(tables.changes).where(tables.changes.c.revision == revision)
    row = connection.execute(query).first()
    return Entry(*row) if row else None


def head_at(connection: Connection, moment: datetime) -> Head:
    """The revision that was the newest at that moment."""
    c = tables.changes.c
    query = select(c.revision, c.digest).where(c.time <= moment)
    row = connection.execute(query.order_by(c.time.desc(), c.revision.desc()).limit(1)).first()
    return Head(*row) if row else GENESIS
