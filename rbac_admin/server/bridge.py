"""Running our WSGI app on an ASGI server, so that a request is as under waitress.

A body is limited and received in full before it takes a thread, and a caller's ``X_Forwarded_For``
cannot replace a proxy's ``X-Forwarded-For``. The usual adapters do neither.
"""

import asyncio
import logging
import sys
from collections.abc import Awaitable, Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import lru_cache
from typing import Any
from urllib.parse import unquote_to_bytes
from wsgiref.types import WSGIApplication

from rbac_admin.server import shared_reads
from rbac_admin.server.body import NO_ROOM, PROBLEM_JSON, Body, unavailable
from rbac_admin.server.direct_checks import Call, DirectChecks
from rbac_admin.server.shared_reads import SharedReads

Message = dict[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]

_LARGEST_CHECK = 4096
_STALLED = unavailable("The access-control database does not answer. Try again shortly.")
_STALL_SECONDS = 120
_ENVIRON = {
    "SCRIPT_NAME": "",
    "wsgi.version": (1, 0),
    "wsgi.url_scheme": "http",
    "wsgi.errors": sys.stderr,
    "wsgi.multithread": True,
    "wsgi.multiprocess": True,
    "wsgi.run_once": False,
}

log = logging.getLogger("rbac_admin.server")


class _TooLarge(Exception):
    pass


class _Gone(Exception):
    """The caller left, or stopped reading, before the exchange was over."""


class _Stream:
    """Sends chunks from a request's thread. Raises ``_Gone`` if the caller left, to free it."""

    def __init__(self, loop: asyncio.AbstractEventLoop, receive: Receive, send: Send) -> None:
        self._loop, self._receive, self._send = loop, receive, send
        self._left: asyncio.Future[Message] | None = None

    def __call__(self, messages: list[Message]) -> None:
        asyncio.run_coroutine_threadsafe(self._pass_on(messages), self._loop).result()

    async def _pass_on(self, messages: list[Message]) -> None:
        # Uvicorn accepts chunks after a disconnect, and reports it only through ``receive``.
        self._left = self._left or asyncio.ensure_future(self._receive())
        try:
            await asyncio.wait_for(_send_all(self._send, messages), _STALL_SECONDS)
        except TimeoutError:
            raise _Gone from None
        if self._left.done():
            raise _Gone

    def close(self) -> None:
        if self._left:
            self._left.cancel()


class Bridge:
    """An ASGI app that runs a WSGI app in threads.

    The paths in ``checks`` are single checks. With ``may_wait`` they are a 503 if the database
    hangs. Without it they never block, and run on the event loop: a thread would cost more.
    """

    def __init__(
        self,
        app: WSGIApplication,
        threads: int,
        largest_body: int,
        checks: Collection[str] = (),
        direct: DirectChecks | None = None,
        *,
        may_wait: bool = False,
    ) -> None:
        self._app = app
        self._threads = ThreadPoolExecutor(threads, thread_name_prefix="rbac-request")
        self._largest_body = largest_body
        self._checks, self._may_wait = checks, may_wait
        self._direct = direct and SharedReads(direct, may_wait=may_wait)

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        environ = _environ(scope)
        with closing(Body()) as body:
            try:
                await self._read_body(body, int(environ.get("CONTENT_LENGTH", 0)), receive)
            except _Gone:
                return
            except _TooLarge:
                await _refuse(send, "413", f"The limit is {self._largest_body:,} bytes.")
                return
            if body.is_lost:
                await _refuse(send, "503", NO_ROOM, PROBLEM_JSON)
                return
            environ["wsgi.input"], environ["CONTENT_LENGTH"] = body.getfile(), str(len(body))
            if len(body) <= _LARGEST_CHECK and environ["PATH_INFO"] in self._checks:
                try:
                    rest = await self._check(environ)
                except TimeoutError:
                    log.error("The database has not answered a check in time.")
                    await _refuse(send, "503", _STALLED, PROBLEM_JSON)
                    return
            else:
                loop = asyncio.get_running_loop()
                stream = _Stream(loop, receive, send)
                try:
                    rest = await loop.run_in_executor(self._threads, self._respond, environ, stream)
                except _Gone:
                    return
                finally:
                    stream.close()
        await _send_all(send, rest)

    async def _check(self, environ: Message) -> list[Message]:
        if self._direct and self._direct.takes(environ):
            call = Call(environ, environ["wsgi.input"].read())
            if reply := await self._direct.answer(call):
                return [_start(str(reply.status), reply.headers), _piece(reply.body, more=False)]
            environ["wsgi.input"].seek(0)
        if not self._may_wait:
            return self._respond(environ, None)
        loop = asyncio.get_running_loop()
        work = loop.run_in_executor(self._threads, self._respond, environ, None)
        return await asyncio.wait_for(work, shared_reads.PATIENCE_SECONDS)

    def close(self) -> None:
        self._threads.shutdown()
        if self._direct:
            self._direct.close()

    async def _read_body(self, body: Body, promised: int, receive: Receive) -> None:
        if promised > self._largest_body:
            raise _TooLarge
        more = True
        while more:
            message = await receive()
            if message["type"] != "http.request":
                raise _Gone
            body.append(message["body"])
            more = message.get("more_body", False)
            if len(body) > self._largest_body:
                raise _TooLarge
        if len(body) < promised:
            raise _Gone

    def _respond(
        self, environ: Message, stream: Callable[[list[Message]], None] | None
    ) -> list[Message]:
        """Run the app and return the unsent messages.

        The last chunk is held back, so most replies need no ``stream``.
        """
        waiting: list[Message] = []

        def start_response(status: str, headers: list[tuple[str, str]], _error: Any = None) -> Any:
            waiting[:] = [_start(status, headers)]

        reply, last = self._app(environ, start_response), b""
        try:
            for piece in reply:
                if last:
                    waiting.append(_piece(last, more=True))
                    if stream:
                        stream(waiting)
                        waiting.clear()
                last = piece
        finally:
            if close := getattr(reply, "close", None):
                close()
        return [*waiting, _piece(last, more=False)]


async def _refuse(send: Send, status: str, text: str, kind: str = "text/plain") -> None:
    head = _start(status, [("Content-Type", kind), ("Connection", "close")])
    await _send_all(send, [head, _piece(text.encode(), more=False)])


async def _send_all(send: Send, messages: list[Message]) -> None:
    for message in messages:
        await send(message)


def _start(status: str, headers: list[tuple[str, str]]) -> Message:
    encoded = [(name.encode("latin-1"), value.encode("latin-1")) for name, value in headers]
    return {"type": "http.response.start", "status": int(status[:3]), "headers": encoded}


def _piece(data: bytes, *, more: bool) -> Message:
    return {"type": "http.response.body", "body": data, "more_body": more}


def _environ(scope: Message) -> Message:
    environ = {
        **_ENVIRON,
        "REQUEST_METHOD": scope["method"],
        "PATH_INFO": unquote_to_bytes(scope["raw_path"]).decode("latin-1"),
        "QUERY_STRING": scope["query_string"].decode("latin-1"),
        "SERVER_PROTOCOL": f"HTTP/{scope['http_version']}",
        "SERVER_NAME": scope["server"][0],
        "SERVER_PORT": str(scope["server"][1]),
        "REMOTE_ADDR": scope["client"][0],
    }
    for name, raw in scope["headers"]:
        if key := _key_of(name):
            value = raw.decode("latin-1")
            environ[key] = f"{environ[key]}, {value}" if key in environ else value
    return environ


@lru_cache(maxsize=256)
def _key_of(header: bytes) -> str | None:
    """A header's WSGI key. None if it is ambiguous (has "_"), or is for chunking, now undone."""
    if b"_" in header or header == b"transfer-encoding":
        return None
    key = header.decode("latin-1").upper().replace("-", "_")
    return key if key in ("CONTENT_TYPE", "CONTENT_LENGTH") else f"HTTP_{key}"
