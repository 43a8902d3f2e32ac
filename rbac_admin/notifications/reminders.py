"""Notices that no change causes, only the passing of time. Each is given once."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from hashlib import blake2b
from importlib import import_module
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, select

from rbac_admin import clock
from rbac_admin.installation import Installation
from rbac_admin.notifications.notices import Notice
from rbac_admin.notifications.tables import reminders
from rbac_admin.store import audit_log
from rbac_admin.store.rows import batches

# Modules with ``due_reminders(installation) -> Iterable[Reminder]``, which gives all that are due
# now, given before or not. They are named here because a feature's layer is above this one.
SOURCES = ("rbac_admin.notifications.expiring", "rbac_admin.reviews.notices")

# For a node whose clock is behind.
_GRACE = timedelta(days=1)

c = reminders.c


class Reminder(NamedTuple):
    # What it is given once for: anything that JSON can hold, such as ("review", 7, "ann").
    once: object
    # When its source stops giving it.
    until: datetime
    # Called only if it was not given before. None puts it off.
    notice: Callable[[], Notice | None]


def queue_due(
    installation: Installation, queue: Callable[[Connection, Iterable[Notice]], None]
) -> None:
    """It writes nothing, and takes no lock, unless there is something to write."""
    database = installation.database
    for batch in batches(_due(installation)):
        wanted = {_digest(reminder.once): reminder for reminder in batch}
        with database.reading() as connection:
            unseen = _not_given(connection, wanted)
        notices = {digest: notice for digest in unseen if (notice := wanted[digest].notice())}
        if not notices:
            continue
        with database.transaction() as connection:
            audit_log.lock_head(connection)  # Every worker looks.
            connection.execute(reminders.delete().where(c.kept_until < clock.now()))
            if unseen := _not_given(connection, notices):
                marks = [{"digest": d, "kept_until": wanted[d].until + _GRACE} for d in unseen]
                connection.execute(reminders.insert(), marks)
                queue(connection, [notices[digest] for digest in unseen])


def _due(installation: Installation) -> Iterator[Reminder]:
    for source in SOURCES:
        yield from import_module(source).due_reminders(installation)


def _digest(once: object) -> str:
    return blake2b(msgspec.json.encode(once), digest_size=16).hexdigest()


def _not_given(connection: Connection, digests: Iterable[str]) -> list[str]:
    wanted = list(digests)
    given = set(connection.scalars(select(c.digest).where(c.digest.in_(wanted))))
    return [digest for digest in wanted if digest not in given]
