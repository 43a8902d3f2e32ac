"""Telling a developer about a key that the policy does not have."""

import logging
from collections.abc import Collection

from flask import current_app, has_app_context

from rbac_admin.engine.keys import MAX_LENGTH, key_fault, quoted

log = logging.getLogger("rbac_admin")


def warn_when_debugging(key: str, known: Collection[str]) -> None:
    """Only a superuser is allowed such a key, so its developer may be the last to notice."""
    if not (has_app_context() and current_app.debug):
        return
    fault = key_fault(key) or f"The policy has no permission {quoted(key)}."
    nearest = _nearest(key, known)
    log.warning("%s%s", fault, f" Did you mean {quoted(nearest)}?" if nearest else "")


def _nearest(key: str, known: Collection[str]) -> str | None:
    if len(key) > MAX_LENGTH:
        return None  # It may be a caller's text, and comparing is quadratic in its length.
    from difflib import get_close_matches

    return next(iter(get_close_matches(key, known, n=1)), None)
