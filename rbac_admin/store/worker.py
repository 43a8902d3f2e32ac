"""The background thread for work that waits in a table. It lives only while some is waiting."""

import logging
import os
import time
from threading import Event, Lock, Thread

from flask import Flask

from rbac_admin.errors import RBACError

# How often a process that serves requests looks for work that another has left behind.
LOOK_EVERY = 60


class QueueWorker:
    """A subclass gives ``apply_due``. ``name`` names its thread and its logger."""

    def __init__(self, app: Flask, name: str, retry_wait: float) -> None:
        self._app = app
        self._name = name
        self._retry_wait = retry_wait
        self._stopping = False
        self._begin_in_this_process()

    def _begin_in_this_process(self) -> None:
        self._process = os.getpid()
        self._lock = Lock()
        self._news = Event()
        self._thread: Thread | None = None
        self._next_look = 0.0

    def apply_due(self) -> float | None:
        """Do what is due, in this thread. Gives the seconds until more is, if any is left."""
        raise NotImplementedError

    def look_now_and_then(self) -> None:
        if time.monotonic() >= self._next_look:
            self.wake()

    def wake(self) -> None:
        if self._process != os.getpid():
            self._begin_in_this_process()  # A fork keeps no thread.
        with self._lock:
            self._next_look = time.monotonic() + LOOK_EVERY
            self._news.set()
            if self._thread is None and not self._stopping:
                thread = Thread(target=self._run, name=f"rbac-{self._name}", daemon=True)
                thread.start()
                self._thread = thread

    def stop(self, timeout: float | None = None) -> None:
        """Finish the work in hand. The rest stays in the database."""
        if self._process != os.getpid():
            self._begin_in_this_process()
        with self._lock:
            self._stopping, thread = True, self._thread
            self._news.set()
        if thread:
            thread.join(timeout)

    def _run(self) -> None:
        while True:
            self._news.clear()
            wait = self._attempt()
            with self._lock:
                if self._stopping or (wait is None and not self._news.is_set()):
                    self._thread = None
                    return
            self._news.wait(min(wait or 0, LOOK_EVERY))

    def _round(self) -> float | None:
        """What the thread does each time that it wakes."""
        return self.apply_due()

    def _attempt(self) -> float | None:
        log = logging.getLogger(f"rbac_admin.{self._name}")
        try:
            with self._app.app_context():
                return self._round()
        except RBACError as error:
            log.warning("The %s worker cannot go on now: %s", self._name, error)
        except Exception:
            log.exception("The %s worker failed.", self._name)
        return self._retry_wait
