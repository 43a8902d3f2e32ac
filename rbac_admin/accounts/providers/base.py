"""What the outside sign-in services have in common."""

import ipaddress
import logging
from typing import NamedTuple, Protocol
from urllib.parse import urlsplit

from rbac_admin.accounts.credentials import SignInRefused
from rbac_admin.accounts.tables import digest_of
from rbac_admin.engine.keys import MAX_LENGTH
from rbac_admin.errors import SetupError
from rbac_admin.i18n import _

TIME_OUT = 10

log = logging.getLogger("rbac_admin.sign_in")


class Identity(NamedTuple):
    """A person as a service knows them. For WeChat, the issuer is an appid."""

    service: str
    issuer: str
    subject: str
    union_id: str | None = None
    name: str = ""
    verified_email: str | None = None

    @property
    def key(self) -> str:
        return digest_of("\0".join(self[:3]))

    @property
    def shown_id(self) -> str:
        """What an administrator types to link it."""
        return self.union_id or self.subject

    def __str__(self) -> str:
        return " ".join(filter(None, (self.service, self.issuer, self.shown_id)))


class Trip(NamedTuple):
    """The values of one trip to a service and back. The random ones are hexadecimal."""

    redirect_uri: str
    state: str
    nonce: str
    verifier: str


class Provider(Protocol):
    #: In our URLs.
    name: str
    service: str
    issuer: str
    icon: str

    @property
    def label(self) -> str: ...

    def authorization_url(self, trip: Trip) -> str: ...

    def identify(self, trip: Trip, code: str) -> Identity:
        """Exchange the code. Raises ``SignInRefused``."""


def service_failed(provider: Provider, cause: str) -> SignInRefused:
    """``cause`` is logged. It must not be the service's own text, which may repeat a secret."""
    log.warning("Sign-in with %s failed: %s", provider.name, cause)
    return SignInRefused(
        _(
            "%(service)s could not confirm who you are. Try again; if it goes on, the server's log "
            "has the cause.",
            service=provider.label,
        )
    )


def code_is_spent() -> SignInRefused:
    return SignInRefused(_("That sign-in was used already or has expired. Start again."))


def display_text(value: object) -> str:
    """A name from outside, as text that a record can hold."""
    text = value if isinstance(value, str) else ""
    return "".join(filter(str.isprintable, " ".join(text.split())))[:MAX_LENGTH].strip()


def is_protected(url: str) -> bool:
    """Whether a secret may be sent there: by HTTPS, or to this machine."""
    try:
        parts = urlsplit(url)
        if parts.scheme != "http":
            return parts.scheme == "https"
        host = parts.hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def insist_on_https(setting: str, url: str) -> None:
    if not is_protected(url):
        raise SetupError(f"{setting} must start with https://, unless it is on this machine.")
