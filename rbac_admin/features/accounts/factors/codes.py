"""Codes that are typed: an authenticator app's (RFC 6238), and recovery codes."""

import base64
import hmac
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from flask import current_app
from msgspec.structs import replace

from rbac_admin.features.accounts import sessions
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.factors.stored import Factor
from rbac_admin.features.accounts.tables import digest_of
from rbac_admin.support import clock
from rbac_admin.support.i18n import _

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

RECOVERY_CODES = 10

_DIGITS = 6
_MAX_TYPED = 100
_NONCE_BYTES = 12
# Sixteen of these make 80 bits, so a fast hash is enough. No two of them look alike.
_RECOVERY_LETTERS = "23456789abcdefghjkmnpqrstuvwxyz0"
_RECOVERY_LENGTH = 16


def offer(user: str, kept: str = "") -> tuple[str, str]:
    """A secret for an authenticator app, and an encrypted copy for the form to send back.

    ``kept`` is the copy from an earlier form. It is reused, so a mistyped code needs no new scan.
    """
    import pyotp

    secret = _decrypt(kept, _offered_to(user)) or pyotp.random_base32()
    return secret, _encrypt(secret, _offered_to(user))


def picture(secret: str, user: str, site: str) -> str:
    """The QR code of a secret, as a ``data:`` URL."""
    import pyotp
    import segno

    # A colon separates the site from the name, and a long name makes the QR code too dense.
    name, issuer = (text.replace(":", " ")[:64] for text in (user, site))
    uri = pyotp.TOTP(secret).provisioning_uri(name, issuer_name=issuer)
    return str(segno.make(uri, micro=False).svg_data_uri(light="white", scale=4))


def new_app(user: str, kept: str, typed: str) -> Factor:
    """The factor for an ``offer``, if the code shows that the app has it."""
    secret = _decrypt(kept, _offered_to(user))
    if secret is None:
        raise SignInRefused(_("This page was out of date. Scan the new picture."))
    step = _step_of(secret, _plain(typed))
    if step is None:
        raise _wrong()
    id = digest_of(f"app {user}")
    return Factor(id, user, "app", "", _encrypt(secret, f"stored {user}"), step, clock.now())


def new_recovery_codes(user: str) -> tuple[Factor, list[str]]:
    """A set of codes, and the factor that holds their digests."""
    codes = [
        "".join(secrets.choice(_RECOVERY_LETTERS) for _letter in range(_RECOVERY_LENGTH))
        for _code in range(RECOVERY_CODES)
    ]
    digests = " ".join(digest_of(f"{code} {user}") for code in codes)
    factor = Factor(digest_of(f"recovery {user}"), user, "recovery", "", digests, 0, clock.now())
    return factor, ["-".join(in_fours(code)) for code in codes]


def in_fours(text: str) -> list[str]:
    """The groups in which a secret is shown."""
    return [text[start : start + 4] for start in range(0, len(text), 4)]


def spend(factors: list[Factor], typed: str) -> Factor:
    """The factor that the code belongs to, updated to refuse a replay. Raises ``SignInRefused``."""
    code = _plain(typed)
    for factor in factors:
        if factor.kind == "app" and len(code) == _DIGITS:
            return _spend_app_code(factor, code)
        if factor.kind == "recovery":
            unused = factor.verifier.split()
            if (digest := digest_of(f"{code} {factor.user_id}")) in unused:
                unused.remove(digest)
                return replace(factor, verifier=" ".join(unused))
    raise _wrong()


def _spend_app_code(factor: Factor, code: str) -> Factor:
    purpose = f"stored {factor.user_id}"
    secret = _decrypt(factor.verifier, purpose)
    if secret is None:
        raise SignInRefused(
            _(
                "Your app's codes cannot be checked, because the server's secret key has changed. "
                "Use a passkey or a recovery code, or ask an administrator."
            )
        )
    step = _step_of(secret, code)
    if step is None:
        raise _wrong()
    if step <= factor.counter:
        raise SignInRefused(_("That code was used already. Wait for the next one."))
    # Re-encrypt with the current secret key, in case a fallback key decrypted it.
    return replace(factor, counter=step, verifier=_encrypt(secret, purpose))


def _step_of(secret: str, code: str) -> int | None:
    import pyotp
    from pyotp.exceptions import OTPVerificationError

    with suppress(OTPVerificationError):
        app = pyotp.TOTP(secret)
        return app.verify_and_get_timecode(code, for_time=clock.now(), valid_window=1)
    return None


def _plain(typed: str) -> str:
    """Without spaces and hyphens, and with an input method's full-width digits made ordinary."""
    text = unicodedata.normalize("NFKC", typed[:_MAX_TYPED]).lower()
    return "".join(filter(str.isalnum, text))


def _wrong() -> SignInRefused:
    return SignInRefused(_("That code is wrong."))


def _offered_to(user: str) -> str:
    return f"offered {sessions.nonce().hex()} {user}"


def _ciphers() -> Iterator["AESGCM"]:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    for key in (current_app.secret_key, *(current_app.config["SECRET_KEY_FALLBACKS"] or ())):
        material = key if isinstance(key, bytes) else str(key).encode()
        yield AESGCM(hmac.digest(material, b"rbac-admin second factor", "sha256"))


def _encrypt(secret: str, purpose: str) -> str:
    nonce = secrets.token_bytes(_NONCE_BYTES)
    encrypted = next(_ciphers()).encrypt(nonce, secret.encode(), purpose.encode())
    return base64.urlsafe_b64encode(nonce + encrypted).decode()


def _decrypt(text: str, purpose: str) -> str | None:
    from cryptography.exceptions import InvalidTag

    for cipher in _ciphers():
        with suppress(InvalidTag, ValueError):
            data = base64.urlsafe_b64decode(text)
            nonce, encrypted = data[:_NONCE_BYTES], data[_NONCE_BYTES:]
            return cipher.decrypt(nonce, encrypted, purpose.encode()).decode()
    return None
