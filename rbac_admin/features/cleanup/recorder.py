"""Recording use. A request only touches memory; a thread writes, and lives while anything waits.

The thread is no daemon, and writes at once when the main thread ends. That also holds in the
children of ``multiprocessing``, such as ``serve``'s workers, which run no ``atexit`` function.
"""

import time
from collections.abc import Collection
from contextlib import suppress
from threading import Lock, main_thread

from sqlalchemy import Connection, event, func, select
from sqlalchemy.exc import IntegrityError

from rbac_admin.features.cleanup.recording import Use, UseLog, log, recorded_since, recording, uses
from rbac_admin.store.columns import is_mysql
from rbac_admin.store.database import Database
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState
from rbac_admin.store.worker import BackgroundWorker, Stopped, is_stopping, pause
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
WRITE_AFTER = 3.0
_MAX_WAIT = 300.0
_TICK = 0.1

_INSERT = "INSERT INTO rbac_uses (user_id, permission, day) VALUES (?, ?, ?) "
_KEEP_LATER = (
    "ON CONFLICT (user_id, permission) DO UPDATE SET day = excluded.day "
    "WHERE excluded.day > rbac_uses.day"
)
_KEEP_LATER_ON_MYSQL = "ON DUPLICATE KEY UPDATE day = GREATEST(day, VALUES(day))"


class Recorder(BackgroundWorker, UseLog):
    is_on = True
    daemon = False

    def __init__(self, database: Database) -> None:
        UseLog.__init__(self, database)
        BackgroundWorker.__init__(self, database, "use")
        # Run before other listeners, so that the flush's connection is closed with the rest.
        event.listen(database.engine, "engine_disposed", lambda _engine: self.flush(), insert=True)

    def _begin_in_this_process(self) -> None:
        super()._begin_in_this_process()
        self._lock = Lock()
        self._failures = 0
        self._waiting: dict[tuple[str, str], int] = {}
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
        if not self.database.has_one_connection:
            # Starting a thread can fail. The next use tries again, and so does the exit.
            with suppress(RuntimeError):
                self.wake()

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

    def _round(self) -> float | None:
        due = time.monotonic() + min(WRITE_AFTER * 2**self._failures, _MAX_WAIT)
        while (running := main_thread().is_alive() and not is_stopping()) and self._waiting:
            crowded = not self._failures and len(self._waiting) > MAX_WAITING // 10
            if crowded or time.monotonic() >= due:
                break
            with suppress(Stopped):  # Flush before stopping.
                pause(_TICK)
        self._failures = 0 if self.flush() else min(self._failures + 1, 20)
        return 0 if self._waiting and running else None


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
