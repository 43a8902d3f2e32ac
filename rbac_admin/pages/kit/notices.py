"""Messages for the next page, kept apart from a host's flashed messages."""

from typing import Literal

from flask import session

Tone = Literal["info", "success", "warning", "danger"]

_KEY = "_rbac_notices"
# They travel in the session cookie, and a browser drops a cookie over 4 kB whole.
_MOST = 3
_LONGEST = 300


def flash(message: str, tone: Tone = "success") -> None:
    if len(message) > _LONGEST:
        message = message[:_LONGEST] + "…"
    session[_KEY] = [*session.get(_KEY, []), [tone, message]][-_MOST:]


def flashed() -> list[list[str]]:
    """Take the waiting messages, each as its tone and text."""
    return list(session.pop(_KEY)) if _KEY in session else []
