"""Applying events soon after they arrive, on a thread that lives only while some are waiting."""

from collections.abc import Callable, Iterable

from rbac_admin.features.directory.source import DirectoryEvent
from rbac_admin.features.directory.sync import Sync
from rbac_admin.installation import Installation
from rbac_admin.store.worker import QueueWorker, is_stopping
from rbac_admin.support import clock


class Worker(QueueWorker):
    def __init__(self, installation: Installation, sync: Sync) -> None:
        super().__init__(installation.app, "directory", sync.settings.directory_event_retry_wait)
        self._installation = installation
        self._sync = sync
        # Adds to the inbox the events that never reached us. The thread calls it on each round.
        self.collect_missed: Callable[[], None] | None = None
        # A second thread would share the first one's transaction.
        self._inline = installation.database.has_one_connection

    def receive(self, events: Iterable[DirectoryEvent]) -> None:
        """Store the events. Once this returns, they may be acknowledged."""
        self._installation.set_up()
        self._sync.inbox.add(events)
        self.wake()

    def look_now_and_then(self) -> None:
        if not self._inline:
            super().look_now_and_then()

    def wake(self) -> None:
        if self._inline:
            self.apply_due()
        else:
            super().wake()

    def apply_due(self) -> float | None:
        """Apply what is due, in this thread. Gives the seconds until more is, if any is left."""
        self._installation.set_up()
        while not self._is_ending() and (due := self._sync.inbox.next_due()):
            if (wait := (due - clock.now()).total_seconds()) > 0:
                return wait
            self._sync.apply_events()
        return None

    def _is_ending(self) -> bool:
        return self._retired or is_stopping()

    def _work(self) -> float | None:
        wait = self.apply_due()
        if self.collect_missed is None or self._is_ending():
            return wait
        self.collect_missed()
        return self.apply_due()
