"""Passkeys (WebAuthn). The challenge is the sign-in's nonce, which a right answer uses up."""

import hmac
import ipaddress
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

import msgspec
from flask import current_app, request
from msgspec.structs import replace

from rbac_admin.features.accounts import sessions
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.factors.stored import Factor
from rbac_admin.features.accounts.tables import digest_of
from rbac_admin.installation import Installation
from rbac_admin.support import clock
from rbac_admin.support.i18n import _
from rbac_admin.support.public_url import public_root

if TYPE_CHECKING:
    from webauthn.helpers.structs import PublicKeyCredentialDescriptor

_MAX_ANSWER = 65_536
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}

log = logging.getLogger("rbac_admin.sign_in")


class Site(NamedTuple):
    """Where the browser is. The host is WebAuthn's relying party id."""

    host: str
    origin: str

    @property
    def is_address(self) -> bool:
        """Browsers make no passkey for an IP address."""
        try:
            return bool(ipaddress.ip_address(self.host).version)
        except ValueError:
            return False

    @property
    def takes_passkeys(self) -> bool:
        """Whether browsers allow passkeys here: a host name, with HTTPS or on localhost."""
        secure = self.origin.startswith("https:") or f".{self.host}".endswith(".localhost")
        return secure and not self.is_address


class _Key(msgspec.Struct):
    host: str
    credential: bytes
    public_key: bytes


def site_of(installation: Installation) -> Site:
    """The site from ``RBAC_PUBLIC_URL``, or else from the request."""
    url = urlsplit((public_root(installation.app.config) or request.host_url).lower())
    place = url.netloc.removesuffix(_DEFAULT_PORTS.get(url.scheme, ""))
    return Site(url.hostname or "", f"{url.scheme}://{place}")


def creation_options(site: Site, user: str, factors: list[Factor]) -> str:
    """The JSON for ``navigator.credentials.create``."""
    import webauthn

    options = webauthn.generate_registration_options(
        rp_id=site.host,
        rp_name=site.host,
        user_name=user,
        user_id=_user_handle(user),
        challenge=sessions.nonce(),
        exclude_credentials=_descriptors(site, factors),
    )
    return webauthn.options_to_json(options)


def _user_handle(user: str) -> bytes:
    """Keyed, since WebAuthn forbids a handle from which the id could be guessed.

    Signing in finds a passkey by its credential id, so one with any other handle works too.
    """
    key = current_app.secret_key
    material = key if isinstance(key, bytes) else str(key).encode()
    return hmac.digest(material, f"rbac-admin user handle {user}".encode(), "sha256")


def request_options(site: Site, factors: list[Factor]) -> str | None:
    """The JSON for ``navigator.credentials.get``; None if no passkey works at this site."""
    import webauthn

    allowed = _descriptors(site, factors)
    if not (allowed and site.takes_passkeys):
        return None
    options = webauthn.generate_authentication_options(
        rp_id=site.host, challenge=sessions.nonce(), allow_credentials=allowed
    )
    return webauthn.options_to_json(options)


def hosts_of(factors: list[Factor]) -> list[str]:
    """The hosts that these passkeys were made for."""
    return sorted({key.host for _factor, key in _keys(factors)})


def new_passkey(site: Site, user: str, label: str, answer: str) -> Factor:
    """The factor for the browser's answer to ``creation_options``. Raises ``SignInRefused``."""
    import webauthn

    with _checking():
        made = webauthn.verify_registration_response(
            credential=answer[:_MAX_ANSWER],
            expected_challenge=sessions.nonce(),
            expected_rp_id=site.host,
            expected_origin=site.origin,
        )
    key = msgspec.json.encode(_Key(site.host, made.credential_id, made.credential_public_key))
    id = digest_of(f"passkey {made.credential_id.hex()}")
    return Factor(id, user, "passkey", label, key.decode(), made.sign_count, clock.now())


def spend(site: Site, factors: list[Factor], answer: str) -> Factor:
    """The passkey that answered, with its new signature counter. Raises ``SignInRefused``."""
    import webauthn
    from webauthn.helpers import parse_authentication_credential_json

    # Verify against the stored host, since the sender controls the request's Host header.
    known = {key.credential: (f, key) for f, key in _keys(factors) if key.host == site.host}
    with _checking():
        credential = parse_authentication_credential_json(answer[:_MAX_ANSWER])
        factor, key = known[credential.raw_id]
        verified = webauthn.verify_authentication_response(
            credential=credential,
            expected_challenge=sessions.nonce(),
            expected_rp_id=key.host,
            expected_origin=site.origin,
            credential_public_key=key.public_key,
            credential_current_sign_count=factor.counter,
        )
    return replace(factor, counter=verified.new_sign_count)


def _keys(factors: list[Factor]) -> list[tuple[Factor, _Key]]:
    return [(f, msgspec.json.decode(f.verifier, type=_Key)) for f in factors if f.kind == "passkey"]


def _descriptors(site: Site, factors: list[Factor]) -> list["PublicKeyCredentialDescriptor"]:
    from webauthn.helpers.structs import PublicKeyCredentialDescriptor

    here = (key for _factor, key in _keys(factors) if key.host == site.host)
    return [PublicKeyCredentialDescriptor(key.credential) for key in here]


@contextmanager
def _checking() -> Iterator[None]:
    """Turn any error into a refusal: the JSON, CBOR and key parsers each raise their own."""
    try:
        yield
    except Exception as error:
        # The library's message may quote the challenge.
        log.warning("A passkey was refused: %s", type(error).__name__)
        raise SignInRefused(_("That passkey was not accepted. Try again.")) from None
