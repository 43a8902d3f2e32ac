"""Plain-text email over SMTP, one message for each recipient."""

import re
import smtplib
from contextlib import suppress
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import parseaddr
from socket import socket
from typing import Any
from unicodedata import normalize
from urllib.parse import unquote

from rbac_admin.features.notifications.channel import (
    Channel,
    Message,
    Undelivered,
    check_ca_file,
    deadline,
    outage,
    setting_url,
    tls_context,
)
from rbac_admin.features.notifications.notices import Notice
from rbac_admin.features.notifications.settings import NoticeSettings
from rbac_admin.support.errors import SetupError

_PORTS = {"smtp": 587, "smtps": 465, "smtp+plain": 25}
# The status of a server that takes no mail for now, whoever it is for.
_CLOSING = 421
# An email address. "?" is left out, since it would let in an RFC 2047 encoded word.
_ADDRESS = re.compile(r"([\w!#$&'*+/=^`{|}~-]+(?:\.[\w!#$&'*+/=^`{|}~-]+)*)@([\w.-]+)")
_LABEL = re.compile(r"[a-z0-9_-]{1,63}")
# Letters in their own right in a domain name, which case folding would turn into ss and sigma.
_UNFOLDED = {"ß": "ß", "ẞ": "ß", "ς": "ς"}


class Mail(Channel):
    def __init__(self, settings: NoticeSettings) -> None:
        self._url = url = setting_url("RBAC_SMTP_URL", settings.smtp_url or "", tuple(_PORTS))
        self._login = unquote(url.username or ""), unquote(url.password or "")
        if url.scheme == "smtp+plain" and any(self._login):
            raise SetupError("RBAC_SMTP_URL would send its password unencrypted. Use smtp://.")
        if not "".join(self._login).isascii():
            raise SetupError("The user name and password in RBAC_SMTP_URL must be ASCII.")
        name, address = parseaddr(settings.smtp_from or "")
        if (sender := _mailbox(address, name)) is None:
            raise SetupError("Email needs a sender: set RBAC_SMTP_FROM to an address.")
        self._sender = sender
        self._timeout = settings.notice_timeout
        self._ca_file = settings.notice_ca_file
        check_ca_file(self._ca_file)
        self._server: smtplib.SMTP | None = None

    def recipients(self, notice: Notice) -> list[str]:
        return list(notice.recipients)

    def send(self, message: Message) -> None:
        if (to := _mailbox(message.address or "")) is None:
            raise Undelivered("no_address", ends_as="skipped")
        mail = self._composed(message, to)
        connected = False
        try:
            with deadline(self._timeout, self._socket):
                server = self._server or self._connect()
                connected = True
                server.send_message(mail, self._sender.addr_spec, [to.addr_spec])
        except BaseException as error:
            self.close()  # A connection that is not yet secure must never serve the next message.
            if isinstance(error, OSError):  # All of smtplib's errors are of this kind.
                raise _undelivered(error, connected) from None
            raise

    def close(self) -> None:
        if server := self._server:
            try:
                with suppress(OSError), deadline(self._timeout, self._socket):
                    server.quit()
            finally:
                self._server = None
                server.close()

    def _socket(self) -> socket | None:
        server = self._server
        return server.sock if server else None

    def _connect(self) -> smtplib.SMTP:
        scheme = self._url.scheme
        place = str(self._url.hostname), self._url.port or _PORTS[scheme]
        # Left to itself, smtplib would ask DNS for this machine's name, with no time limit.
        name = self._sender.domain
        kind: type[smtplib.SMTP] = smtplib.SMTP
        options: dict[str, Any] = {"timeout": self._timeout}
        if scheme == "smtps":
            kind, options["context"] = smtplib.SMTP_SSL, tls_context(self._ca_file)
        # In two steps, so that the deadline can find the socket while __init__ reads the greeting.
        self._server = server = kind.__new__(kind)
        kind.__init__(server, *place, name, **options)
        if scheme == "smtp":
            server.starttls(context=tls_context(self._ca_file))
        if any(self._login):
            server.login(*self._login)
        return server

    def _composed(self, message: Message, to: Address) -> EmailMessage:
        subject, text = message.words(str)
        mail = EmailMessage(policy.SMTP.clone(cte_type="7bit"))
        # The library would decode an encoded word that someone typed, line breaks and all.
        mail["Subject"] = subject.replace("=?", "= ?")
        mail["From"], mail["To"], mail["Date"] = self._sender, to, message.created
        mail["Message-ID"] = f"<{message.id}@{self._sender.domain}>"
        mail["Auto-Submitted"] = "auto-generated"
        mail.set_content("\n\n".join(filter(None, (text, message.url))))
        return mail


def _mailbox(address: str, name: str = "") -> Address | None:
    """Exactly one address, or None: a record's email is whatever somebody typed."""
    if len(address) <= 254 and (found := _ADDRESS.fullmatch(address.strip())):
        with suppress(ValueError):
            return Address(name, found[1], ".".join(map(_ascii_label, found[2].split("."))))
    return None


def _ascii_label(label: str) -> str:
    """A part of a domain name as DNS has it. Raises ``ValueError``.

    Python's idna codec has the rules of 2003, by which straße is strasse: someone else's domain.
    """
    folded = (_UNFOLDED.get(letter) or normalize("NFKC", letter).casefold() for letter in label)
    label = normalize("NFKC", "".join(folded))
    if not label.isascii():
        label = "xn--" + label.encode("punycode").decode()
    if not _LABEL.fullmatch(label):
        raise ValueError("This is no domain name.")
    return label


def _undelivered(error: OSError, connected: bool) -> Undelivered:
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return Undelivered("sign_in", outage=True)
    if isinstance(error, smtplib.SMTPNotSupportedError):
        if connected:  # The address is not ASCII, and the server takes no other.
            return Undelivered("no_address", ends_as="failed")
        return Undelivered("sign_in" if "AUTH" in str(error) else "tls", outage=True)
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        ((status, _words),) = error.recipients.values()
        ends_as = "failed" if status >= 500 else None
        return Undelivered(f"status:{status}", outage=status == _CLOSING, ends_as=ends_as)
    if isinstance(error, smtplib.SMTPResponseException):
        about_this_one = isinstance(error, smtplib.SMTPDataError) and error.smtp_code != _CLOSING
        return Undelivered(f"status:{error.smtp_code}", outage=not about_this_one)
    if type(error) is smtplib.SMTPException:  # The server offers no way to sign in with a password.
        return Undelivered("sign_in", outage=True)
    return outage(error)
