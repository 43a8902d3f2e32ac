"""Adding and removing second factors while signed in. Each change ends the other sessions."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from msgspec.structs import replace
from sqlalchemy import Connection

from rbac_admin.changes import fields
from rbac_admin.features.accounts import credentials, sessions, throttle
from rbac_admin.features.accounts.factors import codes, requirement, stored
from rbac_admin.features.accounts.factors.stored import Factor
from rbac_admin.features.accounts.sessions import Proof
from rbac_admin.installation import Installation
from rbac_admin.store.events import record_event
from rbac_admin.support import clock
from rbac_admin.support.errors import InvalidChange, NotAllowed
from rbac_admin.support.i18n import _

MAX_PASSKEYS = 20
# A recent sign-in replaces asking for the current password, which not every user has.
RECENT = timedelta(minutes=10)


def signed_in_recently(installation: Installation, user: str) -> bool:
    """Whether this browser may change the user's own factors."""
    with installation.database.reading() as connection:
        return _is_recent(sessions.proof(connection, user))


def add(installation: Installation, factor: Factor) -> list[str]:
    """Store the user's own factor. Returns recovery codes if it is their first.

    A new authenticator app replaces the old one.
    """
    user, shown = factor.user_id, list[str]()
    with _changing_own(installation, user) as (connection, boundary):
        held = stored.read(connection, [user])
        if factor.kind == "passkey" and stored.is_taken(connection, factor.id):
            raise InvalidChange(_("That passkey is in use already."))
        if factor.kind == "passkey" and sum(f.kind == "passkey" for f in held) >= MAX_PASSKEYS:
            raise InvalidChange(
                _("A user can have %(number)s passkeys. Remove one first.", number=MAX_PASSKEYS)
            )
        stored.put(connection, replace(factor, boundary=boundary))
        if not held:
            recovery, shown = codes.new_recovery_codes(user)
            stored.put(connection, replace(recovery, boundary=boundary))
    record_event(installation.database, "second_factor_added", user, stored.NAMES[factor.kind])
    return shown


def renew_recovery_codes(installation: Installation, user: str) -> list[str]:
    """Replace one's own recovery codes, and give the new ones."""
    recovery, shown = codes.new_recovery_codes(user)
    with _changing_own(installation, user) as (connection, boundary):
        if not stored.read(connection, [user]):
            raise InvalidChange(_("Set up an authenticator app or a passkey first."))
        stored.put(connection, replace(recovery, boundary=boundary))
    record_event(installation.database, "second_factor_added", user, stored.NAMES[recovery.kind])
    return shown


def remove_own(installation: Installation, user: str, id: str) -> None:
    """Remove a factor. The last one takes the recovery codes with it, and stays if required."""
    with _changing_own(installation, user) as (connection, _boundary):
        held = [f.id for f in stored.read(connection, [user]) if f.kind != "recovery"]
        if id not in held:
            raise InvalidChange(_("That second factor was removed already."))
        if held == [id] and requirement.applies_to(installation, installation.store.latest(), user):
            raise InvalidChange(_("You must have a second factor. Add another one first."))
        stored.remove(connection, user, None if held == [id] else id)
    record_event(installation.database, "second_factor_removed", user, user)


def remove_all(installation: Installation, user: str, *, actor: str) -> None:
    """Remove another user's lost factors. It needs the same rights as setting their password."""
    user = fields.name(user)
    if actor == user:
        raise NotAllowed(_("Change your own second factor under My account."))
    with credentials.managing(installation, actor, user) as connection:
        credentials.existing_user(connection, user)
        credentials.check_not_outgrown(installation.store.latest(), actor, user)
        if not stored.remove(connection, user):
            raise InvalidChange(_("That second factor was removed already."))
        sessions.end_all(connection, user)
    throttle.forget_failures(installation, throttle.second_factor_key(user))
    record_event(installation.database, "second_factor_removed", actor, user)


@contextmanager
def _changing_own(installation: Installation, user: str) -> Iterator[tuple[Connection, str | None]]:
    with credentials.giving(installation, user, user) as (connection, boundary):
        proof = sessions.proof(connection, user)
        if proof is None or not _is_recent(proof):
            raise NotAllowed(_("Sign in again to change your second factor."))
        yield connection, boundary
        kinds = [f.kind for f in stored.read(connection, [user]) if f.kind != "recovery"]
        shown = (proof.second_factor or kinds[0]) if kinds else None
        sessions.end_all(connection, user)
        sessions.start(installation, connection, user, boundary, Proof(proof.signed_in, shown))


def _is_recent(proof: Proof | None) -> bool:
    return bool(proof and proof.signed_in and clock.now() - proof.signed_in < RECENT)
