"""Collecting the events that DingTalk gave up pushing to the callback, as during an outage."""

import json
import logging
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from typing import Any

import msgspec

from rbac_admin.features.directory.dingtalk.client import Client
from rbac_admin.features.directory.dingtalk.events import events_in
from rbac_admin.features.directory.dingtalk.ids import Ids
from rbac_admin.features.directory.source import DirectoryError, DirectoryEvent
from rbac_admin.features.directory.sync import Sync
from rbac_admin.store import jobs
from rbac_admin.store.database import Database
from rbac_admin.support import clock

_PATH = "/call_back/get_call_back_failed_result"
# A page has 200 events. Any beyond this many pages wait for the next round.
_MAX_PAGES = 100

log = logging.getLogger("rbac_admin.directory")


class _Page(msgspec.Struct):
    failed_list: list[Any] | None = None
    has_more: bool = False


class MissedPushes:
    def __init__(
        self, database: Database, client: Client, ids: Ids, sync: Sync, seconds: float
    ) -> None:
        self._database = database
        self._client = client
        self._ids = ids
        self._sync = sync
        self._every = timedelta(seconds=seconds)

    def collect_if_due(self) -> None:
        """Collect as a job, so that all processes share one schedule: the call may have a quota."""
        kind = self._sync.collection_kind
        last = jobs.latest(self._database, kind)
        if last and clock.now() < last.started + self._every:
            return
        try:
            with suppress(jobs.AlreadyRunning):
                jobs.run(self._database, kind, lambda _progress: self._collect(), exclusive=True)
        except DirectoryError as error:
            log.warning("The events that DingTalk could not push were not collected: %s", error)

    def _collect(self) -> None:
        previous = None
        for _round in range(_MAX_PAGES):
            # There is no cursor: each call consumes a page, so store it before the next call.
            page = self._client.call(_PATH, _Page)
            if not page.failed_list or page == previous:
                return
            self._sync.inbox.add(self._notices(page.failed_list))
            if not page.has_more:
                return
            previous = page

    def _notices(self, events: list[Any]) -> Iterator[DirectoryEvent]:
        for event in events:
            try:
                tag = event["call_back_tag"]
                # The ids stand under the tag, or in an older layout beside it.
                payload = event.get(tag, event)
                if isinstance(payload, str):
                    payload = json.loads(payload)
                yield from events_in(tag, payload, self._ids)
            except (KeyError, TypeError, ValueError, RecursionError) as error:
                log.warning("An event that DingTalk could not push cannot be read. %r", error)
