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
# Through our handler on standard error, and not its own on standard output.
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
        # Its warnings advise on options that we do not have.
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
    """A worker that outlived a killed parent would keep the port, with nobody to stop it."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _when_listening(address: tuple[str, int], announce: Callable[[], None]) -> None:
    """Each worker opens the port for itself, and Granian has no hook for when one has."""
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    while True:
        time.sleep(0.02)
        with socket.socket(family) as probe:
            if probe.connect_ex(address) == 0:
                with suppress(OSError):
                    probe.shutdown(socket.SHUT_RDWR)  # A fork may have a copy of it.
                break
    announce()
