"""Finishing a sign-in that waits for a second factor."""

from collections.abc import Callable

from flask import request
from msgspec.structs import replace
from sqlalchemy import Connection

from rbac_admin.features.accounts import credentials, sessions, throttle
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.factors import codes, stored
from rbac_admin.features.accounts.factors.stored import Factor
from rbac_admin.features.accounts.sessions import Proof, Waiting
from rbac_admin.installation import Installation
from rbac_admin.store.events import record_event
from rbac_admin.support import clock
from rbac_admin.support.i18n import _


def waiting(installation: Installation) -> Waiting | None:
    """This browser's unfinished sign-in, if it has one that still works."""
    installation.set_up()
    with installation.database.reading() as connection:
        return sessions.waiting(connection)


def finish(
    installation: Installation, user: str, spend: Callable[[list[Factor]], Factor]
) -> Factor:
    """Open the session, if ``spend`` accepts one of the user's factors. Else ``SignInRefused``."""
    attempt = throttle.Attempt(installation, throttle.second_factor_key(user), request.remote_addr)
    attempt.begin()
    try:
        # Under the lock, so that two concurrent requests cannot both use one code.
        with credentials.locked(installation) as connection:
            first = _still_waiting(connection, user)
            factor = spend(stored.read(connection, [user]))
            stored.put(connection, replace(factor, last_used=clock.now()))
            proof = Proof(clock.now(), factor.kind)
            sessions.start(installation, connection, user, first.boundary, proof, factor.boundary)
    except SignInRefused as refusal:
        record_event(installation.database, "second_factor_failed", user, str(refusal))
        if attempt.wait():
            cause = "too many failed attempts"
            record_event(installation.database, "sign_in_throttled", user, cause)
        raise
    attempt.succeeded()
    if factor.kind == "recovery":
        record_event(installation.database, "recovery_code_used", user)
    sessions.record(installation, user, first.way)
    return factor


def finish_with_first(installation: Installation, factor: Factor) -> list[str]:
    """Store the first factor of someone who must have one, and open the session.

    Gives their recovery codes. Raises ``SignInRefused``.
    """
    user = factor.user_id
    recovery, shown = codes.new_recovery_codes(user)
    with credentials.locked(installation) as connection:
        first = _still_waiting(connection, user)
        if stored.read(connection, [user]) or stored.is_taken(connection, factor.id):
            raise SignInRefused(_("A second factor is set up already."))
        for new in (factor, recovery):
            stored.put(connection, replace(new, boundary=first.boundary))
        sessions.end_all(connection, user)
        proof = Proof(clock.now(), factor.kind)
        sessions.start(installation, connection, user, first.boundary, proof)
    record_event(installation.database, "second_factor_added", user, stored.NAMES[factor.kind])
    sessions.record(installation, user, first.way)
    return shown


def too_late() -> SignInRefused:
    """The error for an unfinished sign-in that has expired or was ended."""
    return SignInRefused(_("That sign-in has expired. Start again."))


def _still_waiting(connection: Connection, user: str) -> Waiting:
    found = sessions.waiting(connection)
    if found is None or found.user != user:
        raise too_late()
    return found
