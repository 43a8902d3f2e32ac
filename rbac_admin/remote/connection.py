"""HTTP to the central server: connections that are reused, one deadline a call, no redirects."""

import io
import logging
import os
import socket
import ssl
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from email.message import Message
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection, IncompleteRead
from time import monotonic
from typing import Any, NamedTuple

import msgspec

from rbac_admin.store.faults import Unusable
from rbac_admin.support.errors import SetupError, Unavailable
from rbac_admin.support.i18n import _
from rbac_admin.support.public_url import server_url
from rbac_admin.support.tls import client_context

_MAX_IDLE = 32
# A firewall may forget an older connection without a word, and using it would cost a time-out.
_IDLE_SECONDS = 50
_MAX_REPLY = 64 << 20
_MAX_DETAIL = 500

log = logging.getLogger("rbac_admin.client")


class Outage(Unavailable):
    """The server cannot be reached, or says that it cannot answer now."""


class Reply(NamedTuple):
    status: int
    headers: Message
    body: bytes


class _Problem(msgspec.Struct):
    detail: str


class _UntilDeadline(io.RawIOBase):
    """A socket's time-out is for each read, so it never ends a reply that comes byte by byte."""

    def __init__(self, sock: socket.socket, deadline: float) -> None:
        self._sock, self._deadline = sock, deadline
        self._file = sock.makefile("rb", buffering=0)  # It keeps a closed connection readable.

    def makefile(self, _mode: str) -> io.BufferedReader:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int | None:
        self._sock.settimeout(_left(self._deadline))
        return self._file.readinto(buffer)

    def close(self) -> None:
        self._file.close()
        super().close()


def _left(deadline: float) -> float:
    if (seconds := deadline - monotonic()) <= 0:
        raise TimeoutError("timed out")
    return seconds


class Server:
    def __init__(self, url: str, token: str, timeout: float, ca_file: str | None) -> None:
        # Each with the time of its last use, the latest last.
        self._idle: deque[tuple[HTTPConnection, float]] = deque()
        parts = server_url("The server's URL", url.strip(), ("https", "http"))
        if parts.username is not None or parts.query or parts.fragment:
            raise SetupError("The server's URL takes no user name, query or fragment.")
        token = token.strip()
        if not (token and token.isascii() and token.isprintable() and " " not in token):
            raise SetupError("The server's token is missing or malformed. Run: token create.")
        self._parts, self._timeout = parts, timeout
        self._path = parts.path.rstrip("/").removesuffix("/api/v1") + "/api/v1"
        self._url = f"{parts.scheme}://{parts.netloc}{self._path}"
        self._token = token
        try:
            self._tls = client_context(ca_file) if parts.scheme == "https" else None
        except OSError as error:
            raise SetupError(f"The server's CA file cannot be read: {error}") from None
        self._process = os.getpid()

    def call(self, path: str, headers: Mapping[str, str], body: bytes | None = None) -> Reply:
        """A GET, or with a body a POST. Either may be sent twice, so it must bear repeating."""
        if self._process != os.getpid():
            self.close()  # The parent still uses them. Closing our copies sends nothing.
            self._process = os.getpid()
        deadline = monotonic() + self._timeout
        try:
            # The server may have closed one that was idle.
            with suppress(IndexError, ConnectionError, ssl.SSLEOFError):
                return self._exchange(self._reused(), path, headers, body, deadline)
            return self._exchange(self._connection(), path, headers, body, deadline)
        except (ssl.SSLEOFError, ssl.SSLZeroReturnError) as error:
            raise self.outage(repr(error)) from None
        except ssl.SSLError as error:
            raise self.unusable(f"cannot be trusted, or does not speak TLS: {error}") from None
        except (OSError, IncompleteRead) as error:
            raise self.outage(repr(error)) from None
        except (HTTPException, ValueError):  # Its text may be whatever the other end has sent.
            raise self.not_ours() from None

    def _reused(self) -> HTTPConnection:
        """Raises ``IndexError`` if there is none."""
        while True:
            connection, used = self._idle.pop()
            if monotonic() - used < _IDLE_SECONDS:
                return connection
            connection.close()

    def _connection(self) -> HTTPConnection:
        if self._tls:
            return HTTPSConnection(self._parts.netloc, context=self._tls)
        return HTTPConnection(self._parts.netloc)

    def _exchange(
        self,
        connection: HTTPConnection,
        path: str,
        headers: Mapping[str, str],
        body: bytes | None,
        deadline: float,
    ) -> Reply:
        def response_of(sock: socket.socket, **more: Any) -> HTTPResponse:
            return HTTPResponse(_UntilDeadline(sock, deadline), **more)  # type: ignore[arg-type]

        try:
            connection.response_class = response_of  # type: ignore[assignment]
            connection.timeout = _left(deadline)
            if connection.sock:
                connection.sock.settimeout(connection.timeout)
            sent = {"Authorization": f"Bearer {self._token}", **headers}
            connection.request("POST" if body else "GET", self._path + path, body, sent)
            with connection.getresponse() as response:
                data = response.read(_MAX_REPLY)
                if response.read(1):
                    raise ValueError("The reply is too long.")
                if response.length:
                    raise IncompleteRead(b"", response.length)
        except BaseException:
            connection.close()
            raise
        if connection.sock and len(self._idle) < _MAX_IDLE:
            self._idle.append((connection, monotonic()))
        else:
            connection.close()
        return Reply(response.status, response.headers, data)

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop()[0].close()

    __del__ = close

    def failure(self, reply: Reply) -> Unavailable:
        """The error for a status that was not expected."""
        status, detail = reply.status, self._detail(reply)
        if status >= 500 or status in (408, 429):
            return self.outage(f"status {status} {detail!r}")
        if 300 <= status < 400 and status != 304:
            return self.unusable(
                "answers with a redirect, which is never followed. Give the final URL."
            )
        if status == 401:
            return self.unusable("refuses the token: it is unknown, expired or revoked.")
        if status == 404:
            return self.unusable(
                "has no such route. It is an older release, or the URL is wrong: in a host app, "
                "it ends with RBAC_URL_PREFIX."
            )
        if detail or status == 403:
            return self.unusable(f"refuses the call ({status}). {detail}")
        return self.not_ours()

    def _detail(self, reply: Reply) -> str:
        with suppress(msgspec.MsgspecError, ValueError, RecursionError):
            detail = msgspec.json.decode(reply.body, type=_Problem).detail
            detail = detail.replace(self._token, "...")[:_MAX_DETAIL]
            return "".join(filter(str.isprintable, detail))
        return ""

    def outage(self, cause: str) -> Outage:
        """A visitor may be shown the message, so the address is only in the log."""
        log.warning("%s cannot be reached: %s", self._url, cause)
        return Outage(_("The access-control server cannot be reached. Try again shortly."))

    def unusable(self, what: str) -> Unusable:
        return Unusable(f"The server at {self._url} {what}")

    def not_ours(self) -> Unusable:
        return self.unusable("gave a reply that is not rbac-admin's, or is a newer release's.")
