"""Messages, kept from the transaction of their event until some time after they are delivered."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from secrets import token_hex
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, case, func, select

from rbac_admin.features.notifications.channel import Undelivered
from rbac_admin.features.notifications.notices import Notice
from rbac_admin.features.notifications.tables import outbox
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

    def next_due(self, channels: Collection[str]) -> datetime | None:
        return self._next_due(c.channel.in_(channels))

    def due(self, channels: Collection[str]) -> list[Row]:
        query = select(outbox).where(_WAITING, c.channel.in_(channels), c.due <= clock.now())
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
            due += WAITS[row.attempts] if state == "waiting" else timedelta()
        values = {"state": state, "due": due, "fault": failure and failure.fault}
        self._write(outbox.update().where(c.id == row.id).values(values))
        return state

    def put_off(self, row: Row, fault: str) -> None:
        """After an outage, delay the server's other due messages without using up an attempt."""
        same = [c.channel == row.channel]
        same += [c.recipient == row.recipient] if row.channel == "chat" else []
        later = outbox.update().values(due=clock.now() + WAITS[0], fault=fault)
        self._on_each(later, _WAITING, c.due <= clock.now(), *same)

    def retry(self) -> int:
        """Start afresh with all that are failing."""
        again = outbox.update().values(state="waiting", due=clock.now(), attempts=0, fault=None)
        return self._on_each(again, _FAILING)

    def dismiss(self) -> int:
        """Delete the messages that have failed for good."""
        return self._on_each(outbox.delete(), c.state == "failed")

    def tidy(self) -> None:
        self._on_each(outbox.delete(), c.due < clock.now() - _KEPT)

    def failing(self) -> int:
        with self._database.reading() as connection:
            return connection.scalar(select(func.count()).where(_FAILING)) or 0

    def listed(self, offset: int, size: int) -> Found[Row]:
        """The failing ones first, and then the newest."""
        query = select(outbox).order_by(case((_FAILING, 0), else_=1), c.created.desc(), c.id)
        with self._database.reading() as connection:
            rows, total = read_stretch(connection, query, offset, size)
        return Found([Row(*row) for row in rows], total)
