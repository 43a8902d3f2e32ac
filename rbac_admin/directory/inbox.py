"""Events, kept in the database from before they are acknowledged until they are applied."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Delete, Update, func, select

from rbac_admin import clock
from rbac_admin.directory.source import Notice
from rbac_admin.directory.tables import inbox, turns
from rbac_admin.store.database import Database
from rbac_admin.store.rows import batches

BATCH = 50
# After this long, events are taken to have died with the process that claimed them.
CLAIM = timedelta(minutes=2)
_KEPT = timedelta(days=7)
_SHOWN = 100

c = inbox.c


class Claimed(NamedTuple):
    row: int
    notice: Notice
    attempts: int


class Backlog(NamedTuple):
    last_received: datetime | None
    waiting: int
    error: str | None
    held: int
    some_held: list[str]


class Inbox:
    def __init__(self, database: Database, source: str) -> None:
        self._database = database
        self._source = source
        self._mine = c.source == source

    def add(self, notices: Iterable[Notice]) -> None:
        now = clock.now()
        fresh = {"source": self._source, "state": "waiting", "attempts": 0}
        rows = [
            {"kind": kind, "subject": id, "gone": gone, "received": now, "due": now, **fresh}
            for kind, id, gone in notices
        ]
        if rows:
            with self._database.transaction() as connection:
                connection.execute(inbox.insert(), rows)

    def take_turn(self) -> int:
        """Call it before fetching. Of two looks at one record, the later turn counts."""
        with self._database.transaction() as connection:
            return _next_turn(connection)

    def looked_at_since(self, turn: int) -> set[str]:
        """The records, as ``kind:id``, that were fetched for an event in a later turn."""
        with self._database.reading() as connection:
            rows = connection.execute(select(c.kind, c.subject).where(self._mine, c.turn > turn))
            return {f"{kind}:{subject}" for kind, subject in rows}

    def next_due(self) -> datetime | None:
        earliest = select(func.min(c.due)).where(self._mine, c.state == "waiting")
        with self._database.reading() as connection:
            due: datetime | None = connection.scalar(earliest)
        return due

    def claim(self) -> tuple[int, list[Claimed]]:
        """A turn and the events that are due, which other processes then leave alone."""
        now = clock.now()
        due = (
            select(c.id, c.kind, c.subject, c.gone, c.attempts)
            .where(self._mine, c.state == "waiting", c.due <= now)
            .order_by(c.attempts, c.gone.desc(), c.id)
            .limit(BATCH)
        )
        with self._database.transaction() as connection:
            turn = _next_turn(connection)
            rows = connection.execute(due).all()
            chosen = c.id.in_([row.id for row in rows])
            connection.execute(inbox.update().where(chosen).values(turn=turn, due=now + CLAIM))
        return turn, [Claimed(row.id, Notice(*row[1:4]), row.attempts) for row in rows]

    def unclaim(self, turn: int) -> None:
        """Let another process have this turn's events at once."""
        again = inbox.update().values(turn=None, due=clock.now())
        self._on_each(again, c.state == "waiting", c.turn == turn)

    def settle(self, done: Collection[Claimed], held: Collection[Claimed]) -> None:
        with self._database.transaction() as connection:
            for state, events in (("done", done), ("held", held)):
                chosen = c.id.in_([event.row for event in events])
                connection.execute(inbox.update().where(chosen).values(state=state, error=None))
        self._on_each(inbox.delete(), c.state == "done", c.due < clock.now() - _KEPT)

    def postpone(self, event: Claimed, seconds: float, error: str | None) -> None:
        values = {
            "due": clock.now() + timedelta(seconds=seconds),
            "attempts": event.attempts + 1,
            "error": error,
            # A look that failed must not keep a pull from the record.
            **({"turn": None} if error else {}),
        }
        with self._database.transaction() as connection:
            connection.execute(inbox.update().where(c.id == event.row).values(values))

    def release_held(self, turn: int, users: Collection[str] | None = None) -> None:
        """This turn has dealt with the leavers who were held before it: these, or all of them."""
        named = [] if users is None else [c.subject.in_(users)]
        self._on_each(inbox.update().values(state="done"), c.state == "held", c.turn < turn, *named)

    def _on_each(self, statement: Delete | Update, *where: ColumnElement[bool]) -> None:
        # By primary key: on MySQL a range would lock its gaps, and deadlock with new events.
        with self._database.transaction() as connection:
            rows = connection.scalars(select(c.id).where(self._mine, *where)).all()
            for batch in batches(rows):
                connection.execute(statement.where(c.id.in_(batch)))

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


def _next_turn(connection: Connection) -> int:
    connection.execute(turns.update().values(turn=turns.c.turn + 1))
    return int(connection.execute(select(turns.c.turn)).scalar_one())
