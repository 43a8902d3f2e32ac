"""Checks that wait at the same moment are answered together, from one read of the database.

The read starts only after each of them has arrived, so no answer is stale.
"""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from rbac_admin.server.direct_checks import Call, DirectChecks, Reply

# After this long a check is a 503, since a database that has frozen reports no error.
PATIENCE_SECONDS = 10.0
# One works at a time. The others take over from one that is stuck.
_THREADS = 4

_Waiting = list[tuple[Call, "asyncio.Future[Reply | None]"]]

log = logging.getLogger("rbac_admin.server")


class SharedReads:
    """With ``may_wait`` the reads take a thread, so that they cannot stall the event loop."""

    def __init__(self, checks: DirectChecks, *, may_wait: bool) -> None:
        self.takes, self._checks = checks.takes, checks
        self._threads = ThreadPoolExecutor(_THREADS, "rbac-checks") if may_wait else None
        self._waiting: _Waiting = []
        self._deadline = 0.0  # That of the first who is waiting.
        self._is_busy = False

    def answer(self, call: Call) -> "asyncio.Future[Reply | None]":
        """The reply, or None if the call is for Flask. Raises ``TimeoutError``."""
        loop = asyncio.get_running_loop()
        if not self._waiting:
            self._deadline = loop.time() + PATIENCE_SECONDS
        self._waiting.append((call, reply := loop.create_future()))
        if not self._is_busy:
            self._is_busy = True
            loop.call_soon(self._start, loop)  # After the others that came in with this one.
        return reply

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown()

    def _start(self, loop: asyncio.AbstractEventLoop) -> None:
        batch, self._waiting = self._waiting, []
        calls = [call for call, _reply in batch]
        self._is_busy = bool(batch and self._threads)
        if not self._threads:
            _settle(batch, self._answers(calls))
        elif batch:
            work = loop.run_in_executor(self._threads, self._answers, calls)
            timer = loop.call_at(self._deadline, work.cancel)
            work.add_done_callback(partial(self._finish, batch, timer))

    def _answers(self, calls: list[Call]) -> list[Reply | None]:
        try:
            return self._checks.answer(calls)
        except Exception:
            log.exception("Some checks could not be answered together.")
            return [None] * len(calls)

    def _finish(
        self, batch: _Waiting, timer: asyncio.Handle, work: "asyncio.Future[list[Reply | None]]"
    ) -> None:
        timer.cancel()
        _settle(batch, None if work.cancelled() else work.result())
        self._start(work.get_loop())


def _settle(batch: _Waiting, replies: list[Reply | None] | None) -> None:
    for number, (_call, future) in enumerate(batch):
        if future.done():
            continue
        if replies is None:
            future.set_exception(TimeoutError())
        else:
            future.set_result(replies[number])
