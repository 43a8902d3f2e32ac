"""Telling of a denial: the log, the ``check_denied`` signal, and whoever keeps recent ones."""

import logging
from collections.abc import Callable

from msgspec.structs import asdict

from rbac_admin.feature import DeniedCheck
from rbac_admin.guards.check_record import record_of
from rbac_admin.installation import Installation
from rbac_admin.store.state import PolicyState
from rbac_admin.support.signals import check_denied

_ALWAYS_IN_LINE = ("user", "permission", "reason", "endpoint")
_LINE = "denied user=%r permission=%r reason=%s endpoint=%s"

log = logging.getLogger("rbac_admin.denials")


def report_denial(
    installation: Installation,
    state: PolicyState,
    user: str | None,
    check: DeniedCheck,
    reason: str,
    explain: Callable[[], str] | None = None,
    *,
    keep: bool = True,
    is_caller: bool = False,
) -> str | None:
    """Gives the reference under which the denial is kept, if it is.

    It is logged at INFO; or, for an app in debug mode, at WARNING and with what ``explain`` says.
    """
    app = installation.app
    explain = explain if explain and app.debug else None
    level = logging.WARNING if explain else logging.INFO
    keeper = installation.keep_denial if keep else None
    is_told = log.isEnabledFor(level) or check_denied.receivers
    if not (keeper or is_told):
        return None
    record = record_of(installation, state, user, check, reason, is_caller=is_caller)
    reference = keeper(record) if keeper else None
    if not is_told:
        return reference
    facts = {**asdict(record), "domains": list(record.domains), "reference": reference}
    del facts["place"]
    if explain:
        facts["explanation"] = explain()
    more = [n for n, v in facts.items() if n not in _ALWAYS_IN_LINE and (v or n == "revision")]
    line = _LINE + "".join(f" {name}=%r" for name in more)
    log.log(level, line, *map(facts.get, (*_ALWAYS_IN_LINE, *more)), extra={"rbac": facts})
    for receiver in check_denied.receivers_for(app):
        try:
            app.ensure_sync(receiver)(app, denial=dict(facts))
        except Exception:
            # An error here would turn a refusal into a 500.
            logging.getLogger("rbac_admin").exception("A receiver of check_denied failed.")
    return reference
