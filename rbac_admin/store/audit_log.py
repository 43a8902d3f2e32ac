"""The audit log: a hash chain of changes, each with its records before and after.

An entry may also hold facts (``facts.py``), or nothing but facts.
"""

import hashlib
import hmac
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cache
from itertools import chain, starmap
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, func, select

from rbac_admin.engine.records import Delta, Record
from rbac_admin.store import facts as stored_facts
from rbac_admin.store import tables
from rbac_admin.store.facts import Fact
from rbac_admin.store.kinds import KINDS
from rbac_admin.store.rows import ROWS_AT_ONCE, batches, insert_rows
from rbac_admin.support import clock
from rbac_admin.support.errors import SetupError
from rbac_admin.support.settings import Settings

_encode = msgspec.json.encode

# position, kind, target, related, old_record, new_record
DELTA_COLUMNS = tuple(column for column in tables.deltas.c if column.key != "revision")


class Head(NamedTuple):
    """A revision. The digest tells it from one of the same number in a restored database."""

    revision: int
    digest: str


GENESIS = Head(0, "0" * 64)


class Entry(msgspec.Struct, frozen=True):
    """One change, without its deltas and facts."""

    revision: int
    time: datetime
    # None for the system: trusted code, a command or a sync.
    actor: str | None
    reason: str
    # The way it came in: code, page, api, command, import, sync, setup or sign-in.
    door: str
    undoes: int | None
    # How many deltas it has: 0 if it only holds facts.
    size: int
    signed: bool
    previous: str
    digest: str

    @property
    def head(self) -> Head:
        return Head(self.revision, self.digest)


def digest_of(entry: Entry, rows: Iterable[Sequence[Any]], key: str | None) -> str:
    """Covers every stored column of the entry, and so all entries before it.

    ``rows`` are those of its deltas, and then those of its facts.
    """
    digest = hmac.new(key.encode(), digestmod="sha256") if key else hashlib.sha256()
    digest.update(_encode(msgspec.structs.astuple(entry)[:-1]))
    for row in rows:
        digest.update(_encode(tuple(row)))
    return digest.hexdigest()


def signer_of(entry: Entry, rows: Sequence[Sequence[Any]], keys: Sequence[str]) -> int | None:
    """The position of the first of the keys that gives the entry's digest, if one does."""
    signers = (n for n, key in enumerate(keys) if digest_of(entry, rows, key) == entry.digest)
    return next(signers, None)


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
    settings: Settings,
    facts: Sequence[Fact] = (),
) -> Entry:
    """Add the next entry. The caller holds the head's lock.

    Raises ``SetupError``, having written nothing, if the log is signed with a key that we lack.
    """
    changes, key = tables.changes, settings.audit_key
    last = connection.execute(
        select(changes).where(changes.c.revision == previous.revision).with_for_update()
    ).first()
    if last and last.signed:
        _require_key_of(connection, Entry(*last), settings)
    time = _time_after(connection, Entry(*last)) if last else clock.now()
    revision = previous.revision + 1
    entry = Entry(
        revision, time, actor, reason, door, undoes, len(deltas), bool(key), previous.digest, ""
    )

    def written() -> Iterator[tuple[Any, ...]]:
        """A batch at a time, so that a large change's rows are never all in memory."""
        for rows in batches(starmap(delta_row, enumerate(deltas)), ROWS_AT_ONCE):
            insert_rows(connection, tables.deltas, rows, revision)
            yield from rows

    fact_rows = stored_facts.rows_of(facts)
    digest = digest_of(entry, chain(written(), fact_rows), key)
    entry = msgspec.structs.replace(entry, digest=digest)
    if fact_rows:
        insert_rows(connection, stored_facts.table, fact_rows, revision)
    connection.execute(changes.insert(), msgspec.structs.asdict(entry))
    connection.execute(tables.head.update().values(revision=revision, digest=entry.digest))
    return entry


def _time_after(connection: Connection, last: Entry) -> datetime:
    """The next entry's time. It is before the last one's only if that came from a wrong clock."""
    now = clock.now()
    if last.time <= now + clock.SKEW:
        return max(now, last.time)
    # Either the newest entries are dated ahead, or our clock is behind. If they are ahead, they
    # were really made between the entry before them and now, so they must fit into that gap.
    before = read_entry(connection, _last_dated_by(connection, now))
    first = before and read_entry(connection, before.revision + 1)
    fits = before and first and last.time - first.time <= now - before.time
    return now if fits else last.time


def _require_key_of(connection: Connection, last: Entry, settings: Settings) -> None:
    if not settings.audit_key:
        raise SetupError(
            "The audit log is signed, so nothing was changed. Set RBAC_AUDIT_KEY in this process."
        )
    if settings.audit_resume_after == last.revision:
        return
    rows: list[Sequence[Any]] = []
    for columns in (DELTA_COLUMNS, stored_facts.COLUMNS):
        c = columns[0].table.c
        query = select(*columns).where(c.revision == last.revision).order_by(c.position)
        if connection.dialect.name in ("mysql", "mariadb"):
            # A plain read would use the snapshot of the host's transaction, which may be older.
            query = query.with_for_update(read=True)
        rows += connection.execute(query).all()
    if signer_of(last, rows, [settings.audit_key, *settings.audit_old_keys]) is None:
        raise SetupError(
            f"Entry {last.revision} of the audit log was edited, or signed with a key that this "
            "process lacks, so nothing was changed. Check RBAC_AUDIT_KEY, and after changing it "
            "put the former key in RBAC_AUDIT_OLD_KEYS. If that key is lost or the entry is "
            f"damaged, set RBAC_AUDIT_RESUME_AFTER={last.revision}."
        )


def delta_row(position: int, delta: Delta) -> tuple[Any, ...]:
    record, before, after = delta.record, delta.before, delta.after
    old, new = before and _encode(before).decode(), after and _encode(after).decode()
    return position, record.KIND, record.target, record.related, old, new


def to_json(record: Record | None) -> str | None:
    return _encode(record).decode() if record else None


@cache
def _decoder(kind: str) -> msgspec.json.Decoder[Record]:
    return msgspec.json.Decoder(KINDS[kind].record)


def to_delta(kind: str, old: str | None, new: str | None) -> Delta:
    decode = _decoder(kind).decode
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
    """The revision that was the newest at that moment.

    An entry that a wrong clock dated ahead counts from the time of the next one, or else from now.
    """
    c, now = tables.changes.c, clock.now()
    revision = _last_dated_by(connection, moment)
    if moment >= now - clock.SKEW:
        since = select(c.revision).where(c.time > moment, c.time <= now)
        later = [n for n in connection.scalars(since) if n > revision]
        revision = min(later) - 1 if later else read_head(connection).revision
    entry = read_entry(connection, revision)
    return entry.head if entry else GENESIS


def _last_dated_by(connection: Connection, moment: datetime) -> int:
    c = tables.changes.c
    return connection.scalar(select(func.max(c.revision)).where(c.time <= moment)) or 0


def dated_ahead(connection: Connection) -> Entry | None:
    """The entry that is dated furthest in the future, if any is."""
    c = tables.changes.c
    query = select(tables.changes).where(c.time > clock.now() + clock.SKEW)
    row = connection.execute(query.order_by(c.time.desc(), c.revision.desc()).limit(1)).first()
    return Entry(*row) if row else None
