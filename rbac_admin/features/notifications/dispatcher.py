"""One app's channels: queueing notices for them, and handing what waits to the senders."""

import logging
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from flask import Flask, Response, request, request_finished
from msgspec.structs import replace
from sqlalchemy import Connection

from rbac_admin.engine.keys import name_fault
from rbac_admin.features.notifications import outbox, reminders
from rbac_admin.features.notifications.channel import Channel, Message, Receivers
from rbac_admin.features.notifications.languages import Languages
from rbac_admin.features.notifications.notices import Notice
from rbac_admin.features.notifications.outbox import Destination, Outbox, Row
from rbac_admin.features.notifications.sender import NAME, TRY_AGAIN_AFTER, Sender
from rbac_admin.features.notifications.settings import NoticeSettings
from rbac_admin.features.notifications.webhook import POLICY_CHANGED, Webhook
from rbac_admin.installation import Installation
from rbac_admin.store import jobs
from rbac_admin.store.worker import LOOK_EVERY, Call, QueueWorker, stop_threads
from rbac_admin.support.errors import SetupError
from rbac_admin.support.i18n import LANGUAGES, language
from rbac_admin.support.public_url import public_root

_REMIND_EVERY = 300

log = logging.getLogger("rbac_admin.notifications")


class Dispatcher(QueueWorker):
    # Seconds to wait at exit, so that a command's or script's notices are sent.
    wait_at_exit = 3

    def __init__(self, installation: Installation) -> None:
        super().__init__(installation.app, NAME, TRY_AGAIN_AFTER)
        self._installation = installation
        self.settings = NoticeSettings.read(installation.app.config)
        self.public_root = public_root(installation.app.config)
        self.outbox = Outbox(self.database)
        self._configured = dict(_configured(self.settings, installation))
        self._configured["signal"] = Receivers(installation.app)
        self._senders: dict[Destination, Sender] = {}
        self._languages = Languages(self.database)
        self._next_reminders = 0.0
        self._serves_requests = False

    def attach(self) -> None:
        """Follow the app's requests. No thread starts before one of them, or a change."""
        request_finished.connect(self._after_request, self._app)

    @property
    def channels(self) -> dict[str, Channel]:
        return {name: channel for name, channel in self._configured.items() if channel.is_open}

    def queue(self, connection: Connection, notices: Iterable[Notice]) -> None:
        """Queue notices in the caller's transaction. Outside a change, ``wake`` after commit."""
        channels = self.channels
        outbox.add(
            connection,
            (
                # A thousand emails need not each list the thousand recipients.
                (name, to, replace(notice, recipients=(to,)) if name == "email" else notice)
                for notice in notices
                for name, channel in channels.items()
                for to in channel.recipients(notice)
            ),
        )

    def queue_change(self, connection: Connection, n: int) -> None:
        if self.settings.webhook_changes:
            notice = POLICY_CHANGED.to((), f"/audit/entry?revision={n}", n=n)
            outbox.add(connection, [("webhook", "", notice)])

    def _after_request(self, app: Flask, response: Response, **_details: object) -> None:
        ours = (request.blueprint or "").startswith("rbac.") and response.status_code == 200
        if ours and "email" in self._configured:
            user = self._installation.user_id()
            if user and not name_fault(user):
                self._languages.seen[user] = language.get()
        self._serves_requests = not app.testing  # A test's thread would outlive its database.
        self.look_now_and_then()

    def wake(self) -> None:
        # A second thread would share the one connection's transaction.
        if self.database.has_one_connection:
            return
        try:
            super().wake()
        except RuntimeError:  # The change is saved, and another process can deliver.
            log.warning("No thread can be started to deliver notices.")

    def stop(self, timeout: float | None = None) -> None:
        began = time.monotonic()
        super().stop(timeout)
        for sender in list(self._senders.values()):
            sender.stop(None if timeout is None else max(began + timeout - time.monotonic(), 0))

    def apply_due(self) -> float | None:
        if self.database.must_join_host():
            return None  # A test suite has lent us its own connection.
        self._keep_house(remind=time.monotonic() >= self._next_reminders)
        for sender in self._senders_with_work():
            sender.wake()
        # A server keeps polling: no request announces reminders or other processes' notices.
        return LOOK_EVERY if self._serves_requests else None

    def deliver(self) -> Counter[str]:
        """Queue the reminders, send all that is due, and wait for that.

        Counts the attempts by the state that each left. Raises ``AlreadyRunning`` if all that is
        due is in another worker's hands.
        """
        self._keep_house(remind=True)
        senders = self._senders_with_work()
        if jobs.cannot_use_threads(self.database):
            counts = [sender.deliver() for sender in senders]
        else:
            counts = self._side_by_side(senders)
        if None in counts and not any(counts):
            raise jobs.AlreadyRunning("Another worker is delivering.")
        return sum(filter(None, counts), Counter())

    def _side_by_side(self, senders: Iterable[Sender]) -> list[Counter[str] | None]:
        def deliver(sender: Sender) -> Counter[str] | None:
            with self._app.app_context():
                return sender.deliver()

        calls = [Call(self.database, NAME, partial(deliver, sender)) for sender in senders]
        try:
            for call in calls:
                call.task.join()
        except KeyboardInterrupt:
            stop_threads(self.database)
            raise
        return [call.result() for call in calls]

    def _senders_with_work(self) -> list[Sender]:
        channels = self.channels
        waiting = self.outbox.destinations(channels.keys())
        for to in set(waiting).difference(self._senders):
            made = Sender(self._app, to, channels[to.channel], self._messages)
            self._senders.setdefault(to, made)
        return [self._senders[to] for to in waiting]

    def _keep_house(self, *, remind: bool) -> None:
        self._installation.set_up()
        self._languages.save()
        if remind:
            self._next_reminders = time.monotonic() + _REMIND_EVERY
            try:
                reminders.queue_due(self._installation, self.queue)
            except Exception:  # What already waits is still delivered.
                log.exception("Looking for reminders failed.")
            self.outbox.tidy()

    def _messages(self, rows: Sequence[Row]) -> Iterator[tuple[Row, Message | None]]:
        """Each row's message, with current names and addresses. None for a disabled recipient."""
        installation, notices = self._installation, [row.notice() for row in rows]
        readers = {row.recipient for row in rows if row.channel == "email"}
        named = readers.union(*(notice.people() for notice in notices))
        # A context of its own, so that the host's session is not held open while we send.
        with self._app.app_context():
            state = installation.store.latest()
            # Raises if the host's people cannot be read, which would look like having no address.
            installation.people.lacks(readers)
            contacts = installation.people.contacts(state, named)
            state.preload(readers)
            gone = {user for user in readers if not state.subject(user).enabled}
        names = {user: contact.name for user, contact in contacts.items()}
        spoken, zone = self._languages.of(readers), installation.settings.timezone
        for row, notice in zip(rows, notices, strict=True):
            reader = row.recipient if row.channel == "email" else ""
            code = spoken.get(reader, self.settings.notice_language)
            message = Message(
                row.id,
                row.created,
                row.recipient,
                contacts[reader].email if reader else None,
                notice,
                self._link(notice.path),
                partial(notice.words, code, names, zone),
            )
            yield row, None if reader in gone else message

    def _link(self, path: str) -> str | None:
        """The page's URL under RBAC_PUBLIC_URL. A request's Host header cannot be trusted."""
        if path and self.public_root:
            with suppress(KeyError):  # The app may have no pages.
                home = next(self._app.url_map.iter_rules("rbac.overview.index")).rule
                return self.public_root + home.rstrip("/") + path
        return None


def _configured(
    settings: NoticeSettings, installation: Installation
) -> Iterator[tuple[str, Channel]]:
    if settings.notice_language not in LANGUAGES:
        raise SetupError(f"RBAC_NOTICE_LANGUAGE is one of: {', '.join(LANGUAGES)}.")
    if settings.smtp_url:
        from rbac_admin.features.notifications.mail import Mail

        yield "email", Mail(settings)
    if settings.webhook_url or settings.webhook_changes:
        yield "webhook", Webhook(settings, installation.database)
    if settings.apprise_urls:
        from rbac_admin.features.notifications.chat import Chat

        yield "chat", Chat(settings)
