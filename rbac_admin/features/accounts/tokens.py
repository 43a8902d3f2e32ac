"""API tokens. Only a digest is stored: a token is random, so a slow hash would add nothing."""

import re
import secrets
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import msgspec
from sqlalchemy import ColumnElement, Executable, func, or_, select
from sqlalchemy.exc import OperationalError

from rbac_admin.changes import fields
from rbac_admin.engine.keys import quoted
from rbac_admin.features.accounts import boundaries, credentials
from rbac_admin.features.accounts.tables import digest_of, tokens
from rbac_admin.installation import Installation
from rbac_admin.store.events import record_event
from rbac_admin.store.state import PolicyState
from rbac_admin.store.text_search import containing
from rbac_admin.support import clock
from rbac_admin.support.errors import InvalidChange, Unavailable
from rbac_admin.support.i18n import _

LAST_USE_PRECISION = timedelta(minutes=1)
MAX_PER_USER = 100
_MAX_SEARCH = 1000

_is_id = re.compile(r"[0-9a-f]{12}").fullmatch
_is_token = re.compile(r"rbac_[0-9a-f]{12}_[0-9a-f]{48}").fullmatch
_LOOK_UP = (
    "SELECT user_id, expires, last_used, created_by, ceiling FROM rbac_tokens WHERE digest = ?"
)


class Token(msgspec.Struct, frozen=True):
    """``id`` is the part of the token that is not secret."""

    id: str
    user_id: str
    name: str
    created: datetime
    created_by: str | None
    expires: datetime | None
    last_used: datetime | None

    def __str__(self) -> str:
        return f"{self.id}{f' ({self.name})' if self.name else ''} of {self.user_id}"


_SELECT = select(*(tokens.c[field] for field in Token.__struct_fields__))


def authenticate(
    installation: Installation, token: str, state: PolicyState | None = None
) -> str | None:
    """The token's user; None if it is unknown, revoked or expired, or the user is disabled."""
    state = state or installation.snapshot()
    if not _is_token(token):
        return None
    digest = digest_of(token)
    rows = installation.database.read_quickly(_LOOK_UP, digest)
    if not rows:
        return None
    user, expires, last_used, maker, boundary = rows[0]
    now = clock.now()
    if (expires and _moment(expires) <= now) or not state.subject(user).enabled:
        return None
    if maker == user and not installation.standalone and not installation.host_still_has(user):
        return None
    if boundary and not boundaries.admit(installation, state, user, boundary):
        return None
    if not last_used or now - _moment(last_used) >= LAST_USE_PRECISION:
        _note_use(installation, digest, now)
    return str(user)


def _moment(stored: datetime | str) -> datetime:
    """A time as the driver gives it: without its zone, and from SQLite as text."""
    if isinstance(stored, str):
        return datetime.fromisoformat(stored + "Z")
    return stored.replace(tzinfo=UTC)


def _note_use(installation: Installation, digest: str, now: datetime) -> None:
    update = tokens.update().where(tokens.c.digest == digest).values(last_used=now)
    with suppress(Unavailable), installation.database.transaction(one_write=True) as connection:
        if not installation.database.is_sqlite:
            connection.execute(update)
            return
        # SQLite has one writer at a time, and a check must not wait for someone's import.
        patience = connection.exec_driver_sql("PRAGMA busy_timeout").scalar()
        connection.exec_driver_sql("PRAGMA busy_timeout = 0")
        try:
            with suppress(OperationalError):
                connection.execute(update)
        finally:
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {patience}")


def create_token(
    installation: Installation,
    user: str,
    *,
    name: str = "",
    expires: datetime | None = None,
    actor: str | None = None,
) -> str:
    """A new token, which cannot be shown again. With no actor it is the system that asks."""
    user, name = fields.name(user), name and fields.name(name)
    if expires is not None and expires.utcoffset() is None:
        raise InvalidChange(_("A token's expiry needs a time zone."))
    token = Token(secrets.token_hex(6), user, name, clock.now(), actor, expires, None)
    secret = f"rbac_{token.id}_{secrets.token_hex(24)}"
    with credentials.giving(installation, actor, user) as (connection, boundary):
        # A host's users exist without a record.
        if installation.standalone or credentials.user_record(connection, user):
            credentials.existing_user(connection, user)
        if actor is not None and connection.execute(_count(user)).scalar_one() >= MAX_PER_USER:
            raise InvalidChange(
                _("A user can have %(number)s tokens. Revoke one first.", number=MAX_PER_USER)
            )
        row = {"digest": digest_of(secret), "boundary": boundary, **msgspec.structs.asdict(token)}
        connection.execute(tokens.insert(), row)
    record_event(installation.database, "token_created", actor, str(token))
    return secret


def revoke_token(installation: Installation, token_id: str, *, actor: str | None = None) -> Token:
    """Revoke a token by its id, or by the whole token, such as one that has leaked."""
    if token_id.startswith("rbac_"):
        token_id = token_id.split("_", 2)[1]
    installation.set_up()
    row = None
    if _is_id(token_id):
        with installation.database.reading() as connection:
            row = connection.execute(_SELECT.where(tokens.c.id == token_id)).first()
    if row is None:
        raise InvalidChange(_("There is no token %(id)s.", id=quoted(token_id[:12])))
    token = Token(*row)
    with credentials.managing(installation, actor, token.user_id) as connection:
        connection.execute(tokens.delete().where(tokens.c.id == token.id))
    record_event(installation.database, "token_revoked", actor, str(token))
    return token


def count_tokens(installation: Installation, user: str | None = None, search: str = "") -> int:
    installation.set_up()
    with installation.database.reading() as connection:
        return int(connection.execute(_count(user, search)).scalar_one())


def _count(user: str | None, search: str = "") -> Executable:
    return select(func.count()).select_from(tokens).where(*_matching(user, search))


def list_tokens(
    installation: Installation,
    user: str | None = None,
    search: str = "",
    *,
    offset: int = 0,
    limit: int | None = None,
) -> list[Token]:
    """Newest first; everyone's where no user is named."""
    installation.set_up()
    query = _SELECT.where(*_matching(user, search)).order_by(tokens.c.created.desc(), tokens.c.id)
    with installation.database.reading() as connection:
        return [Token(*row) for row in connection.execute(query.offset(offset).limit(limit))]


def _matching(user: str | None, search: str) -> list[ColumnElement[bool]]:
    searched = (tokens.c.id, tokens.c.name, tokens.c.user_id)
    conditions = [
        or_(*(containing(column, word) for column in searched))
        for word in search[:_MAX_SEARCH].split()[:8]
    ]
    return conditions if user is None else [tokens.c.user_id == user, *conditions]
