"""Serving with several processes, on Granian."""

import gc
import multiprocessing
import os
import signal
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Thread

from granian import Granian
from granian.constants import HTTPModes, Interfaces, Loops
from granian.log import LogLevels

from rbac_admin.server.bridge import Bridge

# How long a stop waits for the requests in hand.
_STOP_SECONDS = 8
_CONNECTIONS = 1024
# Send Granian's log through our handler on standard error, not its own on standard output.
_LOGGING = {"loggers": {"_granian": {"propagate": True}}}


def serve(
    app: Bridge, address: tuple[str, int], workers: int, announce: Callable[[], None]
) -> None:
    """Returns once stopped. The workers are forks, so the app must hold no open connection."""
    server = Granian(
        "rbac-admin",
        *address,
        interface=Interfaces.ASGINL,
        websockets=False,
        http=HTTPModes.http1,
        loop=Loops.asyncio,
        workers=workers,
        backpressure=_CONNECTIONS,
        respawn_failed_workers=True,
        workers_kill_timeout=_STOP_SECONDS,
        # Granian's warnings are about options that ``serve`` does not offer.
        log_level=LogLevels.error,
        log_dictconfig=_LOGGING,
    )
    multiprocessing.set_start_method("fork", force=True)
    gc.freeze()  # What is loaded by now stays shared between the workers, and is never scanned.
    server.on_startup(Thread(target=_when_listening, args=(address, announce), daemon=True).start)
    server.serve(target_loader=partial(_in_worker, app), wrap_loader=False)


def _in_worker(app: Bridge) -> Bridge:
    # Until Granian sets the worker's own handlers, its parent's would swallow a stop.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    Thread(target=_stop_with_parent, name="rbac-parent", daemon=True).start()
    return app


def _stop_with_parent() -> None:
    """Stop this worker when its parent dies. An orphan would keep the port for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _when_listening(address: tuple[str, int], announce: Callable[[], None]) -> None:
    """Poll the port, then ``announce``. Granian has no hook for when a worker starts listening."""
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    while True:
        time.sleep(0.02)
        with socket.socket(family) as probe:
            if probe.connect_ex(address) == 0:
                with suppress(OSError):
                    probe.shutdown(socket.SHUT_RDWR)  # A fork may have a copy of the socket.
                break
    announce()
