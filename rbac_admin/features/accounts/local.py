"""Adding an account as the system: from the command line, and at the first run."""

from itertools import count
from typing import Any

from sqlalchemy import Connection

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import quoted
from rbac_admin.engine.records import Assignment, Role, User
from rbac_admin.features.accounts import credentials, passwords, throttle
from rbac_admin.features.accounts.factors import stored
from rbac_admin.installation import Installation
from rbac_admin.store.events import record_event
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

SUPERUSER_ROLE = "superuser"


def add_account(
    installation: Installation,
    user: str,
    *,
    password: str | None = None,
    superuser: bool = False,
    reset: bool = False,
    **details: Any,
) -> None:
    """Add the account or update it, enable it, and lift any throttling. All or nothing.

    A new password also removes the second factors, so that it is enough to get back in. The current
    one does not: a script may give it at every start. ``reset`` first ends every credential.
    """
    user = fields.name(user)
    hashed = None if password is None else passwords.hash_new(installation, user, password)
    is_new = password is not None and not passwords.is_current(installation, user, password)

    def refuse_leaver(draft: Draft) -> None:
        if (record := draft.get(User, user)) and record.departed:
            raise InvalidChange(
                _("The directory says that %(user)s has left. Use another id.", user=quoted(user))
            )

    had_factors = False

    def store_password(connection: Connection) -> None:
        nonlocal had_factors
        had_factors = (is_new or reset) and stored.remove(connection, user)
        if reset:
            credentials.end_all(connection, user)
        if hashed:
            passwords.store(connection, user, hashed)
        elif not details.get("service"):
            passwords.refuse_twin(connection, user)

    reason = "Account set up from the command line"
    with installation.change(None, reason, door="command") as change:
        change.on_save(store_password)
        change.edit(refuse_leaver)
        change.update_user(user, enabled=True, **details)
        if superuser:
            make_superuser(change, user)
    if change.revision is None:
        with credentials.locked(installation) as connection:
            store_password(connection)
    for key_of in (passwords.name_key, throttle.directory_key, throttle.second_factor_key):
        throttle.forget_failures(installation, key_of(user))
    throttle.release_addresses(installation)
    if had_factors:
        record_event(installation.database, "second_factor_removed", None, user)
    if reset:
        record_event(installation.database, "credentials_reset", None, user)
    if hashed:
        record_event(installation.database, "password_set", None, user)


def make_superuser(change: Transaction, user: str) -> None:
    def step(draft: Draft) -> None:
        taken = {role.name.casefold(): role for role in draft.every(Role)}
        # Skip a role of this name that is disabled or not a superuser role. Changing it would give
        # full access to everyone who holds it.
        for number in count(1):
            name = SUPERUSER_ROLE if number == 1 else f"{SUPERUSER_ROLE}-{number}"
            role = taken.get(name) or Role(name, "Can do everything", superuser=True)
            if role.superuser and role.enabled:
                draft.put(role)
                draft.put(Assignment(f"user:{user}", role.name))
                return

    change.edit(step)
