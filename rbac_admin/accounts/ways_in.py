"""Who can sign in to the standalone app, and keeping one administrator among them."""

from collections.abc import Collection

from sqlalchemy import select

from rbac_admin.accounts import ceilings
from rbac_admin.accounts.factors import requirement, stored
from rbac_admin.accounts.providers.registry import providers_of
from rbac_admin.accounts.tables import links, passwords
from rbac_admin.changes.safeguards import lockout
from rbac_admin.installation import Installation
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState


def who_can_sign_in(
    installation: Installation,
    state: PolicyState,
    users: Collection[str],
    without_links: Collection[str] = (),
) -> set[str]:
    """Those with a password, or a link to a configured service, that will not be suspended.

    Of any second factors that they have, one must work as well.
    """
    services = sorted({provider.service for provider in providers_of(installation.app).values()})
    usable = links.c.service.in_(services), links.c.id.not_in(without_links)
    able = set()
    for batch in batches(sorted(users)):
        by_password, by_link = (
            select(table.c.user_id, table.c.ceiling).where(table.c.user_id.in_(batch))
            for table in (passwords, links)
        )
        with installation.database.reading() as connection:
            rows = connection.execute(by_password.union(by_link.where(*usable))).all()
            factors = stored.read(connection, batch)
        stuck = {factor.user_id for factor in factors} - {
            factor.user_id
            for factor in factors
            if requirement.is_installed()
            and factor.verifier
            and not ceilings.excess(installation, state, factor.user_id, factor.ceiling, ever=True)
        }
        for user, ceiling in rows:
            if not (
                user in stuck or ceilings.excess(installation, state, user, ceiling, ever=True)
            ):
                able.add(user)
    return able


def guard_removal(installation: Installation, user: str, only_links: Collection[str] = ()) -> None:
    """The lock-out guard, under the lock, before the user loses these links or every way in."""
    store = installation.store
    state = store.latest()
    if not (only_links and who_can_sign_in(installation, state, [user], only_links)):
        lockout.guard_sign_in(state, user, store.can_sign_in)
