"""What channels share (the message, failures, the deadline, TLS), and the signal's channel."""

import logging
import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import SplitResult

from flask import Flask

from rbac_admin.features.notifications.notices import Notice, Words
from rbac_admin.store.worker import Task
from rbac_admin.support.errors import SetupError
from rbac_admin.support.i18n import N_, _
from rbac_admin.support.public_url import server_url
from rbac_admin.support.signals import notice_issued
from rbac_admin.support.tls import client_context

# A server's own words are never kept or logged, since they may repeat a secret.
_FAULTS = {
    "no_address": N_("This person has no valid email address."),
    "inactive": N_("This person is disabled or has left."),
    "timeout": N_("The server did not answer in time."),
    "unreachable": N_("The server could not be reached, or broke off."),
    "certificate": N_("The server's certificate is not trusted, or is for another name."),
    "tls": N_("The server does not offer a secure connection."),
    "sign_in": N_("The mail server refused the user name or password."),
    "status": N_("The server answered with status %(status)s."),
    "paused": N_("The server asked for a pause."),
    "ca_file": N_("The file in RBAC_NOTICE_CA_FILE cannot be read."),
    "chat": N_("The chat service could not be reached, or refused the message."),
    "removed": N_("This address is no longer in the settings."),
}


class Undelivered(Exception):
    """``fault`` is a key of ``_FAULTS``, perhaps with a colon and a status."""

    def __init__(
        self,
        fault: str,
        *,
        outage: bool = False,
        ends_as: str | None = None,
        pause: float | None = None,
    ) -> None:
        super().__init__(fault)
        self.fault = fault
        # Whether the channel's other messages would fare no better just now.
        self.outage = outage or pause is not None
        # The seconds for which the server asked to be left alone: 0 if it named no time.
        self.pause = pause
        # The message's final state, if trying again cannot help.
        self.ends_as = ends_as


def explain(fault: str) -> str:
    key, _colon, status = fault.partition(":")
    unexpected = N_("Something unexpected went wrong. The server's log tells more.")
    return _(_FAULTS.get(key, unexpected), status=status)


def outage(error: Exception) -> Undelivered:
    """The ``Undelivered`` for a connection error."""
    for kind, fault in (
        (ssl.SSLCertVerificationError, "certificate"),
        (ssl.SSLError, "tls"),
        (TimeoutError, "timeout"),
    ):
        # smtplib raises an error of its own while it handles the socket's.
        if isinstance(error, kind) or isinstance(error.__context__, kind):
            return Undelivered(fault, outage=True)
    return Undelivered("unreachable", outage=True)


class Message(NamedTuple):
    # The same at each attempt, so that a receiver can drop a repeat.
    id: str
    created: datetime
    recipient: str
    # The recipient's email address, for the email channel.
    address: str | None
    notice: Notice
    url: str | None
    # Renders the subject and text. Its argument escapes each value.
    words: Callable[[Callable[[str], str]], Words]

    def body(self) -> dict[str, Any]:
        """For programs: what the webhook and the signal carry."""
        return {
            "type": self.notice.kind.name,
            "timestamp": self.created.isoformat(),
            "data": self.notice.data,
            "recipients": list(self.notice.recipients),
            **self.words(str)._asdict(),
            "url": self.url,
        }


class Channel:
    @property
    def is_open(self) -> bool:
        """Whether anyone is there to send to."""
        return True

    def recipients(self, notice: Notice) -> list[str]:
        """The notice's recipients on this channel. The outbox gets a row for each."""
        return [""]

    def send(self, message: Message) -> None:
        """Raises ``Undelivered``."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of a connection, at the end of a round."""


def setting_url(setting: str, url: str, schemes: tuple[str, ...]) -> SplitResult:
    return server_url(f"The setting {setting}", url, schemes)


@contextmanager
def deadline(seconds: float, socket_in_use: Callable[[], socket.socket | None]) -> Iterator[None]:
    """Hang up after this long, and raise ``TimeoutError``.

    A socket's own time-out is for each read, so it never ends an answer that comes byte by byte.
    """
    late = False

    def watch(task: Task) -> None:
        nonlocal late
        # Until the block ends: there is no socket to shut while it connects or starts TLS.
        while not task.stop.wait(0.1 if late else seconds):
            late = True
            if in_use := socket_in_use():
                # SSLSocket's own shutdown would first drop the encryption.
                with suppress(OSError):
                    socket.socket.shutdown(in_use, socket.SHUT_RDWR)

    watcher = Task(None, "notice-deadline", watch)
    with suppress(RuntimeError):  # No thread is to be had, as at exit on some Pythons.
        watcher.start()
    try:
        yield
    except Exception:
        if not late:
            raise
    finally:
        watcher.interrupt()
        watcher.join()
    if late:  # Even without an error: an answer that was cut off can look complete.
        raise TimeoutError


def check_ca_file(ca_file: str | None) -> None:
    try:
        if ca_file:
            client_context(ca_file)
    except OSError as error:
        raise SetupError(f"The setting RBAC_NOTICE_CA_FILE is not valid: {error}") from None


def tls_context(ca_file: str | None) -> ssl.SSLContext:
    """Trusts the file as well as the system's CAs. Call it when sending, not at start-up."""
    try:
        context = client_context(ca_file)
    except OSError:
        raise Undelivered("ca_file", outage=True) from None
    if ca_file:
        context.load_default_certs()
    return context


log = logging.getLogger("rbac_admin.notifications")


class Receivers(Channel):
    def __init__(self, app: Flask) -> None:
        self._app = app

    @property
    def is_open(self) -> bool:
        return any(notice_issued.receivers_for(self._app))

    def send(self, message: Message) -> None:
        for receiver in notice_issued.receivers_for(self._app):
            try:
                # A context for each receiver, so that the host's session is reset after it.
                with self._app.app_context():
                    notice = {"id": message.id, **message.body()}
                    self._app.ensure_sync(receiver)(self._app, notice=notice)
            except Exception:
                # Trying again would repeat the notice to the other receivers.
                log.exception("A receiver of notice_issued failed.")
