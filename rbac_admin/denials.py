"""The log of denied checks."""

import logging

from flask import request

_log = logging.getLogger("rbac_admin.denials")


def log_denial(user: str | None, key: str, reason: str) -> None:
    if not _log.isEnabledFor(logging.INFO):
        return
    facts = {"user": user, "permission": key, "reason": reason, "endpoint": request.endpoint}
    _log.info(
        "denied user=%r permission=%r reason=%s endpoint=%s", *facts.values(), extra={"rbac": facts}
    )
