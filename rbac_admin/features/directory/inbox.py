"""Events, kept in the database from before they are acknowledged until they are applied."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from rbac_admin.features.directory.source import DirectoryEvent
from rbac_admin.features.directory.tables import inbox, sequences
from rbac_admin.store.database import Database
from rbac_admin.store.queue_table import QueueTable
from rbac_admin.support import clock

BATCH = 50
# After this long, events are taken to have died with the process that claimed them.
CLAIM = timedelta(minutes=2)
_KEPT = timedelta(days=7)
_SHOWN = 100

c = inbox.c


class Claimed(NamedTuple):
    row: int
    about: DirectoryEvent
    attempts: int


class Backlog(NamedTuple):
    last_received: datetime | None
    waiting: int
    error: str | None
    held: int
    some_held: list[str]


class Inbox(QueueTable):
    def __init__(self, database: Database, source: str) -> None:
        super().__init__(database, inbox)
        self._source = source
        self._mine = c.source == source

    def add(self, events: Iterable[DirectoryEvent]) -> None:
        now = clock.now()
        fresh = {"source": self._source, "state": "waiting", "attempts": 0}
        rows = [
            {"kind": kind, "subject": id, "gone": gone, "received": now, "due": now, **fresh}
            for kind, id, gone in events
        ]
        if rows:
            with self._database.transaction() as connection:
                connection.execute(inbox.insert(), rows)

    def next_sequence(self) -> int:
        """Take a sequence number before fetching. Of two fetches of a record, the later wins."""
        with self._database.transaction() as connection:
            return _next_sequence(connection)

    def looked_at_since(self, sequence: int) -> set[str]:
        """The records, as ``kind:id``, that were fetched for an event after this number."""
        with self._database.reading() as connection:
            rows = connection.execute(
                select(c.kind, c.subject).where(self._mine, c.sequence > sequence)
            )
            return {f"{kind}:{subject}" for kind, subject in rows}

    def next_due(self) -> datetime | None:
        return self._next_due(self._mine)

    def claim(self) -> tuple[int, list[Claimed]]:
        """A sequence number and the events that are due, which other processes then leave alone."""
        now = clock.now()
        due = (
            select(c.id, c.kind, c.subject, c.gone, c.attempts)
            .where(self._mine, c.state == "waiting", c.due <= now)
            .order_by(c.attempts, c.gone.desc(), c.id)
            .limit(BATCH)
        )
        with self._database.transaction() as connection:
            sequence = _next_sequence(connection)
            rows = connection.execute(due).all()
            chosen = c.id.in_([row.id for row in rows])
            connection.execute(
                inbox.update().where(chosen).values(sequence=sequence, due=now + CLAIM)
            )
        return sequence, [Claimed(row.id, DirectoryEvent(*row[1:4]), row.attempts) for row in rows]

    def unclaim(self, sequence: int) -> None:
        """Let another process have this sequence number's events at once."""
        again = inbox.update().values(sequence=None, due=clock.now())
        self._on_each(again, self._mine, c.state == "waiting", c.sequence == sequence)

    def settle(self, done: Collection[Claimed], held: Collection[Claimed]) -> None:
        with self._database.transaction() as connection:
            for state, events in (("done", done), ("held", held)):
                chosen = c.id.in_([event.row for event in events])
                connection.execute(inbox.update().where(chosen).values(state=state, error=None))
        self._on_each(inbox.delete(), self._mine, c.state == "done", c.due < clock.now() - _KEPT)

    def postpone(self, event: Claimed, seconds: float, error: str | None) -> None:
        values = {
            "due": clock.now() + timedelta(seconds=seconds),
            "attempts": event.attempts + 1,
            "error": error,
            # Clear the number after a failed fetch, or a pull would skip the record.
            **({"sequence": None} if error else {}),
        }
        self._write(inbox.update().where(c.id == event.row).values(values))

    def release_held(self, sequence: int, users: Collection[str] | None = None) -> None:
        """Mark as done the leavers held before this sequence number: ``users``, or else all."""
        named = [] if users is None else [c.subject.in_(users)]
        self._on_each(
            inbox.update().values(state="done"),
            self._mine,
            c.state == "held",
            c.sequence < sequence,
            *named,
        )

    def backlog(self) -> Backlog:
        waiting, held = (self._mine & (c.state == state) for state in ("waiting", "held"))
        failed = select(c.error).where(waiting, c.error.is_not(None)).order_by(c.due.desc())
        leavers = select(c.subject).where(held).distinct().order_by(c.subject)
        with self._database.reading() as connection:
            return Backlog(
                connection.scalar(select(func.max(c.received)).where(self._mine)),
                connection.scalar(select(func.count()).where(waiting)) or 0,
                connection.scalar(failed.limit(1)),
                connection.scalar(select(func.count(c.subject.distinct())).where(held)) or 0,
                list(connection.scalars(leavers.limit(_SHOWN))),
            )


def _next_sequence(connection: Connection) -> int:
    connection.execute(sequences.update().values(sequence=sequences.c.sequence + 1))
    return int(connection.execute(select(sequences.c.sequence)).scalar_one())
