"""Delivery to one destination. Each has a thread of its own, so that none holds up another."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from flask import Flask

from rbac_admin.features.notifications.channel import Channel, Message, Undelivered, explain
from rbac_admin.features.notifications.outbox import Destination, Outbox, Row
from rbac_admin.store import jobs
from rbac_admin.store.worker import QueueWorker, is_stopping
from rbac_admin.support import clock

NAME = "notifications"
# Seconds before a retry, if another worker is delivering or the database is down.
TRY_AGAIN_AFTER = 10

log = logging.getLogger("rbac_admin.notifications")

# Gives each row's message, or None where the recipient is disabled.
Compose = Callable[[Sequence[Row]], Iterable[tuple[Row, Message | None]]]


class Sender(QueueWorker):
    def __init__(self, app: Flask, to: Destination, channel: Channel, compose: Compose) -> None:
        super().__init__(app, NAME, TRY_AGAIN_AFTER)
        self._outbox = Outbox(self.database)
        self._to = to
        self._channel = channel
        self._compose = compose

    def wake(self) -> None:
        try:
            super().wake()
        except RuntimeError:  # No thread is to be had, as at exit on some Pythons.
            self._round()

    def apply_due(self) -> float | None:
        if self.database.must_join_host() or not self._channel.is_open:
            return None
        if self.deliver() is None:
            return TRY_AGAIN_AFTER
        due = self._outbox.next_due(self._to)
        return max((due - clock.now()).total_seconds(), 0) if due else None

    def deliver(self) -> Counter[str] | None:
        """Counts the attempts by the state that each left. None while another worker delivers."""
        due = self._outbox.next_due(self._to)
        if due is None or due > clock.now():
            return Counter()
        try:
            return Counter(jobs.run(self.database, self._to.key, self._drain, exclusive=True))
        except jobs.AlreadyRunning:
            return None

    def _drain(self, _progress: jobs.Progress) -> Counter[str]:
        outbox, states = self._outbox, Counter[str]()
        try:
            while rows := outbox.due(self._to):
                if until := outbox.paused_until(self._to):
                    outbox.put_off(self._to, until, "paused")
                    break
                for row, message in self._compose(rows):
                    if is_stopping():
                        return states
                    if outbox.claim(row):
                        states[self._attempt(row, message)] += 1
        finally:
            self._channel.close()
        return states

    def _attempt(self, row: Row, message: Message | None) -> str:
        failure = None
        try:
            if message is None:
                raise Undelivered("inactive", ends_as="skipped")
            self._channel.send(message)
        except Undelivered as error:
            failure = error
        except Exception as error:
            # Its text, and so its traceback, may hold an address with a secret in it.
            log.error("Sending by %s raised %s.", row.channel, type(error).__name__)
            failure = Undelivered("unexpected")
        state = self._outbox.settle(row, failure)
        if failure and state != "skipped":
            log.warning("Notice %s by %s: %s", row.id, row.channel, explain(failure.fault))
            if failure.outage:
                self._outbox.back_off(self._to, failure)
        return state
