"""Serving on waitress, for an installation that cannot have several workers."""

import logging
import socket
from typing import Any

from flask import Flask
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import BaseWSGIServer, create_server
from waitress.utilities import Error

from rbac_admin.server.body import NO_ROOM, PROBLEM_JSON, Body


class _NoRoom(Error):
    def to_response(self, *_ident: object) -> tuple[str, list[tuple[str, str]], Any]:
        return "503 Service Unavailable", [("Content-Type", PROBLEM_JSON)], self.body.encode()


class _Parser(HTTPRequestParser):
    """Answers 503 for a body that the disk has no room for. Waitress would hang up."""

    _body: Body | None = None

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.body_rcv.buf = self._body = Body()  # type: ignore[assignment]

    def received(self, data: bytes) -> int:
        taken = super().received(data)
        if self.completed and self._body is not None and self._body.is_lost:
            self.error = _NoRoom(NO_ROOM)
        return taken


class _PatientChannel(HTTPChannel):
    """Waits for a thread that is sending its reply.

    Waitress's loop would spin meanwhile, and keep from that thread the GIL that it needs to finish.
    A send never blocks, and a thread that waits for a slow client lets go of the lock.
    """

    parser_class = _Parser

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
