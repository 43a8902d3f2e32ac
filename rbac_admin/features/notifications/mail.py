"""Plain-text email over SMTP, one message for each recipient."""

import re
import smtplib
from contextlib import suppress
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import parseaddr
from urllib.parse import unquote

from rbac_admin.features.notifications.channel import (
    Channel,
    Message,
    Undelivered,
    outage,
    server_url,
    tls_context,
)
from rbac_admin.features.notifications.notices import Notice
from rbac_admin.features.notifications.settings import NoticeSettings
from rbac_admin.support.errors import SetupError

_PORTS = {"smtp": 587, "smtps": 465, "smtp+plain": 25}
# An email address. "?" is left out, since it would let in an RFC 2047 encoded word.
_ADDRESS = re.compile(r"([\w!#$&'*+/=^`{|}~-]+(?:\.[\w!#$&'*+/=^`{|}~-]+)*)@([\w.-]+)")


class Mail(Channel):
    def __init__(self, settings: NoticeSettings) -> None:
        self._url = url = server_url("RBAC_SMTP_URL", settings.smtp_url or "", tuple(_PORTS))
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
        self._tls = tls_context(settings)
        self._server: smtplib.SMTP | None = None

    def recipients(self, notice: Notice) -> list[str]:
        return list(notice.recipients)

    def send(self, message: Message) -> None:
        if (to := _mailbox(message.address or "")) is None:
            raise Undelivered("no_address", ends_as="skipped")
        mail = self._composed(message, to)
        try:
            server = self._server or self._connect()
            server.send_message(mail, self._sender.addr_spec, [to.addr_spec])
        except OSError as error:  # All of smtplib's errors are of this kind.
            connected = self._server is not None
            self.close()
            raise _undelivered(error, connected) from None

    def close(self) -> None:
        server, self._server = self._server, None
        if server:
            with suppress(OSError):
                server.quit()
            server.close()

    def _connect(self) -> smtplib.SMTP:
        scheme = self._url.scheme
        place = str(self._url.hostname), self._url.port or _PORTS[scheme]
        # Left to itself, smtplib would ask DNS for this machine's name, with no time limit.
        name = self._sender.domain
        server = (
            smtplib.SMTP_SSL(*place, name, timeout=self._timeout, context=self._tls)
            if scheme == "smtps"
            else smtplib.SMTP(*place, name, timeout=self._timeout)
        )
        try:
            if scheme == "smtp":
                server.starttls(context=self._tls)
            if any(self._login):
                server.login(*self._login)
        except BaseException:
            server.close()
            raise
        self._server = server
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
            return Address(name, found[1], found[2].encode("idna").decode())
    return None


def _undelivered(error: OSError, connected: bool) -> Undelivered:
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return Undelivered("sign_in", outage=True)
    if isinstance(error, smtplib.SMTPNotSupportedError):
        if connected:  # The address is not ASCII, and the server takes no other.
            return Undelivered("no_address", ends_as="failed")
        return Undelivered("sign_in" if "AUTH" in str(error) else "tls", outage=True)
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        ((status, _words),) = error.recipients.values()
        return Undelivered(f"status:{status}", ends_as="failed" if status >= 500 else None)
    if isinstance(error, smtplib.SMTPResponseException):
        about_this_one = isinstance(error, smtplib.SMTPDataError)
        return Undelivered(f"status:{error.smtp_code}", outage=not about_this_one)
    return outage(error)
