"""Signing in with a password that a directory keeps and checks. We store nothing of it."""

import logging
import re
from typing import TYPE_CHECKING

from flask import request
from sqlalchemy import select

from rbac_admin.engine.keys import name_fault
from rbac_admin.features.accounts import credentials, passwords, sessions, tables, throttle
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.installation import Installation
from rbac_admin.store.events import record_event
from rbac_admin.support.errors import RBACError
from rbac_admin.support.i18n import _

if TYPE_CHECKING:
    from rbac_admin.features.directory.registry import Claimant, PasswordLink

# A server may truncate a password at a NUL, and a lone surrogate cannot be encoded.
_UNSENDABLE = re.compile("[\0\ud800-\udfff]")

log = logging.getLogger("rbac_admin")


def is_local(installation: Installation, name: str) -> bool:
    """Whether the name has a password here. What is typed for it never goes to a directory."""
    installation.set_up()
    stored = tables.passwords.c
    query = select(stored.user_id).where(stored.name_key == passwords.name_key(name))
    with installation.database.reading() as connection:
        return connection.scalar(query) is not None


def sign_in(installation: Installation, link: "PasswordLink", name: str, password: str) -> None:
    """Raises ``SignInRefused``, in the same words for a wrong name and a wrong password."""
    claimant, source = _verified(installation, link, name, password), link.sync.source
    user = claimant.user if claimant.synced else None
    try:
        if claimant.must_change_password:
            raise SignInRefused(
                _("That password is temporary. Change it in the directory, then sign in here.")
            )
        with credentials.locked(installation) as connection:
            record = credentials.user_record(connection, user) if user else None
            if record is None or record.source != source.name:
                raise SignInRefused(
                    _("Your account has not been brought in yet. Ask an administrator to sync.")
                )
            sessions.start(installation, connection, record.id, None)
    except SignInRefused as refusal:
        record_event(installation.database, "sign_in_failed", user, f"{source.label}: {refusal}")
        raise
    sessions.record(installation, record.id, source.label)


def _verified(
    installation: Installation, link: "PasswordLink", name: str, password: str
) -> "Claimant":
    name_key = passwords.name_key(name)
    attempt = throttle.Attempt(installation, name_key, request.remote_addr)
    attempt.begin()
    sendable = 0 < len(password) <= passwords.MAX_LENGTH and not _UNSENDABLE.search(password)
    claimant = None
    try:
        if sendable and not name_fault(name) and (claimant := link.claimant(name)):
            person = throttle.directory_key(claimant.user)
            attempt = throttle.Attempt(installation, person, request.remote_addr)
            attempt.begin()
            throttle.forget_failures(installation, name_key)
            if claimant.has_password(password):
                attempt.succeeded()
                return claimant
    except SignInRefused:
        raise
    except RBACError as error:
        log.warning("A password could not be checked by %s. %s", link.sync.source.label, error)
        raise SignInRefused(_("The directory cannot be asked now. Try again later.")) from None
    # An unknown name is not recorded: it is often a password typed into the wrong box.
    user = claimant.user if claimant and claimant.synced else None
    cause = "wrong password" if claimant else "unknown name"
    record_event(installation.database, "sign_in_failed", user, cause)
    if attempt.wait():
        record_event(installation.database, "sign_in_throttled", user, "too many failed attempts")
    raise SignInRefused(_("The name or the password is wrong."))
