"""How much of the policy one directory owns, and when it last changed any."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import func, select

from rbac_admin.directory.registry import Directory
from rbac_admin.store.database import Database
from rbac_admin.store.tables import changes, departments, users


class Census(NamedTuple):
    people: int
    departed: int
    departments: int
    revision: int | None
    changed: datetime | None


def take(database: Database, directory: Directory) -> Census:
    """Its changes are those through the door ``sync`` whose reason starts with its label."""
    people = select(func.count()).where(users.c.source == directory.name, ~users.c.deleted)
    counts = (
        people.where(~users.c.departed),
        people.where(users.c.departed),
        select(func.count()).where(departments.c.source == directory.name),
    )
    last = (
        select(changes.c.revision, changes.c.time)
        .where(changes.c.door == "sync", changes.c.reason.startswith(f"{directory.label} "))
        .order_by(changes.c.revision.desc())
        .limit(1)
    )
    with database.reading() as connection:
        present, departed, units = (connection.scalar(count) or 0 for count in counts)
        revision, changed = connection.execute(last).first() or (None, None)
    return Census(present, departed, units, revision, changed)
