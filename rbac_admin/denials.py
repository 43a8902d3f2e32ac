"""The log of denied checks."""

import logging
from collections.abc import Callable

from flask import current_app, request

_log = logging.getLogger("rbac_admin.denials")


def log_denial(
    user: str | None, key: str, reason: str, explain: Callable[[], str] | None = None
) -> None:
    """Log at INFO; or, for an app in debug mode, at WARNING and with what ``explain`` says."""
    debugging = explain is not None and current_app.debug
    level = logging.WARNING if debugging else logging.INFO
    if not _log.isEnabledFor(level):
        return
    facts = {"user": user, "permission": key, "reason": reason, "endpoint": request.endpoint}
    line = "denied user=%r permission=%r reason=%s endpoint=%s"
    if explain is not None and debugging:
        facts["explanation"] = explain()
        line += " explanation=%r"
    _log.log(level, line, *facts.values(), extra={"rbac": facts})
