"""Applying events soon after they arrive, on a thread that lives only while some are waiting."""

import logging
import os
import time
from collections.abc import Callable, Iterable
from threading import Event, Lock, Thread

from rbac_admin import clock
from rbac_admin.directory.source import Notice
from rbac_admin.directory.sync import Sync
from rbac_admin.errors import RBACError
from rbac_admin.installation import Installation

# How often a process that serves requests looks for events that another has left behind.
LOOK_EVERY = 60

log = logging.getLogger("rbac_admin.directory")


class Worker:
    def __init__(self, installation: Installation, sync: Sync) -> None:
        self._installation = installation
        self._sync = sync
        # Adds to the inbox the events that never reached us. The thread calls it on each round.
        self.collect_missed: Callable[[], None] | None = None
        # A second thread would share the first one's transaction.
        self._inline = installation.database.has_one_connection
        self._stopping = False
        self._begin_in_this_process()

    def _begin_in_this_process(self) -> None:
        self._process = os.getpid()
        self._lock = Lock()
        self._news = Event()
        self._thread: Thread | None = None
        self._next_look = 0.0

    def receive(self, notices: Iterable[Notice]) -> None:
        """Once this has returned the events are safe, and may be acknowledged."""
        self._installation.set_up()
        self._sync.inbox.add(notices)
        self.wake()

    def look_now_and_then(self) -> None:
        if time.monotonic() >= self._next_look and not self._inline:
            self.wake()

    def wake(self) -> None:
        if self._inline:
            self.apply_due()
            return
        if self._process != os.getpid():
            self._begin_in_this_process()  # A fork keeps no thread.
        with self._lock:
            self._next_look = time.monotonic() + LOOK_EVERY
            self._news.set()
            if self._thread is None and not self._stopping:
                thread = Thread(target=self._run, name="rbac-directory", daemon=True)
                thread.start()
                self._thread = thread

    def apply_due(self) -> float | None:
        """Apply what is due, in this thread. Gives the seconds until more is, if any is left."""
        self._installation.set_up()
        while not self._stopping and (due := self._sync.inbox.next_due()):
            if (wait := (due - clock.now()).total_seconds()) > 0:
                return wait
            self._sync.apply_events()
        return None

    def stop(self) -> None:
        """Finish the batch in hand. The rest stays in the database."""
        with self._lock:
            self._stopping, thread = True, self._thread
            self._news.set()
        if thread:
            thread.join()

    def _run(self) -> None:
        while True:
            self._news.clear()
            wait = self._attempt()
            with self._lock:
                if self._stopping or (wait is None and not self._news.is_set()):
                    self._thread = None
                    return
            self._news.wait(min(wait or 0, LOOK_EVERY))

    def _attempt(self) -> float | None:
        try:
            with self._installation.app.app_context():
                wait = self.apply_due()
                if self.collect_missed is None or self._stopping:
                    return wait
                self.collect_missed()
                return self.apply_due()
        except RBACError as error:
            log.warning("Directory events cannot be applied now: %s", error)
        except Exception:
            log.exception("Applying directory events failed.")
        return self._sync.settings.directory_event_retry_wait
