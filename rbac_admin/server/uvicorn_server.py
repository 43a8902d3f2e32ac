"""Serving with several processes, each of which runs Uvicorn."""

import asyncio
import gc
import signal
import socket
from collections.abc import Callable

from uvicorn import Config, Server

from rbac_admin.server.bridge import Bridge
from rbac_admin.server.connection import Connection
from rbac_admin.server.supervisor import STOP_SIGNALS, supervise


def serve(
    app: Bridge, address: tuple[str, int], workers: int, announce: Callable[[], None]
) -> None:
    """Returns once stopped. The workers are forks, so the app must hold no open connection."""
    announced = False

    def announce_once_listening() -> None:
        nonlocal announced
        if not announced and _is_listening(address):
            announced = True
            announce()

    gc.freeze()  # What is loaded by now stays shared between the workers, and is never scanned.
    supervise(lambda: _work(app, address), workers, announce_once_listening)


def _work(app: Bridge, address: tuple[str, int]) -> None:
    config = Config(
        app,
        http=Connection,
        interface="asgi3",
        ws="none",
        lifespan="off",
        proxy_headers=False,  # RBAC_PROXY_COUNT decides that.
        server_header=False,
        access_log=False,
        log_config=None,
        log_level="error",
    )
    server = Server(config)
    for stop in STOP_SIGNALS:
        signal.signal(stop, server.handle_exit)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    # With a socket for each worker, the kernel shares connections out evenly.
    listener = socket.create_server(address, family=_family(address), reuse_port=True)
    # Each connection inherits this. Without it, a reply's body waits for its head to be confirmed.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    asyncio.run(server.serve([listener]))


def _is_listening(address: tuple[str, int]) -> bool:
    with socket.socket(_family(address)) as probe:
        probe.settimeout(1)
        return probe.connect_ex(address) == 0


def _family(address: tuple[str, int]) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address[0] else socket.AF_INET
