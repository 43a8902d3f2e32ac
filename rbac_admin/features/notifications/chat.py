"""Chat services, through Apprise."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rbac_admin.features.notifications.channel import Channel, Message, Undelivered
from rbac_admin.features.notifications.notices import Notice
from rbac_admin.features.notifications.settings import NoticeSettings
from rbac_admin.store.worker import Call
from rbac_admin.support.errors import SetupError

# Each service has its own markup and escapes, and Apprise turns Slack's <!channel> back on after
# escaping it. The full-width twins of these characters read alike and mean nothing to any of them.
_INERT = {ord(mark): ord(mark) + 0xFEE0 for mark in "<>&@[]*_~`|#\\"}

_holding_secrets = ContextVar("rbac_apprise_at_work", default=False)


class Chat(Channel):
    def __init__(self, settings: NoticeSettings) -> None:
        try:
            from apprise import Apprise, AppriseAsset
        except ImportError:
            raise SetupError(
                "RBAC_APPRISE_URLS needs Apprise: pip install 'rbac-admin[chat]'."
            ) from None
        self._timeout = settings.notice_timeout
        self._latest: dict[str, Call[bool]] = {}
        # One for each URL, so that a retry goes only to the service that failed.
        self._services = {}
        for number, url in enumerate(settings.apprise_urls, 1):
            service = self._services[str(number)] = Apprise(asset=AppriseAsset(async_mode=False))
            with _unlogged():
                if not service.add([url]):
                    raise SetupError(f"Apprise does not accept URL {number} of RBAC_APPRISE_URLS.")

    def recipients(self, notice: Notice) -> list[str]:
        return list(self._services)

    def send(self, message: Message) -> None:
        if (number := message.recipient) not in self._services:
            raise Undelivered("removed", ends_as="skipped")
        subject, text = message.words(lambda value: value.translate(_INERT))
        body = "\n".join(filter(None, (text, message.url)))

        def notify() -> bool:
            with _unlogged():
                return bool(self._services[number].notify(body, subject, body_format="text"))

        # Apprise's call cannot be cut short. A late one is left to end, and no second joins it.
        if number in self._latest and not self._latest[number].task.join(0):
            raise Undelivered("timeout", outage=True)
        call = self._latest[number] = Call(None, "notice-chat", notify)
        if not call.task.join(self._timeout):
            raise Undelivered("timeout", outage=True)
        if not call.result():
            raise Undelivered("chat", outage=True)


@contextmanager
def _unlogged() -> Iterator[None]:
    """Silence Apprise and urllib3, which log URLs that hold the services' tokens."""
    for name in list(logging.Logger.manager.loggerDict):
        if name.partition(".")[0] in ("apprise", "urllib3"):
            logging.getLogger(name).addFilter(_is_not_ours)
    before = _holding_secrets.set(True)
    try:
        yield
    finally:
        _holding_secrets.reset(before)


def _is_not_ours(_record: logging.LogRecord) -> bool:
    return not _holding_secrets.get()
