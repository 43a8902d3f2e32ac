"""Serving on waitress, for an installation that cannot have several workers."""

import logging
import socket

from flask import Flask
from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer, create_server


class _PatientChannel(HTTPChannel):
    """Waits for a thread that is sending its reply.

    Waitress's loop would spin meanwhile, and keep from that thread the GIL that it needs to finish.
    A send never blocks, and a thread that waits for a slow client lets go of the lock.
    """

    def writable(self) -> bool:
        with self.outbuf_lock:
            return super().writable()


def server_for(
    app: Flask, listener: socket.socket, threads: int, largest_body: int
) -> BaseWSGIServer:
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # It warns of each short wait.
    server = create_server(
        app,
        sockets=[listener],
        threads=threads,
        ident="rbac-admin",
        asyncore_use_poll=True,
        max_request_body_size=largest_body,
        # Keep the proxy headers. The app trusts them only as far as RBAC_PROXY_COUNT says.
        clear_untrusted_proxy_headers=False,
    )
    assert isinstance(server, BaseWSGIServer)  # It has one socket.
    server.channel_class = _PatientChannel
    return server
