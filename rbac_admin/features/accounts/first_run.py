"""The one-time link that creates the first administrator.

Its secret is derived from a row of the database and the app's secret key, so every worker knows
the same one and a copy of the database does not give it away.
"""

import hmac
from pathlib import Path

from sqlalchemy import Connection, select

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.safeguards.lockout import has_administrator
from rbac_admin.features.accounts import credentials, sessions
from rbac_admin.features.accounts.factors import stored
from rbac_admin.features.accounts.tables import first_run
from rbac_admin.installation import Installation
from rbac_admin.store.events import record_event
from rbac_admin.store.state import PolicyState
from rbac_admin.support.assets import TEMPLATES
from rbac_admin.support.errors import ConflictError
from rbac_admin.support.i18n import _
from rbac_admin.support.public_url import public_root

PATH = "/first-run"
EXAMPLES = TEMPLATES.parent / "examples" / "policies"


def secret(installation: Installation) -> str | None:
    """The link's secret. None for good once the link was used or an administrator was seen."""
    state = installation.snapshot()
    with installation.database.reading() as connection:
        nonce = connection.scalar(select(first_run.c.nonce))
    if not nonce:
        return None
    if has_administrator(state):
        with credentials.locked(installation) as connection:
            connection.execute(first_run.delete())
        return None
    key = installation.app.secret_key or b""
    key = key.encode() if isinstance(key, str) else key
    return hmac.new(key, f"first run {nonce}".encode(), "sha256").hexdigest()[:40]


def retire_if_administered(connection: Connection, before: PolicyState) -> None:
    """Retire the link if there is an administrator.

    It runs before each change, so that removing the last administrator cannot revive the link.
    """
    if connection.scalar(select(first_run.c.nonce)) and has_administrator(before):
        connection.execute(first_run.delete())


def link(installation: Installation, address: str) -> str | None:
    """The link beneath RBAC_PUBLIC_URL, or else beneath ``address``."""
    root, token = public_root(installation.app.config) or address, secret(installation)
    return token and f"{root.rstrip('/')}{PATH}?token={token}"


def accepts(installation: Installation, token: str) -> bool:
    expected = secret(installation)
    return bool(expected and token.isascii() and hmac.compare_digest(expected, token))


def example_file(name: str) -> Path:
    return EXAMPLES / f"{name}.yaml"


def create_administrator(
    installation: Installation, user: str, name: str, password: str, example: str | None
) -> None:
    """Use the link up, and sign this browser in. Of two who try at once, one is refused."""
    # Imported here, since every host app imports this module and none calls this function.
    import yaml

    from rbac_admin.features.accounts import passwords
    from rbac_admin.features.accounts.local import make_superuser

    user = fields.name(user)
    hashed = passwords.hash_new(installation, user, password)
    too_late = ConflictError(_("There is an administrator already. Sign in instead."))

    def refuse_second(draft: Draft) -> None:
        if has_administrator(draft.base):
            raise too_late

    def finish(connection: Connection) -> None:
        if not connection.execute(first_run.delete().where(first_run.c.nonce != "")).rowcount:
            raise too_late
        passwords.store(connection, user, hashed)
        stored.remove(connection, user)

    with installation.change(None, "First run", door="setup") as change:
        change.on_save(finish)
        change.edit(refuse_second)
        if example:
            change.apply(yaml.safe_load(example_file(example).read_bytes()))
        change.update_user(user, enabled=True, service=False, **({"name": name} if name else {}))
        make_superuser(change, user)
    record_event(installation.database, "password_set", user, user)
    # After the commit, since the need for a second factor depends on being a superuser.
    with credentials.locked(installation) as connection:
        sessions.start(installation, connection, user, None)
    sessions.record(installation, user, "first run")
