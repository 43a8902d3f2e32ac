"""Serving with several processes, each of which embeds Granian."""

import asyncio
import gc
import signal
import socket
from collections.abc import Callable

from granian.constants import HTTPModes, Interfaces
from granian.log import LogLevels
from granian.server.embed import Server

from rbac_admin.server.bridge import Bridge
from rbac_admin.server.supervisor import STOP_SIGNALS, supervise

_CONNECTIONS = 1024
# Send Granian's log through our handler on standard error, not its own on standard output.
_LOGGING = {"loggers": {"_granian": {"propagate": True}}}


def serve(
    app: Bridge, address: tuple[str, int], workers: int, announce: Callable[[], None]
) -> None:
    """Returns once stopped. The workers are forks, so the app must hold no open connection."""
    announced = False

    def announce_once_listening() -> None:
        """Granian has no hook for this."""
        nonlocal announced
        if not announced and _is_listening(address):
            announced = True
            announce()

    gc.freeze()  # What is loaded by now stays shared between the workers, and is never scanned.
    supervise(lambda: asyncio.run(_work(app, address)), workers, announce_once_listening)


async def _work(app: Bridge, address: tuple[str, int]) -> None:
    server = Server(
        app,
        *address,
        interface=Interfaces.ASGINL,
        websockets=False,
        http=HTTPModes.http1,
        backlog=_CONNECTIONS,
        backpressure=_CONNECTIONS,
        # Granian's warnings are about options that ``serve`` does not offer.
        log_level=LogLevels.error,
        log_dictconfig=_LOGGING,
    )
    for stop in STOP_SIGNALS:
        asyncio.get_running_loop().add_signal_handler(stop, server.stop)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    try:
        await server.serve()
    finally:
        # Ctrl+C reaches a worker twice, and the second time must not cut its exit short.
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)


def _is_listening(address: tuple[str, int]) -> bool:
    with socket.socket(socket.AF_INET6 if ":" in address[0] else socket.AF_INET) as probe:
        probe.settimeout(1)
        return probe.connect_ex(address) == 0
