"""Keeping reviews in step with renames, and with reviewers who are deleted."""

from collections.abc import Collection, Mapping

import msgspec
from sqlalchemy import Connection, select

from rbac_admin.features.reviews.tables import panels, reviews
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.rows import batches


def drop_reviewers(connection: Connection, deleted: Collection[str]) -> None:
    for users in batches(deleted):
        still_open = panels.c.review.in_(select(reviews.c.id).where(reviews.c.closed.is_(None)))
        connection.execute(panels.delete().where(panels.c.user_id.in_(users), still_open))


def note_renames(connection: Connection, entry: Entry, old_names: Mapping[str, str]) -> None:
    """Closed reviews too, so that they can be started again."""
    query = select(reviews.c.id, reviews.c.renames).with_for_update()
    for id, stored in connection.execute(query).all():
        renames = msgspec.json.decode(stored, type=list[tuple[int, dict[str, str]]])
        undone = next((names for revision, names in renames if revision == entry.undoes), {})
        if new_names := {then: now for now, then in {**undone, **old_names}.items()}:
            text = msgspec.json.encode([*renames, (entry.revision, new_names)]).decode()
            connection.execute(reviews.update().where(reviews.c.id == id).values(renames=text))
