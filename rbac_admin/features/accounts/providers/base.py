"""What the outside sign-in services have in common."""

import ipaddress
import logging
import re
from typing import NamedTuple, Protocol
from urllib.parse import urlsplit

from rbac_admin.engine.keys import MAX_LENGTH
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.tables import digest_of
from rbac_admin.support.errors import SetupError
from rbac_admin.support.i18n import _

TIME_OUT = 10

_is_error_code = re.compile(r"[a-z]{1,20}(_[a-z]{1,20}){1,4}").fullmatch

log = logging.getLogger("rbac_admin.sign_in")


class Groups(NamedTuple):
    """What a provider said of someone's groups. With no ``names``, the claim was absent."""

    claim: str
    names: frozenset[str] | None


class Match(NamedTuple):
    """A lasting id or a verified email, to look for among the synced users with this prefix."""

    value: str
    prefix: str


class Identity(NamedTuple):
    """A person as a service knows them. For WeChat, the issuer is an appid."""

    service: str
    issuer: str
    subject: str
    union_id: str | None = None
    name: str = ""
    verified_email: str | None = None
    groups: Groups | None = None
    match: Match | None = None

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
    """The values of one OAuth redirect and its callback. The random ones are hexadecimal."""

    redirect_uri: str
    state: str
    nonce: str
    verifier: str


class Provider(Protocol):
    #: The provider's name in our URLs.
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
    """Log ``cause`` and build the refusal. Never pass the service's text: it may hold a secret."""
    _log_failure(provider, cause)
    return SignInRefused(
        _(
            "%(service)s could not confirm who you are. Try again; if it goes on, the server's log "
            "has the cause.",
            service=provider.label,
        )
    )


def code_refused(provider: Provider, cause: str) -> SignInRefused:
    """The refusal for a rejected code. Services report a used code and a wrong client alike."""
    _log_failure(provider, cause)
    return SignInRefused(
        _(
            "%(service)s did not accept that sign-in. It may have expired. Start again; if it "
            "goes on, the server's log has the cause.",
            service=provider.label,
        )
    )


def sent_back(provider: Provider, error: str) -> SignInRefused | None:
    """Log the ``error`` of a callback. None if it only says that the person was not let in."""
    cause = f"authorization: {error_code(error) or 'an error that is no OAuth code'}"
    if error != "access_denied":
        return service_failed(provider, cause)
    _log_failure(provider, cause)
    return None


def error_code(value: object) -> str | None:
    """The value if it looks like an OAuth error code, and so is safe to log."""
    return value if isinstance(value, str) and _is_error_code(value) else None


def _log_failure(provider: Provider, cause: str) -> None:
    log.warning("Sign-in with %s failed: %s", provider.name, cause)


def display_text(value: object) -> str:
    """A name from outside, as text that a record can hold."""
    text = value[: 4 * MAX_LENGTH] if isinstance(value, str) else ""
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
