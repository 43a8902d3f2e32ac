"""Knowing a form that was saved already, when Back or a second click sends it again."""

import hmac

from flask import current_app, request, session

from rbac_admin.pages.kit.urls import here, requested

# A hidden field that differs each time a form is drawn, so a fresh page can do the same again.
FIELD = "_drawn"

_KEY = "_rbac_saved_forms"
_SAVED = "rbac_admin.form_saved"
# The session may be a cookie, which the host's own values share.
_MOST = 3
_MAX_URL = 120


def mark_saved() -> None:
    """The posted form has done its work. Flashing a success says so too."""
    request.environ[_SAVED] = True


def remember(destination: str | None) -> None:
    if request.environ.get(_SAVED) and FIELD in request.form:
        saved = [_digest(), destination if len(destination or "") <= _MAX_URL else None]
        session[_KEY] = [*session.get(_KEY, ()), saved][-_MOST:]


def earlier_destination() -> str | None:
    """Where the posted form led when it was saved. None if it is no repeat."""
    saved = dict(session.get(_KEY, ())) if FIELD in request.form else {}
    if saved and (digest := _digest()) in saved:
        return saved[digest] or here()
    return None


def _digest() -> str:
    # Keyed, because the form may hold a password and the session may be readable.
    key = ascii(current_app.secret_key).encode()
    sent = ascii([requested(), *request.form.items(multi=True)]).encode()
    return hmac.digest(key, sent, "sha256").hex()[:16]
