"""Browser sessions. Each is a row, so that ending one ends every copy of its cookie."""

import secrets
from datetime import timedelta

from flask import session
from flask_login import UserMixin, login_user, logout_user
from sqlalchemy import Connection, select

from rbac_admin import clock
from rbac_admin.accounts import ceilings, credentials
from rbac_admin.accounts.settings import account_settings
from rbac_admin.accounts.tables import digest_of, sessions
from rbac_admin.i18n import _
from rbac_admin.installation import Installation, current
from rbac_admin.store.events import record_event

_SECRET = "rbac_sign_in"


class Account(UserMixin):  # type: ignore[misc]
    def __init__(self, id: str) -> None:
        self.id = id


def load_account(user: str) -> Account | None:
    """Flask-Login's user loader."""
    if _SECRET not in session:
        return None
    installation = current()
    state = installation.snapshot()
    live = select(sessions.c.user_id, sessions.c.ceiling).where(
        sessions.c.digest == digest_of(session[_SECRET]), sessions.c.expires > clock.now()
    )
    with installation.database.reading() as connection:
        owner, ceiling = connection.execute(live).first() or (None, None)
    if owner != user or not state.subject(user).enabled:
        return None
    if ceiling and not ceilings.admit(installation, state, user, ceiling):
        return None
    return Account(user)


def start(
    installation: Installation, connection: Connection, user: str, ceiling: str | None
) -> None:
    """Sign this browser in under its credential's ceiling, on a connection that holds the lock."""
    record = credentials.user_record(connection, user)
    if record is None or not record.active:
        raise credentials.SignInRefused(_("Your account is disabled."))
    if record.service:
        raise credentials.SignInRefused(_("A service account cannot sign in. It uses API tokens."))
    if ceiling and ceilings.excess(installation, installation.store.latest(), user, ceiling):
        raise credentials.SignInRefused(credentials.suspension())
    now, secret = clock.now(), secrets.token_urlsafe(32)
    expires = now + timedelta(seconds=account_settings(installation).session_seconds)
    _end_own(connection)
    connection.execute(sessions.delete().where(sessions.c.expires <= now))
    row = {"digest": digest_of(secret), "user_id": user, "expires": expires, "ceiling": ceiling}
    connection.execute(sessions.insert(), row)
    session.clear()  # The CSRF token that the visitor had goes too.
    session[_SECRET] = secret
    login_user(Account(user))


def sign_out(installation: Installation) -> None:
    if user := installation.user_id():
        with credentials.locked(installation) as connection:
            _end_own(connection)
        record_event(installation.database, "signed_out", user)
    logout_user()
    session.clear()


def end_all(connection: Connection, user: str) -> None:
    connection.execute(sessions.delete().where(sessions.c.user_id == user))


def _end_own(connection: Connection) -> None:
    if _SECRET in session:
        own = sessions.c.digest == digest_of(session[_SECRET])
        connection.execute(sessions.delete().where(own))
