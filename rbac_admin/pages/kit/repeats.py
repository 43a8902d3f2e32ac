"""Knowing a form that was saved already, when Back or a second click sends it again."""

from hashlib import sha256

from flask import redirect, request, session
from werkzeug import Response

from rbac_admin.pages.kit.notices import flash
from rbac_admin.pages.kit.urls import here, requested
from rbac_admin.support.i18n import _

# A hidden field that differs each time a form is drawn, so a fresh page can do the same again.
FIELD = "_drawn"

_KEY = "_rbac_saved_forms"
# The session may be a cookie, which the host's own values share.
_MOST = 3
_MAX_URL = 120


def remember(destination: str) -> None:
    """Note that the posted form was saved, and where it led."""
    if FIELD in request.form:
        saved = [_digest(), destination if len(destination) <= _MAX_URL else None]
        session[_KEY] = [*session.get(_KEY, ()), saved][-_MOST:]


def answer() -> Response | None:
    """For a repeat, the answer in place of the view's."""
    if FIELD not in request.form or _digest() not in (saved := dict(session.get(_KEY, ()))):
        return None
    flash(_("That was already saved, so it was not done again."), "info")
    return redirect(saved[_digest()] or here(), 303)


def _digest() -> str:
    sent = ascii([requested(), *request.form.items(multi=True)])
    return sha256(sent.encode()).hexdigest()[:16]
