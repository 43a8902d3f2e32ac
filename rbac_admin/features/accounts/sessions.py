"""Browser sessions. Each is a row, so that ending one ends every copy of its cookie.

Every way of signing in ends in ``start``, which alone decides whether a second factor is due. A
sign-in that waits for one is in a table of its own, and nothing but the second step reads that.
"""

import secrets
from datetime import datetime, timedelta
from typing import NamedTuple

from flask import session
from flask_login import UserMixin, login_user, logout_user
from sqlalchemy import Connection, Table, select

from rbac_admin.features.accounts import boundaries, credentials
from rbac_admin.features.accounts.factors import requirement, stored
from rbac_admin.features.accounts.settings import account_settings
from rbac_admin.features.accounts.tables import digest_of, sessions, waiting_sign_ins
from rbac_admin.installation import Installation, current
from rbac_admin.store.events import record_event
from rbac_admin.support import clock
from rbac_admin.support.i18n import _

_SECRET = "rbac_sign_in"
_WAITING = "rbac_waiting"
_WAY = "rbac_way"
_OUTGROWN = "rbac_needs_second_factor"
_WAITING_TIME = timedelta(minutes=10)


class Account(UserMixin):  # type: ignore[misc]
    def __init__(self, id: str) -> None:
        self.id = id


class Proof(NamedTuple):
    """When a session's user signed in, and with which kind of second factor."""

    signed_in: datetime | None
    second_factor: str | None = None


class Waiting(NamedTuple):
    """A sign-in that has passed its first step."""

    user: str
    boundary: str | None
    way: str


def load_account(user: str) -> Account | None:
    """Flask-Login's user loader."""
    if _SECRET not in session:
        return None
    installation = current()
    state = installation.snapshot()
    live = select(sessions.c.user_id, sessions.c.boundary, sessions.c.second_factor).where(
        sessions.c.digest == digest_of(session[_SECRET]), sessions.c.expires > clock.now()
    )
    with installation.database.reading() as connection:
        owner, boundary, second_factor = connection.execute(live).first() or (None, None, None)
    if owner != user or not state.subject(user).enabled:
        return None
    if not second_factor and requirement.applies_to(installation, state, user):
        # This session may not enrol a factor, or someone with a stolen cookie could do so.
        session[_OUTGROWN] = True
        return None
    if boundary and not boundaries.admit(installation, state, user, boundary):
        return None
    return Account(user)


def start(
    installation: Installation,
    connection: Connection,
    user: str,
    boundary: str | None,
    proof: Proof | None = None,
    factor_boundary: str | None = None,
) -> None:
    """Sign this browser in, or leave it waiting for a second factor. Then call ``record``.

    The connection must hold the write lock. The permission boundaries are those of the credentials
    used. To renew a session, pass its ``proof``. Raises ``SignInRefused``.
    """
    record, state = credentials.user_record(connection, user), installation.store.latest()
    if record is None or not record.active:
        raise credentials.SignInRefused(_("Your account is disabled."))
    if record.service:
        raise credentials.SignInRefused(_("A service account cannot sign in. It uses API tokens."))
    if any(boundaries.excess(installation, state, user, id) for id in (boundary, factor_boundary)):
        raise credentials.SignInRefused(credentials.suspension())
    now, secret = clock.now(), secrets.token_urlsafe(32)
    proof = proof or Proof(now)
    waits = not proof.second_factor and bool(
        stored.read(connection, [user]) or requirement.applies_to(installation, state, user)
    )
    if waits and not requirement.is_installed():
        raise credentials.SignInRefused(
            _(
                "Your account has a second factor, which this server cannot check. An "
                "administrator has to install rbac-admin[mfa]."
            )
        )
    boundary = boundaries.combined(connection, boundary, factor_boundary)
    row = {"digest": digest_of(secret), "user_id": user, "boundary": boundary}
    _end_own(connection)
    if waits:
        _add(connection, waiting_sign_ins, {**row, "expires": now + _WAITING_TIME})
    else:
        expires = now + timedelta(seconds=account_settings(installation).session_seconds)
        _add(connection, sessions, {**row, "expires": expires, **proof._asdict()})
    session.clear()  # The CSRF token that the visitor had goes too.
    session[_WAITING if waits else _SECRET] = secret
    if not waits:
        login_user(Account(user))


def _add(connection: Connection, table: Table, row: dict[str, object]) -> None:
    connection.execute(table.delete().where(table.c.expires <= clock.now()))
    connection.execute(table.insert(), row)


def record(installation: Installation, user: str, way: str) -> None:
    """Record the event once ``start`` has committed. ``way`` is the method, such as "password"."""
    if is_waiting():
        session[_WAY] = way
    kind = "second_factor_asked" if is_waiting() else "signed_in"
    record_event(installation.database, kind, user, way)


def is_waiting() -> bool:
    """Whether this browser's cookie is for the second step. ``waiting`` tells if it still works."""
    return _WAITING in session


def waiting(connection: Connection) -> Waiting | None:
    """This browser's unfinished sign-in, unless that has expired or was ended."""
    query = select(waiting_sign_ins.c.user_id, waiting_sign_ins.c.boundary).where(
        waiting_sign_ins.c.digest == digest_of(session.get(_WAITING, "")),
        waiting_sign_ins.c.expires > clock.now(),
    )
    row = connection.execute(query).first()
    return Waiting(row.user_id, row.boundary, session.get(_WAY, "")) if row else None


def proof(connection: Connection, user: str) -> Proof | None:
    """What this browser's session has proved, if it is the user's and has not ended."""
    query = select(*sessions.c[Proof._fields]).where(
        sessions.c.digest == digest_of(session.get(_SECRET, "")), sessions.c.user_id == user
    )
    row = connection.execute(query).first()
    return Proof(*row) if row else None


def nonce() -> bytes:
    """A random value that lasts until this browser's sign-in is finished, renewed or ended."""
    return bytes.fromhex(digest_of(f"nonce {session.get(_WAITING) or session[_SECRET]}"))


def was_outgrown() -> bool:
    """Whether this session stopped working for lack of a second factor. Reading clears the flag."""
    return _OUTGROWN in session and bool(session.pop(_OUTGROWN))


def sign_out(installation: Installation) -> None:
    user = installation.user_id()
    if _SECRET in session or is_waiting():
        with credentials.locked(installation) as connection:
            _end_own(connection)
    if user:
        record_event(installation.database, "signed_out", user)
    logout_user()
    session.clear()


def end_all(connection: Connection, user: str) -> None:
    for table in (sessions, waiting_sign_ins):
        connection.execute(table.delete().where(table.c.user_id == user))


def _end_own(connection: Connection) -> None:
    for key, table in ((_SECRET, sessions), (_WAITING, waiting_sign_ins)):
        if key in session:
            connection.execute(table.delete().where(table.c.digest == digest_of(session[key])))
