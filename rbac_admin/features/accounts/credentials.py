"""Who may write a user's credentials, and keeping them in step with the user's record."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import Connection, select

from rbac_admin.changes.safeguards.escalation import guard_credentials
from rbac_admin.engine.keys import CREATE_RBAC, UPDATE_RBAC, quoted
from rbac_admin.engine.records import Delta, User
from rbac_admin.features.accounts import boundaries, tables
from rbac_admin.installation import Installation
from rbac_admin.store import audit_log
from rbac_admin.store.events import record_event
from rbac_admin.store.rows import batches, read_records
from rbac_admin.store.state import PolicyState
from rbac_admin.store.tables import users
from rbac_admin.support.acting import require_in_person
from rbac_admin.support.errors import (
    EscalationError,
    InvalidChange,
    LockoutError,
    NotAllowed,
    RBACError,
)
from rbac_admin.support.i18n import _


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


def obstacle(state: PolicyState, actor: str, user: str) -> str | None:
    """For a page: why the escalation guard keeps the actor from the user's credentials."""
    try:
        check_custody(state, actor, user)
    except EscalationError as error:
        return str(error)
    return None


def check_caller(installation: Installation, state: PolicyState, actor: str) -> None:
    """Recheck the actor's permission boundary: they may have gained access mid-request."""
    if boundaries.excess(installation, state, actor, boundaries.in_use(actor)):
        raise NotAllowed(suspension())


def suspension() -> str:
    return _(
        "This sign-in is suspended, because you now have more access than the administrator who "
        "set it up. Ask an administrator to confirm or reset it."
    )


@contextmanager
def locked(installation: Installation) -> Iterator[Connection]:
    """A transaction that holds the policy's write lock, so that no user changes while it runs."""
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
            if actor is not None:
                if audit_log.read_head(connection) != state.head:
                    state = installation.store.latest()
                    check_custody(state, actor, user)
                check_caller(installation, state, actor)
            yield connection
    except (NotAllowed, EscalationError, LockoutError) as refusal:
        record_event(installation.database, "change_refused", actor, str(refusal))
        raise


@contextmanager
def giving(
    installation: Installation, actor: str | None, user: str
) -> Iterator[tuple[Connection, str | None]]:
    """``managing``, to give the user a credential. It also yields the boundary to store with it."""
    with managing(installation, actor, user) as connection:
        require_in_person()
        state = installation.store.latest()
        if actor is not None and actor != user:
            # An administrator who could name any id would hold a credential for its next user.
            existing_user(connection, user)
            _check_first(connection, state, actor, user)
            check_not_outgrown(state, actor, user)
        yield connection, boundaries.for_new_credential(connection, state, actor, user)


def _check_first(connection: Connection, state: PolicyState, actor: str, user: str) -> None:
    held = (
        connection.scalar(select(table.c.user_id).where(table.c.user_id == user).limit(1))
        for table in (tables.passwords, tables.links, tables.tokens)
    )
    # A user record appears as soon as a rule names the id. The first credential is what creates an
    # account, so it needs create:rbac.
    if not state.can(actor, CREATE_RBAC) and not any(held):
        raise NotAllowed(
            _(
                "%(user)s has no password, token or linked sign-in yet. Giving the first one "
                "needs create:rbac.",
                user=user,
            )
        )


def check_not_outgrown(state: PolicyState, actor: str, user: str) -> None:
    """Raise if a credential that the actor set for the user would be suspended from the start."""
    if found := boundaries.excess_over_actor(state, actor, user):
        raise EscalationError(
            _(
                "%(user)s has more of %(key)s than you, or has it for longer. Giving them a "
                "credential needs an escalate:rbac that does not expire.",
                user=user,
                key=found.permission,
            )
        )


def end_all(connection: Connection, user: str) -> None:
    for table in tables.CREDENTIALS:
        connection.execute(table.delete().where(table.c.user_id == user))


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
    """Delete removed users' credentials, and sign out users who can no longer sign in.

    Undoing the change does not bring the credentials back.
    """
    gone, signed_out = [], []
    for delta in deltas:
        if isinstance(user := delta.record, User):
            if delta.after is None or user.deleted:
                gone.append(user.id)
            elif not user.active or user.service:
                signed_out.append(user.id)
    for table in (tables.passwords, tables.tokens, tables.links, tables.second_factors):
        for batch in batches(gone):
            connection.execute(table.delete().where(table.c.user_id.in_(batch)))
    for table in (tables.sessions, tables.waiting_sign_ins):
        for batch in batches(gone + signed_out):
            connection.execute(table.delete().where(table.c.user_id.in_(batch)))


def anyone_can_sign_in(installation: Installation) -> bool:
    with installation.database.reading() as connection:
        return any(
            connection.scalar(select(table.c.user_id).limit(1))
            for table in (tables.passwords, tables.links)
        )
