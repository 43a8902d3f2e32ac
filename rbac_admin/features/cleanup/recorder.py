"""Recording use, off the request's path."""

import time
from collections.abc import Collection
from contextlib import suppress

from sqlalchemy import Connection, func, select
from sqlalchemy.exc import IntegrityError

from rbac_admin.features.cleanup.recording import Use, UseLog, log, recorded_since, recording, uses
from rbac_admin.store import batching
from rbac_admin.store.columns import is_mysql
from rbac_admin.store.database import Database
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState
from rbac_admin.support import clock
from rbac_admin.support.errors import RBACError

DAY = 86_400
# In place of a user's id, which is never empty and holds no control character.
VISITOR = ""
ANYONE = "\x1f"
# All removed users as one, who has only what everyone signed in has.
REMOVED = "\x1e"
# In place of a key that is not in the catalogue, which only a superuser is allowed.
OTHER_KEY = "*:*"

# With this many uses buffered, more are recorded as ANYONE's, which adds at most one for each key.
MAX_WAITING = 100_000
MAX_REMEMBERED = 100_000
WRITE_AFTER = batching.WRITE_AFTER

_INSERT = "INSERT INTO rbac_uses (user_id, permission, day) VALUES (?, ?, ?) "
_KEEP_LATER = (
    "ON CONFLICT (user_id, permission) DO UPDATE SET day = excluded.day "
    "WHERE excluded.day > rbac_uses.day"
)
_KEEP_LATER_ON_MYSQL = "ON DUPLICATE KEY UPDATE day = GREATEST(day, VALUES(day))"


class Recorder(batching.BatchWriter, UseLog):
    is_on = True
    _waiting: dict[tuple[str, str], int]

    def __init__(self, database: Database) -> None:
        UseLog.__init__(self, database)
        batching.BatchWriter.__init__(self, database, "use")

    def _begin_in_this_process(self) -> None:
        super()._begin_in_this_process()
        self._seen_today: set[tuple[str | None, str]] = set()
        self._midnight = 0.0

    def note(self, state: PolicyState, user: str | None, key: str) -> None:
        if (user, key) not in self._seen_today or time.time() >= self._midnight:
            self._add(user, key, key in state.policy.permissions)

    def _add(self, user: str | None, key: str, known: bool) -> None:
        with self._lock:
            today = int(time.time() // DAY)
            midnight = (today + 1) * DAY
            if midnight != self._midnight or len(self._seen_today) >= MAX_REMEMBERED:
                self._seen_today = set()
                self._midnight = midnight
            pair = (user or VISITOR, key if known else OTHER_KEY)
            if len(self._waiting) >= MAX_WAITING and pair not in self._waiting:
                pair = (ANYONE, pair[1])
            elif known:
                self._seen_today.add((user, key))
            self._waiting[pair] = today
        self._write_soon()

    def begin(self) -> None:
        with suppress(RBACError):  # It is tried again with each write.
            if self.database.must_join_host() or recorded_since(self.database):
                return
            with self.database.transaction(one_write=True) as connection:
                try:
                    connection.execute(recording.insert().values(id=1, since=clock.now()))
                except IntegrityError:  # Another worker was first.
                    connection.rollback()

    def forget(self) -> None:
        with self._lock:
            self._waiting, self._seen_today = {}, set()

    def waiting(self) -> list[Use]:
        with self._lock:
            return [(day, user, key) for (user, key), day in self._waiting.items()]

    def flush(self) -> bool:
        """Write the buffered uses, and return whether that worked. Unwritten ones stay buffered."""
        if not self._waiting or self.database.has_one_connection:
            return True
        try:
            if self.database.must_join_host():
                return False
            self.begin()
            # Sorted, so that two writers never deadlock. Writing a row twice does no harm.
            rows = sorted((user, key, day) for day, user, key in self.waiting())
            for some in batches(rows):
                with self.database.transaction() as connection:
                    _write(connection, some)
                self._drop(some)
        except Exception as error:
            log.warning("Recorded use cannot be written now, and is kept in memory: %s", error)
            return False
        return True

    def _drop(self, written: list[tuple[str, str, int]]) -> None:
        with self._lock:
            for user, key, day in written:
                if self._waiting.get((user, key)) == day:
                    del self._waiting[user, key]

    def _delay(self) -> float:
        return WRITE_AFTER

    def _is_crowded(self) -> bool:
        return len(self._waiting) > MAX_WAITING // 10


def forget_users(connection: Connection, users: Collection[str]) -> None:
    """Delete the users' recorded use, but keep it anonymously, to judge ``signed-in``'s grants."""
    for some in batches(users):
        theirs = uses.c.user_id.in_(some)
        last = select(uses.c.permission, func.max(uses.c.day)).where(theirs)
        if days := connection.execute(last.group_by(uses.c.permission)).all():
            _write(connection, sorted((REMOVED, key, day) for key, day in days))
            connection.execute(uses.delete().where(theirs))


def _write(connection: Connection, rows: list[tuple[str, str, int]]) -> None:
    dialect = connection.dialect
    sql = _INSERT + (_KEEP_LATER_ON_MYSQL if is_mysql(dialect) else _KEEP_LATER)
    connection.exec_driver_sql(
        sql if dialect.paramstyle == "qmark" else sql.replace("?", "%s"), rows
    )
