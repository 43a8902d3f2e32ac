"""Who may write a user's credentials, and keeping them in step with the user's record."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import Connection, select

from rbac_admin.accounts import tables
from rbac_admin.changes.safeguards.escalation import guard_credentials
from rbac_admin.engine.keys import UPDATE_RBAC, quoted
from rbac_admin.engine.records import Delta, User
from rbac_admin.errors import EscalationError, InvalidChange, NotAllowed, RBACError
from rbac_admin.i18n import _
from rbac_admin.installation import Installation
from rbac_admin.store import audit_log
from rbac_admin.store.events import record_event
from rbac_admin.store.rows import batches, read_records
from rbac_admin.store.state import PolicyState
from rbac_admin.store.tables import users


class SignInRefused(RBACError):
    """The message is fit to show to the visitor who tried."""


def check_custody(state: PolicyState, actor: str | None, user: str) -> None:
    """Raise unless the actor may manage the user's credentials. No actor is the system."""
    if actor is None:
        return
    if not state.subject(actor).enabled:
        raise NotAllowed(_("Your account is disabled."))
    if actor != user and not state.can(actor, UPDATE_RBAC):
        raise NotAllowed(_("%(actor)s needs %(key)s to do this.", actor=actor, key=UPDATE_RBAC))
    guard_credentials(state, actor, user)


@contextmanager
def locked(installation: Installation) -> Iterator[Connection]:
    """A transaction in the queue of policy writers, so that no user changes while it runs."""
    installation.set_up()
    with installation.database.transaction() as connection:
        audit_log.lock_head(connection)
        yield connection


@contextmanager
def managing(installation: Installation, actor: str | None, user: str) -> Iterator[Connection]:
    """``locked``, for an actor who may manage the user's credentials."""
    installation.set_up()
    try:
        state = installation.store.latest()
        check_custody(state, actor, user)
        with locked(installation) as connection:
            if actor is not None and audit_log.read_head(connection) != state.head:
                check_custody(installation.store.latest(), actor, user)
            yield connection
    except (NotAllowed, EscalationError) as refusal:
        record_event(installation.database, "change_refused", actor, str(refusal))
        raise


def user_record(connection: Connection, user: str) -> User | None:
    return next(iter(read_records(connection, User, users.c.id == user)), None)


def existing_user(connection: Connection, user: str) -> User:
    record = user_record(connection, user)
    if record is None or record.deleted:
        raise InvalidChange(_("There is no user %(user)s.", user=quoted(user)))
    return record


def existing_person(connection: Connection, user: str) -> User:
    record = existing_user(connection, user)
    if record.service:
        raise InvalidChange(
            _("%(user)s is a service account, which uses API tokens only.", user=quoted(user))
        )
    return record


def keep_in_step(connection: Connection, deltas: Sequence[Delta]) -> None:
    """The store's write hook. What it drops does not come back when the change is undone."""
    gone, signed_out = [], []
    for delta in deltas:
        if isinstance(user := delta.record, User):
            if delta.after is None or user.deleted:
                gone.append(user.id)
            elif not user.active or user.service:
                signed_out.append(user.id)
    for table in (tables.passwords, tables.tokens, tables.links):
        for batch in batches(gone):
            connection.execute(table.delete().where(table.c.user_id.in_(batch)))
    for batch in batches(gone + signed_out):
        connection.execute(tables.sessions.delete().where(tables.sessions.c.user_id.in_(batch)))


def anyone_can_sign_in(installation: Installation) -> bool:
    with installation.database.reading() as connection:
        return any(
            connection.scalar(select(table.c.user_id).limit(1))
            for table in (tables.passwords, tables.links)
        )
