"""Messages, kept from the transaction of their event until some time after they are delivered."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from secrets import token_hex
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, case, func, select

from rbac_admin.features.notifications.channel import Undelivered
from rbac_admin.features.notifications.notices import Notice
from rbac_admin.features.notifications.tables import outbox, reminders
from rbac_admin.queries.paging import Found, read_stretch
from rbac_admin.store.database import Database
from rbac_admin.store.queue_table import QueueTable
from rbac_admin.store.rows import batches
from rbac_admin.support import clock

# The wait before each retry: ten attempts in about three days.
WAITS = [timedelta(minutes=n) for n in (1, 5, 30, 120, 300, 600, 840, 1200, 1440)]
# After this long, a message is taken to have died with the process that was sending it.
_CLAIM = timedelta(minutes=5)
_KEPT = timedelta(days=30)
_BATCH = 100
_KEY_PREFIX = "notices:"

c = outbox.c
_WAITING = c.state == "waiting"
_FAILING = c.state.in_(("waiting", "failed")) & c.fault.is_not(None)


class Row(NamedTuple):
    id: str
    channel: str
    recipient: str
    stored: str
    created: datetime
    # waiting, sent, failed or skipped
    state: str
    due: datetime
    attempts: int
    fault: str | None

    def notice(self) -> Notice:
        return msgspec.json.decode(self.stored, type=Notice)


class Destination(NamedTuple):
    """One server: a channel, or one of the chat services."""

    channel: str
    service: str

    @property
    def key(self) -> str:
        """Names its job and its pause."""
        return f"{_KEY_PREFIX}{self.channel}{self.service}"

    @property
    def rows(self) -> ColumnElement[bool]:
        of_channel = c.channel == self.channel
        return of_channel & (c.recipient == self.service) if self.service else of_channel


def add(connection: Connection, messages: Iterable[tuple[str, str, Notice]]) -> None:
    """Queue (channel, recipient, notice) triples, in the caller's transaction."""
    now = clock.now()
    fresh = {"created": now, "state": "waiting", "due": now, "attempts": 0}
    rows = (
        {"id": token_hex(16), "channel": channel, "recipient": recipient, **fresh}
        | {"notice": msgspec.json.encode(notice).decode()}
        for channel, recipient, notice in messages
    )
    for batch in batches(rows):
        connection.execute(outbox.insert(), batch)


class Outbox(QueueTable):
    def __init__(self, database: Database) -> None:
        super().__init__(database, outbox)

    def destinations(self, channels: Collection[str]) -> list[Destination]:
        """Those for which a message waits."""
        service = case((c.channel == "chat", c.recipient))
        query = select(c.channel, service).where(_WAITING, c.channel.in_(channels)).distinct()
        with self._database.reading() as connection:
            return [Destination(name, number or "") for name, number in connection.execute(query)]

    def next_due(self, to: Destination) -> datetime | None:
        return self._next_due(to.rows)

    def due(self, to: Destination) -> list[Row]:
        query = select(outbox).where(_WAITING, to.rows, c.due <= clock.now())
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(c.due, c.created).limit(_BATCH))
            return [Row(*row) for row in rows]

    def claim(self, row: Row) -> bool:
        """Claim the message. False if another worker has touched it since it was read."""
        untouched = outbox.update().where(c.id == row.id, _WAITING, c.due == row.due)
        taken = untouched.values(due=clock.now() + _CLAIM, attempts=row.attempts + 1)
        return self._write(taken) == 1

    def settle(self, row: Row, failure: Undelivered | None) -> str:
        """Record how the attempt went, and give the message's new state."""
        state, due = "sent", clock.now()
        if failure:
            state = failure.ends_as or ("waiting" if row.attempts < len(WAITS) else "failed")
            if state == "waiting":
                due += max(WAITS[row.attempts], _wait_after(failure))
        values = {"state": state, "due": due, "fault": failure and failure.fault}
        self._write(outbox.update().where(c.id == row.id).values(values))
        return state

    def back_off(self, to: Destination, failure: Undelivered) -> None:
        """After an outage, delay the other due messages. A pause holds for later ones too."""
        until = clock.now() + _wait_after(failure)
        if failure.pause is not None:
            with self._database.transaction() as connection:
                mark = reminders.update().where(reminders.c.digest == to.key)
                if not connection.execute(mark.values(kept_until=until)).rowcount:
                    connection.execute(reminders.insert().values(digest=to.key, kept_until=until))
        self.put_off(to, until, failure.fault)

    def paused_until(self, to: Destination) -> datetime | None:
        end = reminders.c.kept_until
        query = select(end).where(reminders.c.digest == to.key, end > clock.now())
        with self._database.reading() as connection:
            until: datetime | None = connection.scalar(query)
        return until

    def put_off(self, to: Destination, until: datetime, fault: str) -> None:
        """Delay the due messages without using up an attempt."""
        later = outbox.update().values(due=until, fault=fault)
        self._on_each(later, _WAITING, c.due <= clock.now(), to.rows)

    def retry(self) -> int:
        """Start afresh with all that are failing, and end every pause."""
        self._write(reminders.delete().where(reminders.c.digest.startswith(_KEY_PREFIX)))
        again = outbox.update().values(state="waiting", due=clock.now(), attempts=0, fault=None)
        return self._on_each(again, _FAILING)

    def dismiss(self) -> int:
        """Delete the messages that have failed for good."""
        return self._on_each(outbox.delete(), c.state == "failed")

    def tidy(self) -> None:
        self._on_each(outbox.delete(), c.due < clock.now() - _KEPT)

    def waiting(self) -> int:
        with self._database.reading() as connection:
            return connection.scalar(select(func.count()).where(c.state == "waiting")) or 0

    def failing(self) -> int:
        with self._database.reading() as connection:
            return connection.scalar(select(func.count()).where(_FAILING)) or 0

    def listed(self, offset: int, size: int) -> Found[Row]:
        """The failing ones first, and then the newest."""
        query = select(outbox).order_by(case((_FAILING, 0), else_=1), c.created.desc(), c.id)
        with self._database.reading() as connection:
            rows, total = read_stretch(connection, query, offset, size)
        return Found([Row(*row) for row in rows], total)


def _wait_after(failure: Undelivered) -> timedelta:
    """The pause that the server asked for, within our own shortest and longest wait."""
    seconds = min(failure.pause or 0, WAITS[-1].total_seconds())
    return max(timedelta(seconds=seconds), WAITS[0])
