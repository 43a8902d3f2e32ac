"""Who can sign in to the standalone app, and keeping one administrator among them."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, select

from rbac_admin.accounts import ceilings
from rbac_admin.accounts.providers.registry import providers_of
from rbac_admin.accounts.tables import links, passwords
from rbac_admin.changes.safeguards import lockout
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.errors import LockoutError
from rbac_admin.i18n import _
from rbac_admin.installation import Installation
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState


def who_can_sign_in(
    installation: Installation, connection: Connection, state: PolicyState, users: Collection[str]
) -> set[str]:
    """Those with a password, or a link to a configured service, that is not suspended."""
    services = sorted({provider.service for provider in providers_of(installation.app).values()})
    able = set()
    for batch in batches(sorted(users)):
        by_password, by_link = (
            select(table.c.user_id, table.c.ceiling).where(table.c.user_id.in_(batch))
            for table in (passwords, links)
        )
        query = by_password.union(by_link.where(links.c.service.in_(services)))
        for user, ceiling in connection.execute(query).all():
            if not ceilings.excess(installation, state, user, ceiling, ever=True):
                able.add(user)
    return able


@contextmanager
def keeping_an_administrator(
    installation: Installation, connection: Connection, actor: str | None, user: str
) -> Iterator[None]:
    """The lock-out guard, around a block that takes some of the user's ways in under the lock."""
    state = installation.store.latest()
    guarded = actor is not None and installation.standalone and state.can(user, UPDATE_RBAC)
    administrators = set(lockout.administrators(state)) if guarded else set()
    before = who_can_sign_in(installation, connection, state, administrators)
    yield
    if before and not who_can_sign_in(installation, connection, state, before):
        raise LockoutError(
            _(
                "%(user)s is the last administrator who can sign in. Give them another way in "
                "first.",
                user=user,
            )
        )
