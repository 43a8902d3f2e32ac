"""Events over a WebSocket, through the vendor's Stream client.

The client reads and answers the frames. Connecting is ours: its own loop cannot be stopped, has
no time-out, logs the ticket, and opens a socket to a public address to learn this machine's.
"""

import asyncio
import json
import logging
from collections.abc import Callable
from contextlib import suppress
from threading import Event
from typing import Any
from urllib.parse import urlencode

from dingtalk_stream import AckMessage, Credential, DingTalkStreamClient, EventHandler
from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException

from rbac_admin.features.directory.dingtalk.client import Refused
from rbac_admin.features.directory.dingtalk.events import events_in
from rbac_admin.features.directory.dingtalk.setup import DingTalk
from rbac_admin.features.directory.source import DirectoryError
from rbac_admin.installation import current
from rbac_admin.support.errors import RBACError

_MAX_WAIT = 60
_LOOK_FOR_STOP = 0.2

log = logging.getLogger("rbac_admin.directory")
# A silent logger for the Stream client and websockets, which would log the ticket and frames.
_nowhere = logging.Logger("rbac_admin.directory.stream", logging.CRITICAL + 1)


class _Events(EventHandler):  # type: ignore[misc]
    def __init__(self, link: DingTalk) -> None:
        super().__init__()
        self._link = link
        self._app = current().app

    async def process(self, event: Any) -> tuple[int, str]:
        try:
            await asyncio.to_thread(self._store, event)
        except RBACError as error:
            log.warning("A DingTalk event was left for later: %s", error)
            return AckMessage.STATUS_OK, "LATER"
        except ValueError as error:
            log.warning("%s", error)  # Sending it again would not mend it.
        return AckMessage.STATUS_OK, "SUCCESS"

    async def raw_process(self, event: Any) -> Any:
        # The client would echo the event, where the protocol asks for a status.
        acknowledgement = await super().raw_process(event)
        acknowledgement.data = {"status": acknowledgement.message}
        return acknowledgement

    def _store(self, event: Any) -> None:
        if events := events_in(event.headers.event_type, event.data, self._link.ids):
            with self._app.app_context():
                self._link.worker.receive(events)


class Stream(DingTalkStreamClient):  # type: ignore[misc]
    def __init__(self, link: DingTalk, on_connect: Callable[[], None]) -> None:
        # It gets no secret, since it makes no call of its own.
        super().__init__(Credential(link.settings.dingtalk_app_key, ""), _nowhere)
        self.register_all_event_handler(_Events(link))
        self._link = link
        self._on_connect = on_connect
        self._was_connected = False
        self._failures = 0

    def listen(self, stop: Event) -> None:
        """Listen until ``stop`` is set. Raises if the credentials are refused from the start."""
        settings = self._link.settings
        while not stop.is_set():
            try:
                ticket = self._link.client.open_stream()
                url = f"{ticket.endpoint}?{urlencode({'ticket': ticket.ticket})}"
                asyncio.run(self._converse(url, stop))
            except DirectoryError as error:
                if isinstance(error, Refused) and not self._was_connected:
                    raise
                log.warning("%s Connecting again.", error)
            except (OSError, ValueError, WebSocketException) as error:
                # Its message may quote the ticket.
                log.warning("The DingTalk stream broke (%s).", type(error).__name__)
            stop.wait(min(settings.dingtalk_retry_wait * 2**self._failures, _MAX_WAIT))
            self._failures = min(self._failures + 1, 20)

    async def _converse(self, url: str, stop: Event) -> None:
        timeout = self._link.settings.dingtalk_timeout
        opening = asyncio.ensure_future(connect(url, open_timeout=timeout, logger=_nowhere))
        while not opening.done():
            if stop.is_set():
                return  # ``asyncio.run`` cancels it.
            await asyncio.wait([opening], timeout=_LOOK_FOR_STOP)
        async with opening.result() as self.websocket:
            self._was_connected, self._failures = True, 0
            self._on_connect()
            while not stop.is_set():
                self._link.worker.look_now_and_then()
                with suppress(TimeoutError):
                    frame = await asyncio.wait_for(self.websocket.recv(), _LOOK_FOR_STOP)
                    if await self._answer(frame) == self.TAG_DISCONNECT:
                        return

    async def _answer(self, frame: str | bytes) -> object:
        try:
            return await self.route_message(json.loads(frame))
        except (AttributeError, TypeError, ValueError) as error:
            log.warning("A frame from DingTalk cannot be read (%s).", type(error).__name__)
            return None
