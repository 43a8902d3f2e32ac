"""Messages for the next page, kept apart from a host's flashed messages."""

from typing import Literal

from flask import session

from rbac_admin.pages.kit.repeats import mark_saved

Tone = Literal["info", "success", "warning", "danger"]

_KEY = "_rbac_notices"
# They travel in the session cookie, and a browser drops a cookie over 4 kB whole.
_MOST = 3
_LONGEST = 300
_MAX_BYTES = 1500


def flash(message: str, tone: Tone = "success") -> None:
    if tone == "success":
        mark_saved()
    if len(message) > _LONGEST:
        message = message[:_LONGEST] + "…"
    waiting = [*session.get(_KEY, []), [tone, message]][-_MOST:]
    while sum(len(text.encode(errors="replace")) for _tone, text in waiting) > _MAX_BYTES:
        del waiting[0]
    session[_KEY] = waiting


def flashed() -> list[list[str]]:
    """Take the waiting messages, each as its tone and text."""
    return list(session.pop(_KEY)) if _KEY in session else []
