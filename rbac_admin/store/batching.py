"""Writing what checks leave behind. A request only touches memory; a thread writes, in batches.

The thread lives while anything waits. It is no daemon, and writes at once when the main thread
ends. That also holds in the children of ``multiprocessing``, such as ``serve``'s workers, which run
no ``atexit`` function.
"""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from threading import Lock, main_thread
from typing import Any

from sqlalchemy import Connection, Table, event

from rbac_admin.store.columns import is_mysql
from rbac_admin.store.database import Database
from rbac_admin.store.jobs import cannot_use_threads
from rbac_admin.store.locks import QueryLock
from rbac_admin.store.worker import BackgroundWorker, Call, Stopped, is_stopping, pause

WRITE_AFTER = 3.0
_MAX_WAIT = 300.0
_TICK = 0.1
# How long a reader waits for this process's rows, which may be queueing for a lock.
_CATCH_UP_SECONDS = 2

Row = dict[str, Any]

log = logging.getLogger("rbac_admin.store")


class BatchWriter(BackgroundWorker):
    """A subclass adds to ``_waiting`` under ``_lock``, calls ``_write_soon``, and has ``flush``."""

    daemon = False

    def __init__(self, database: Database, name: str) -> None:
        BackgroundWorker.__init__(self, database, name)
        # Run before other listeners, so that the flush's connection is closed with the rest.
        event.listen(database.engine, "engine_disposed", lambda _engine: self.flush(), insert=True)

    def _begin_in_this_process(self) -> None:
        super()._begin_in_this_process()
        self._lock = Lock()
        self._failures = 0
        self._waiting: dict[Any, Any] = {}

    def _write_soon(self) -> None:
        if (task := self._task) and task.news.is_set() and not task.stop.is_set():
            return  # Another round is due already.
        if not self.database.has_one_connection:
            # Starting a thread can fail. The next check tries again, and so does the exit.
            with suppress(RuntimeError):
                self.wake()

    def _delay(self) -> float:
        return WRITE_AFTER

    def _is_crowded(self) -> bool:
        """Whether to write before the delay is over."""
        return False

    def _round(self) -> float | None:
        due = time.monotonic() + min(self._delay() * 2**self._failures, _MAX_WAIT)
        while (running := main_thread().is_alive() and not is_stopping()) and self._waiting:
            if (not self._failures and self._is_crowded()) or time.monotonic() >= due:
                break
            with suppress(Stopped):  # Flush before stopping.
                pause(_TICK)
        self._failures = 0 if self.flush() else min(self._failures + 1, 20)
        return 0 if self._waiting and running else None


class Tally(BatchWriter):
    """Counts repeats in a table that has the columns ``times`` and ``last_seen``.

    ``_waiting`` has the rows by primary key. They stay there until they are written.
    """

    def __init__(self, database: Database, name: str, table: Table) -> None:
        super().__init__(database, name)
        self.table = table

    def _begin_in_this_process(self) -> None:
        super()._begin_in_this_process()
        self._one_writer = QueryLock()

    def forget(self) -> None:
        with self._lock:
            self._waiting = {}

    def clear(self) -> None:
        """Delete every row."""
        self.forget()
        with self.database.transaction() as connection:
            connection.execute(self.table.delete())

    def catch_up(self) -> None:
        """Before reading the table: write what this process holds, unless that would take long."""
        if self._waiting and cannot_use_threads(self.database):
            self._write_waiting()
        elif self._waiting:
            Call(self.database, self._name, self.flush).task.join(_CATCH_UP_SECONDS)

    def flush(self) -> bool:
        if not self._waiting or self.database.has_one_connection:
            return True
        return not self.database.must_join_host() and self._write_waiting()

    def _write_waiting(self) -> bool:
        with self._one_writer.current():
            with self._lock:
                # Sorted, so that two writers never deadlock.
                rows = {key: dict(self._waiting[key]) for key in sorted(self._waiting)}
            try:
                if rows:
                    with self.database.transaction() as connection:
                        _add_up(connection, self.table, list(rows.values()))
                    self._drop(rows)
                    self._after_writing(list(rows.values()))
            except Exception as error:
                log.warning("%s cannot be written now: %s", self.table.name, error)
                return False
        return True

    def _drop(self, written: dict[Any, Row]) -> None:
        with self._lock:
            for key in written.keys() & self._waiting.keys():
                self._waiting[key]["times"] -= written[key]["times"]
                if self._waiting[key]["times"] <= 0:
                    del self._waiting[key]

    def _after_writing(self, rows: Sequence[Row]) -> None:
        pass


def _add_up(connection: Connection, table: Table, rows: list[Row]) -> None:
    """Insert the rows. One that is there already gains the count, and takes the later time."""
    # A dialect is slow to import.
    insert: Any
    if is_mysql(connection.dialect):
        from sqlalchemy.dialects.mysql import insert
    elif connection.dialect.name == "postgresql":
        from sqlalchemy.dialects.postgresql import insert
    else:
        from sqlalchemy.dialects.sqlite import insert
    statement = insert(table)
    new = statement.inserted if is_mysql(connection.dialect) else statement.excluded
    values = {"times": table.c.times + new.times, "last_seen": new.last_seen}
    if is_mysql(connection.dialect):
        statement = statement.on_duplicate_key_update(values)
    else:
        statement = statement.on_conflict_do_update(index_elements=table.primary_key, set_=values)
    connection.execute(statement, rows)
