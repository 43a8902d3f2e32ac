"""Who can sign in to the standalone app, and keeping one administrator among them."""

from collections.abc import Collection
from functools import partial

from sqlalchemy import select

from rbac_admin.changes.safeguards import lockout
from rbac_admin.features.accounts import boundaries
from rbac_admin.features.accounts.factors import requirement, stored
from rbac_admin.features.accounts.providers.registry import providers_of
from rbac_admin.features.accounts.tables import links, passwords
from rbac_admin.features.directory import registry
from rbac_admin.installation import Installation
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState


def has_directory_password(installation: Installation, state: PolicyState, user: str) -> bool:
    """Whether the user's directory checks their password. The directory is not contacted."""
    link = registry.password_link(installation) if installation.standalone else None
    source = link and link.sync.source.name
    record = state.reader.holdings(user).user if source else None
    return record is not None and record.source == source


def who_can_sign_in(
    installation: Installation,
    state: PolicyState,
    users: Collection[str],
    without_links: Collection[str] = (),
) -> set[str]:
    """The users with a password or a link to a configured service that will not be suspended.

    A directory password counts only if the user has no local one, which the form would prefer. A
    user with second factors also needs one of them to work.
    """
    services = sorted({provider.service for provider in providers_of(installation.app).values()})
    usable = links.c.service.in_(services), links.c.id.not_in(without_links)
    able = set()
    for batch in batches(sorted(users)):
        by_password, by_link = (
            select(table.c.user_id, table.c.boundary).where(table.c.user_id.in_(batch))
            for table in (passwords, links)
        )
        with installation.database.reading() as connection:
            local = {row.user_id: row.boundary for row in connection.execute(by_password)}
            linked = [(user, id) for user, id in connection.execute(by_link.where(*usable))]
            factors = stored.read(connection, batch)
        stuck = {factor.user_id for factor in factors} - {
            factor.user_id
            for factor in factors
            if requirement.is_installed()
            and factor.verifier
            and not boundaries.excess(
                installation, state, factor.user_id, factor.boundary, ever=True
            )
        }
        synced = {u: None for u in batch if has_directory_password(installation, state, u)}
        for user, boundary in [*{**synced, **local}.items(), *linked]:
            if not (
                user in stuck or boundaries.excess(installation, state, user, boundary, ever=True)
            ):
                able.add(user)
    return able


def guard_removal(installation: Installation, user: str, only_links: Collection[str] = ()) -> None:
    """Run the lock-out guard before the user loses these links, or else all credentials.

    The caller holds the write lock.
    """
    if not installation.standalone:
        return  # Signing in is the host's business.
    state = installation.store.latest()
    if only_links:
        keeps_one = bool(who_can_sign_in(installation, state, [user], only_links))
    else:
        keeps_one = has_directory_password(installation, state, user)
    if not keeps_one:
        lockout.guard_sign_in(state, user, partial(who_can_sign_in, installation))
