"""Keeping a number of worker processes alive.

Uvicorn's own supervisor starts each worker afresh. Ours forks, so that they share what is loaded.
"""

import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from threading import Thread

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)

# How long a stop waits for the requests in hand.
_STOP_SECONDS = 8
# The least time between two starts in one slot, so that a crash loop leaves the CPU to the rest.
_RESTART_SECONDS = 1
# A worker that has lasted this long counts as healthy.
_HEALTHY_SECONDS = 5
_GIVE_UP_SECONDS = 30
_POLL_SECONDS = 0.05

log = logging.getLogger("rbac_admin.server")


class _Slot:
    """One worker, and those that replace it."""

    def __init__(self, work: Callable[[], None]) -> None:
        self._work = work
        self._started = float("-inf")
        self.process: BaseProcess | None = None

    def is_healthy(self) -> bool:
        return bool(self.process) and time.monotonic() - self._started > _HEALTHY_SECONDS

    def keep_filled(self) -> None:
        if self.process and not self.process.is_alive():
            log.error("Worker %s ended with status %s.", self.process.pid, self.process.exitcode)
            self.process = None
        if not self.process and time.monotonic() - self._started > _RESTART_SECONDS:
            self._start()

    def _start(self) -> None:
        self._started = time.monotonic()
        process = multiprocessing.get_context("fork").Process(target=self._run)
        # A fork has our handlers until it sets its own. Blocked, a signal waits for those.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            process.start()
            self.process = process
        except OSError as error:
            log.error("A worker cannot be started: %s", error)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def _run(self) -> None:
        Thread(target=_stop_with_parent, name="rbac-parent", daemon=True).start()
        self._work()


def supervise(work: Callable[[], None], workers: int, on_poll: Callable[[], None]) -> None:
    """Run ``work`` in forks until a stop signal. Exits with status 1 if none of them stays up.

    ``work`` begins with ``STOP_SIGNALS`` blocked, and unblocks them once it handles them.
    """
    stops: list[int] = []
    for stop in STOP_SIGNALS:
        signal.signal(stop, lambda number, _frame: stops.append(number))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # There is nothing to reload.
    slots = [_Slot(work) for _ in range(workers)]
    last_healthy = time.monotonic()
    try:
        while not stops:
            for slot in slots:
                slot.keep_filled()
            if any(slot.is_healthy() for slot in slots):
                last_healthy = time.monotonic()
            elif time.monotonic() - last_healthy > _GIVE_UP_SECONDS:
                log.error("No worker has stayed up for %s seconds. Stopping.", _GIVE_UP_SECONDS)
                raise SystemExit(1)
            time.sleep(_POLL_SECONDS)
            on_poll()
    finally:
        _stop([slot.process for slot in slots if slot.process])


def _stop(processes: list[BaseProcess]) -> None:
    deadline = time.monotonic() + _STOP_SECONDS
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(max(deadline - time.monotonic(), 0))
        process.kill()
        process.join()


def _stop_with_parent() -> None:
    """Stop this worker when its parent dies. An orphan would keep the port for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
