"""Checking that the log is whole, and that the tables hold what it adds up to."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any

import msgspec
from sqlalchemy import Column, Connection, exists, select

from rbac_admin.engine.keys import ADMIN_KEYS, quoted
from rbac_admin.engine.records import Permission, Record, RecordId
from rbac_admin.store import audit_log, facts, tables
from rbac_admin.store.audit_log import GENESIS, Entry, Head
from rbac_admin.store.database import Database
from rbac_admin.store.kinds import KINDS
from rbac_admin.store.rows import read_records
from rbac_admin.support.i18n import _

Rows = list[Sequence[Any]]

_ENTRIES_AT_ONCE = 500
_MAX_PROBLEMS = 100


class Verification(msgspec.Struct, frozen=True):
    """Its truth value is whether all is well."""

    #: revision:digest. Kept elsewhere, it later proves that nothing up to it was rewritten.
    head: str
    #: How many entries of the log were checked.
    entries: int
    #: Whether the newest entry's signature was checked with the key.
    signed: bool
    #: What is wrong, a sentence for each fault.
    problems: tuple[str, ...]
    #: Where a wrong clock dated entries, a sentence each. The log is whole all the same.
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return not self.problems


def verify(
    database: Database,
    key: str | None,
    kept_head: str | None,
    old_keys: Sequence[str],
    checks: Iterable[Callable[[Connection, int], Iterable[str]]],
) -> Verification:
    """``old_keys`` are those that ``key`` replaced, the newest first.

    Each of ``checks`` holds a feature's tables against the log up to a revision.
    """
    with database.reading() as connection:
        replay = _Replay([key, *old_keys] if key else [], kept_head)
        head = audit_log.read_head(connection)
        replay.run_to(connection, head.revision)
        stored, unreadable = _stored_records(connection)
        # Whatever a writer changed while we read the tables is left for the next run.
        moved = audit_log.read_deltas(connection, tables.deltas.c.revision > head.revision)
        beyond = (
            audit_log.read_entry(connection, head.revision + 1)
            and audit_log.read_head(connection) == head
        )
        strays, ahead = _stray_facts(connection), audit_log.dated_ahead(connection)
        altered = [problem for check in checks for problem in check(connection, head.revision)]
    problems = [*replay.problems, *unreadable, *altered]
    problems += [_("A fact names entry %(n)s, which is not in the log.", n=n) for n in strays]
    if replay.head != head or beyond:
        problems.append(_("The log does not end at the current revision, %(n)s.", n=head.revision))
    if key and head.revision and not replay.signed:
        problems.append(
            _("The newest entry is not signed. If the key is new, the next change signs the log.")
        )
    if replay.kept_head:
        problems.append(_("The head %(head)s is not in this log.", head=quoted(kept_head)))
    skipped = {delta.record.identity for delta in moved}
    for identity in sorted((stored.keys() | replay.records.keys()) - skipped, key=str):
        if stored.get(identity) != replay.records.get(identity):
            problems.append(
                _(
                    "The record %(record)s was added, changed or removed outside the log.",
                    record=quoted(" ".join(filter(None, identity))),
                )
            )
    if len(problems) > _MAX_PROBLEMS:
        problems[_MAX_PROBLEMS:] = [_("And %(n)s more.", n=len(problems) - _MAX_PROBLEMS)]
    warnings = replay.jumps[-_MAX_PROBLEMS:]
    if ahead:
        warnings.append(
            _(
                "Entry %(n)s is dated in the future, at %(time)s. A clock is or was wrong.",
                n=ahead.revision,
                time=_in_utc(ahead.time),
            )
        )
    signed = bool(key) and replay.signed
    return Verification(_as_text(head), replay.entries, signed, tuple(problems), tuple(warnings))


def _in_utc(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"


def _as_text(head: Head) -> str:
    return f"{head.revision}:{head.digest}"


def _stray_facts(connection: Connection) -> Sequence[int]:
    """The revisions of facts that no entry's digest covers."""
    revision = facts.table.c.revision
    query = select(revision).where(~exists().where(tables.changes.c.revision == revision))
    return connection.scalars(query.distinct().order_by(revision).limit(_MAX_PROBLEMS)).all()


def _stored_records(connection: Connection) -> tuple[dict[RecordId, Record], list[str]]:
    stored: dict[RecordId, Record] = {}
    problems = []
    for kind in (one.record for one in KINDS.values()):
        try:
            records = read_records(connection, kind)
        except (ValueError, msgspec.DecodeError):
            problems.append(_("A %(kind)s row cannot be read.", kind=kind.KIND))
            continue
        found = {record.identity: record for record in records}
        if len(found) != len(records):
            problems.append(_("A %(kind)s row is there twice.", kind=kind.KIND))
        stored.update(found)
    return stored, problems


class _Replay:
    def __init__(self, keys: Sequence[str], kept_head: str | None) -> None:
        self._keys = keys
        # The position of the newest key that has signed so far. No older one may sign after it.
        self._newest_signer = len(keys)
        # Cleared once it has been seen.
        self.kept_head = None if kept_head == _as_text(GENESIS) else kept_head
        self.head = GENESIS
        self.entries = 0
        self.signed = False
        self.problems: list[str] = []
        self.jumps: list[str] = []
        self._time: datetime | None = None
        self.records: dict[RecordId, Record | None] = {
            record.identity: record for record in map(Permission, ADMIN_KEYS)
        }

    def run_to(self, connection: Connection, last: int) -> None:
        for entry, rows, fact_rows in _entries(connection, last):
            self._check(entry, [*rows, *fact_rows] if fact_rows else rows)
            self._check_time(entry)
            try:
                deltas = [audit_log.to_delta(row[1], row[4], row[5]) for row in rows]
            except (KeyError, msgspec.DecodeError):
                deltas = []  # Only an edit can cause this, and the digest has told of it.
            self.records.update((d.record.identity, d.after) for d in deltas if d.before or d.after)
            self.head, self.signed = entry.head, entry.signed
            self.entries += 1
            if self.kept_head == _as_text(self.head):
                self.kept_head = None

    def _check_time(self, entry: Entry) -> None:
        if self._time and entry.time < self._time:
            self.jumps.append(
                _(
                    "The clock went back from %(old)s to %(new)s at entry %(n)s.",
                    old=_in_utc(self._time),
                    new=_in_utc(entry.time),
                    n=entry.revision,
                )
            )
        self._time = entry.time

    def _check(self, entry: Entry, rows: Sequence[Sequence[Any]]) -> None:
        n = entry.revision
        if (n - 1, entry.previous) != self.head:
            self.problems.append(
                _("Entry %(n)s does not follow the one before: one was removed or moved.", n=n)
            )
        signer = audit_log.signer_of(entry, rows, self._keys) if entry.signed else None
        if signer is not None:
            if signer > self._newest_signer:
                self.problems.append(
                    _("Entry %(n)s is signed with a key that had been replaced by then.", n=n)
                )
            self._newest_signer = min(signer, self._newest_signer)
        elif entry.signed and not self._keys:
            if not self.signed:
                self.problems.append(
                    _("Entry %(n)s is signed: set RBAC_AUDIT_KEY to check it.", n=n)
                )
        elif entry.signed or audit_log.digest_of(entry, rows, None) != entry.digest:
            self.problems.append(_("Entry %(n)s was edited, or signed with another key.", n=n))
        elif self.signed:
            self.problems.append(_("Entry %(n)s is not signed, but the one before it is.", n=n))


def _entries(connection: Connection, last: int) -> Iterator[tuple[Entry, Rows, Rows]]:
    """Each entry, with the rows of its deltas and of its facts."""
    changes = tables.changes.c
    done = 0
    while True:
        page = select(tables.changes).where(changes.revision.between(done + 1, last))
        page = page.order_by(changes.revision).limit(_ENTRIES_AT_ONCE)
        entries = [Entry(*row) for row in connection.execute(page)]
        if not entries:
            return
        deltas, attested = (
            _by_revision(connection, columns, done + 1, entries[-1].revision)
            for columns in (audit_log.DELTA_COLUMNS, facts.COLUMNS)
        )
        for entry in entries:
            yield entry, deltas.get(entry.revision, []), attested.get(entry.revision, [])
        done = entries[-1].revision


def _by_revision(
    connection: Connection, columns: Sequence[Column[Any]], first: int, last: int
) -> dict[int, Rows]:
    c = columns[0].table.c
    query = select(c.revision, *columns).where(c.revision.between(first, last))
    rows = connection.execute(query.order_by(c.revision, c.position))
    return {revision: [row[1:] for row in own] for revision, own in groupby(rows, lambda r: r[0])}
