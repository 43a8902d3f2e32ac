"""What happened without changing the policy: sign-ins, failures and refused changes."""

import logging
from contextlib import suppress
from datetime import datetime

import msgspec
from flask import has_request_context, request
from sqlalchemy import Connection, select

from rbac_admin.engine.keys import MAX_LENGTH
from rbac_admin.store.database import Database
from rbac_admin.store.rows import storable
from rbac_admin.store.tables import events
from rbac_admin.support import acting, clock
from rbac_admin.support.errors import Unavailable
from rbac_admin.support.i18n import N_

KINDS = {
    "signed_in": N_("Signed in"),
    "signed_out": N_("Signed out"),
    "sign_in_failed": N_("Sign-in failed"),
    "sign_in_throttled": N_("Sign-in blocked"),
    "password_set": N_("Password set"),
    "second_factor_asked": N_("Second factor asked for"),
    "second_factor_failed": N_("Second factor failed"),
    "second_factor_added": N_("Second factor added"),
    "second_factor_removed": N_("Second factor removed"),
    "recovery_code_used": N_("Recovery code used"),
    "token_created": N_("Token created"),
    "token_revoked": N_("Token revoked"),
    "sign_in_linked": N_("Sign-in linked"),
    "sign_in_unlinked": N_("Sign-in unlinked"),
    "credentials_confirmed": N_("Credentials confirmed"),
    "credentials_reset": N_("Credentials reset"),
    "change_refused": N_("Change refused"),
}
_DETAIL_LENGTH = 1000

log = logging.getLogger("rbac_admin.events")


class Event(msgspec.Struct, frozen=True):
    id: int
    time: datetime
    kind: str
    actor: str | None
    address: str | None
    detail: str
    real_user: str | None


def record_event(
    database: Database,
    kind: str,
    actor: str | None,
    detail: str = "",
    *,
    host_commits: bool = False,
) -> None:
    """Store and log an event. Pass no secret. A database fault loses only the stored copy."""
    address = request.remote_addr if has_request_context() else None
    row = {
        "kind": kind,
        "actor": actor and storable(actor, MAX_LENGTH),
        "address": address and storable(address, 64),
        "detail": storable(detail, _DETAIL_LENGTH),
    }
    if real_user := acting.real_user():
        row["real_user"] = storable(real_user, MAX_LENGTH)
    log.info("%s actor=%r detail=%r", kind, row["actor"], row["detail"], extra={"rbac": row})
    with suppress(Unavailable), database.transaction(host_commits=host_commits) as connection:
        connection.execute(events.insert(), {"time": clock.now(), **row})


def find_events(
    connection: Connection,
    *,
    kind: str | None = None,
    actor: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    before: int | None = None,
    limit: int = 50,
) -> list[Event]:
    """Newest first. ``before`` is the cursor: the id of the last event of the page before."""
    query = select(events).order_by(events.c.id.desc()).limit(limit)
    if kind:
        query = query.where(events.c.kind == kind)
    if actor:
        query = query.where(events.c.actor == actor)
    if since:
        query = query.where(events.c.time >= since)
    if until:
        query = query.where(events.c.time <= until)
    if before is not None:
        query = query.where(events.c.id < min(max(before, 0), 2**62))
    return [Event(*row) for row in connection.execute(query)]
