"""One HTTP connection under Uvicorn, with four things that waitress does and Uvicorn does not.

It answers a caller who has closed its sending side, limits the size of the headers, hangs up on a
caller who falls silent, and reads the body of a request that offers an upgrade.
"""

import asyncio

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_MAX_HEAD_BYTES = 2**18
_SILENT_SECONDS = 60


class Connection(HttpToolsProtocol):
    _head_bytes = 0
    _unsent = 0
    _was_active = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch = self.loop.call_later(_SILENT_SECONDS, self._close_if_silent)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watch.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._was_active = True
        self._head_bytes += len(data)  # Set back to 0 at the end of a head, and by a body.
        try:
            while data:
                data = self._feed(data)
        except httptools.HttpParserError:
            self.send_400_response("The request is not valid HTTP.")
        else:
            if self._head_bytes > _MAX_HEAD_BYTES:
                self.send_400_response("The request's headers are too large.")

    def _feed(self, data: bytes) -> bytes:
        """Parse the data, and return what must be parsed next.

        Java's client offers HTTP/2 in every request, and the parser then skips the body. So such
        a request is read again without the offer.
        """
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as offer:
            method, version = self.parser.get_method(), self.parser.get_http_version().encode()
            if method == b"CONNECT":
                raise httptools.HttpParserError from None
            self.parser = httptools.HttpRequestParser(self)
            lines = [b"%s %s HTTP/%s" % (method, self.url, version)]
            lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
            return b"\r\n".join([*lines, b"", data[offer.args[0] :]])
        return b""

    def on_headers_complete(self) -> None:
        self._head_bytes = 0
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def eof_received(self) -> bool:  # type: ignore[override]
        """True keeps the connection open, for the reply."""
        if owes_reply := self._owes_reply():
            self.shutdown()
        return owes_reply

    def timeout_keep_alive_handler(self) -> None:
        """Nothing: Uvicorn's timer runs only between requests, so ours replaces it."""

    def _close_if_silent(self) -> None:
        is_answering = self._owes_reply() and not self.transport.is_closing()
        unsent = self.transport.get_write_buffer_size()
        if self._was_active or is_answering or unsent != self._unsent:
            self._was_active, self._unsent = is_answering, unsent
            self._watch = self.loop.call_later(_SILENT_SECONDS, self._close_if_silent)
        else:
            self.transport.abort()

    def _owes_reply(self) -> bool:
        return self.cycle is not None and not (self.cycle.more_body or self.cycle.response_complete)
