"""Reading recorded use. Each answer includes what this process has yet to write."""

from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta

from sqlalchemy import select

from rbac_admin.features.cleanup import recording
from rbac_admin.features.cleanup.recorder import ANYONE, DAY, VISITOR
from rbac_admin.features.cleanup.recording import Use, UseLog, uses
from rbac_admin.store.rows import ROWS_AT_ONCE, batches

_EPOCH = date(1970, 1, 1)


def recorded_since(use: UseLog) -> datetime | None:
    """The moment from which no use is missing. None while recording is off."""
    return recording.recorded_since(use.database) if use.is_on else None


def last_uses(
    use: UseLog, users: Collection[str], keys: Collection[str] | None = None
) -> dict[str, dict[str, date]]:
    """For each of the users who has any, the last day (in UTC) on which each key was allowed.

    ``keys`` keeps only those. No entry means "not since ``recorded_since``", not "never".
    """
    wanted = None if keys is None else set(keys)
    found: dict[str, dict[str, date]] = {}
    for day, user, key in sorted(uses_from(use, None, users)):
        if user not in (ANYONE, VISITOR) and (wanted is None or key in wanted):
            found.setdefault(user, {})[key] = _EPOCH + timedelta(days=day)
    return found


def uses_from(use: UseLog, start: datetime | None, users: Collection[str] | None) -> Iterator[Use]:
    """The uses on the day of ``start`` or later, by the users or by all. Some may come twice."""
    first = int(start.timestamp() // DAY) if start else 0
    wanted = None if users is None else set(users)
    # Read memory before the table, so that a use flushed in between is not missed.
    for day, user, key in use.waiting():
        if day >= first and (wanted is None or user in wanted):
            yield day, user, key
    query = select(uses.c.day, uses.c.user_id, uses.c.permission).where(uses.c.day >= first)
    queries = [query.where(uses.c.user_id.in_(some)) for some in batches(sorted(wanted or ()))]
    with use.database.reading() as connection:
        for one in [query] if wanted is None else queries:
            for rows in connection.execute(one).partitions(ROWS_AT_ONCE):
                yield from rows
