"""Notices that no change causes, only the passing of time. Each is given once."""

from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from hashlib import blake2b

import msgspec
from sqlalchemy import Connection, select

from rbac_admin.feature import Reminder
from rbac_admin.features.notifications.notices import Notice
from rbac_admin.features.notifications.tables import reminders
from rbac_admin.installation import Installation
from rbac_admin.store import audit_log
from rbac_admin.store.rows import batches
from rbac_admin.support import clock

# Remember a sent reminder this much longer, so that a node with a slow clock does not repeat it.
_GRACE = timedelta(days=1)

c = reminders.c


def queue_due(
    installation: Installation, queue: Callable[[Connection, Iterable[Notice]], None]
) -> None:
    """Queue the due reminders that were not yet sent. It takes the lock only if there are any."""
    database = installation.database
    for batch in batches(_due(installation)):
        wanted = {_digest(reminder.once): reminder for reminder in batch}
        with database.reading() as connection:
            unseen = _not_given(connection, wanted)
        notices = {digest: notice for digest in unseen if (notice := wanted[digest].notice())}
        if not notices:
            continue
        with database.transaction() as connection:
            audit_log.lock_head(connection)  # Workers may find the same reminder.
            connection.execute(reminders.delete().where(c.kept_until < clock.now()))
            if unseen := _not_given(connection, notices):
                marks = [{"digest": d, "kept_until": wanted[d].until + _GRACE} for d in unseen]
                connection.execute(reminders.insert(), marks)
                queue(connection, [notices[digest] for digest in unseen])


def _due(installation: Installation) -> Iterator[Reminder]:
    for feature in installation.features:
        yield from feature.due_reminders()


def _digest(once: object) -> str:
    return blake2b(msgspec.json.encode(once), digest_size=16).hexdigest()


def _not_given(connection: Connection, digests: Iterable[str]) -> list[str]:
    wanted = list(digests)
    given = set(connection.scalars(select(c.digest).where(c.digest.in_(wanted))))
    return [digest for digest in wanted if digest not in given]
