"""Every background thread: how it starts and stops, and what becomes of it at a fork and at exit.

A ``Task`` is one thread. A ``BackgroundWorker`` has a task only while it has work. An app has one
``Database``, and that is how both say whose they are.

gevent may patch ``threading`` after this is imported. So each task makes its own thread and events,
and ``_lock``, which stays a real lock, is never held across a wait.
"""

import atexit
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

from flask import Flask

from rbac_admin.store.database import Database
from rbac_admin.support.errors import RBACError

# How often a process that serves requests looks for work that another has left behind.
LOOK_EVERY = 60

T = TypeVar("T")

_lock = threading.RLock()
_tasks: set["Task"] = set()
# Oldest first, so that at exit a worker ends before those that it made and hands work to.
_workers: "WeakKeyDictionary[BackgroundWorker, None]" = WeakKeyDictionary()
_this_task: ContextVar["Task | None"] = ContextVar("rbac_task", default=None)


class Stopped(BaseException):
    """Ends a task that was told to stop. No ``Exception``, so that nothing retries after it."""


def is_stopping() -> bool:
    """Whether the caller is a task that was told to stop."""
    task = _this_task.get()
    return task is not None and task.stop.is_set()


def pause(seconds: float) -> None:
    """Sleep. In a task, raises ``Stopped`` as soon as that is told to stop."""
    if (task := _this_task.get()) is None:
        time.sleep(seconds)
    elif task.stop.wait(seconds):
        raise Stopped


class Task:
    """A thread that runs ``work(task)``. With no database, only its starter stops it."""

    def __init__(
        self,
        database: Database | None,
        name: str,
        work: Callable[["Task"], None],
        *,
        daemon: bool = True,
    ) -> None:
        self.database = database
        # Set when it is told to stop, and when it ends.
        self.stop = threading.Event()
        # Set when there is more to do, and when it is told to stop.
        self.news = threading.Event()
        self._launched = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(work,), name=f"rbac-{name}", daemon=daemon
        )

    def start(self) -> "Task":
        """Raises ``RuntimeError`` if there is no thread to be had."""
        with _lock:
            _tasks.add(self)
            if self.database and is_stopping():
                self.interrupt()  # Or a task that is being stopped could leave another behind.
        try:
            self._thread.start()
        except RuntimeError:
            self._end()
            raise
        finally:
            self._launched.set()
        return self

    def interrupt(self) -> None:
        self.stop.set()
        self.news.set()

    def join(self, timeout: float | None = None) -> bool:
        """Says whether it has ended."""
        if not self._launched.wait(timeout):
            return False
        if self._thread.is_alive():
            self._thread.join(timeout)
        return not self._thread.is_alive()

    def _run(self, work: Callable[["Task"], None]) -> None:
        _this_task.set(self)
        try:
            with suppress(Stopped):
                work(self)
        finally:
            self._end()

    def _end(self) -> None:
        with _lock:
            self.stop.set()
            _tasks.discard(self)


class Call(Generic[T]):
    """Starts ``function`` in a task. If there is no thread to be had, it runs here and now."""

    def __init__(self, database: Database | None, name: str, function: Callable[[], T]) -> None:
        self._function = function
        self._error: BaseException | None = None
        self.task = Task(database, name, self._run)
        try:
            self.task.start()
        except RuntimeError:
            self._run(self.task)

    def _run(self, _task: Task) -> None:
        try:
            self._value = self._function()
        except BaseException as error:
            self._error = error

    def result(self) -> T:
        """Wait, and then return or raise what the function did."""
        self.task.join()
        if self._error:
            raise self._error
        return self._value


class BackgroundWorker:
    """A subclass gives ``_round``. ``name`` names its thread."""

    daemon = True
    # How long a process that is ending waits for the round in hand.
    wait_at_exit: float = 0

    def __init__(self, database: Database, name: str) -> None:
        self.database = database
        self._name = name
        self._retired = False
        self._begin_in_this_process()
        with _lock:
            _workers[self] = None

    def _begin_in_this_process(self) -> None:
        self._task: Task | None = None
        self._next_look = 0.0

    def _round(self) -> float | None:
        """What the thread does each time that it wakes. Gives the seconds until the next round."""
        raise NotImplementedError

    def flush(self) -> bool:
        """Write what is only in memory, and say whether that worked."""
        return True

    def look_now_and_then(self) -> None:
        if time.monotonic() >= self._next_look:
            self.wake()

    def wake(self) -> None:
        with _lock:
            self._next_look = time.monotonic() + LOOK_EVERY
            if self._retired:
                return
            if self._task and not self._task.stop.is_set():
                self._task.news.set()
                return
            task = self._task = Task(self.database, self._name, self._run, daemon=self.daemon)
        task.start()

    def stop(self, timeout: float | None = None) -> None:
        """Finish the round in hand, and start no thread again. The rest stays in the database."""
        with _lock:
            self._retired, task = True, self._task
        if task:
            task.news.set()
            task.join(timeout)

    def _run(self, task: Task) -> None:
        while True:
            task.news.clear()
            if task.stop.is_set():
                return
            wait = self._round()
            with _lock:
                if self._retired or (wait is None and not task.news.is_set()):
                    task.stop.set()  # From here on, ``wake`` starts another.
                    return
            task.news.wait(min(wait or 0, LOOK_EVERY))


class QueueWorker(BackgroundWorker):
    """For work that waits in a table. A subclass gives ``apply_due``. ``name`` names its logger."""

    def __init__(self, app: Flask, name: str, retry_wait: float) -> None:
        super().__init__(_database_of(app), name)
        self._app = app
        self._retry_wait = retry_wait

    def apply_due(self) -> float | None:
        """Do what is due, in this thread. Gives the seconds until more is, if any is left."""
        raise NotImplementedError

    def _work(self) -> float | None:
        """A round, in an app context."""
        return self.apply_due()

    def _round(self) -> float | None:
        log = logging.getLogger(f"rbac_admin.{self._name}")
        try:
            with self._app.app_context():
                return self._work()
        except RBACError as error:
            log.warning("The %s worker cannot go on now: %s", self._name, error)
        except Exception:
            log.exception("The %s worker failed.", self._name)
        return self._retry_wait


def stop_all(app: Flask, timeout: float | None = None) -> None:
    """Stop the app's threads, wait up to ``timeout`` seconds in all, and write recorded use.

    Unfinished work stays in the database. The app still answers, and later work starts a thread
    again. A call to another server that is under way runs to its own time-out.
    """
    stop_threads(_database_of(app), timeout)


def stop_threads(database: Database, timeout: float | None = None) -> None:
    deadline = None if timeout is None else time.monotonic() + timeout
    with _lock:
        workers = [worker for worker in _workers if worker.database is database]
        for task in _tasks_of(database):
            task.interrupt()
    for worker in workers:
        worker._next_look = 0.0  # The next request takes up what is left.
    # Looks again each time, since a task may start another before it notices.
    while stopping := [task for task in _tasks_of(database) if task.stop.is_set()]:
        for task in stopping:
            if not task.join(None if deadline is None else max(deadline - time.monotonic(), 0)):
                logging.getLogger("rbac_admin").warning("A background thread is still ending.")
                return
    for worker in workers:
        worker.flush()


def _tasks_of(database: Database) -> list[Task]:
    """But for the caller, which cannot wait for itself."""
    with _lock:
        return [task for task in _tasks - {_this_task.get()} if task.database is database]


def _database_of(app: Flask) -> Database:
    # By name, since ``installation`` is a layer above this one.
    database: Database = app.extensions["rbac_admin.installation"].database
    return database


@atexit.register
def _finish_rounds() -> None:
    for worker in list(_workers):
        worker.stop(worker.wait_at_exit)
        worker.flush()


def _leave_to_the_parent() -> None:
    """A fork keeps no thread, and one of them may have held the lock."""
    global _lock
    _lock = threading.RLock()
    _tasks.clear()
    for worker in _workers:
        worker._begin_in_this_process()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_the_parent)
