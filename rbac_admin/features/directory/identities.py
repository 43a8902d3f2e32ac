"""Which human being each synced user is, so that a reused id does not inherit their access."""

from collections.abc import Collection, Mapping

from sqlalchemy import select

from rbac_admin.features.directory.tables import people
from rbac_admin.store import audit_log
from rbac_admin.store.database import Database
from rbac_admin.store.rows import batches


def read(database: Database, users: Collection[str]) -> dict[str, str]:
    with database.reading() as connection:
        return {
            row.user_id: row.identity
            for batch in batches(users)
            for row in connection.execute(select(people).where(people.c.user_id.in_(batch)))
        }


def users_known_as(database: Database, identity: str) -> list[str]:
    """The synced users whom their directory knows by this lasting id."""
    query = select(people.c.user_id).where(people.c.identity == identity)
    with database.reading() as connection:
        return list(connection.scalars(query))


def write(database: Database, identities: Mapping[str, str]) -> None:
    if not identities:
        return
    with database.transaction() as connection:
        audit_log.lock_head(connection)  # Two workers may learn of the same person at once.
        for batch in batches(identities):
            connection.execute(people.delete().where(people.c.user_id.in_(batch)))
            rows = [{"user_id": user, "identity": identities[user]} for user in batch]
            connection.execute(people.insert(), rows)
