"""What has become of each item's record since the list was fixed, as the log tells it."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import select

from rbac_admin.engine.records import Delta, RecordId, Rule
from rbac_admin.features.reviews import stored
from rbac_admin.features.reviews.records import Item, Reviewed, SinceStart
from rbac_admin.store import audit_log, tables
from rbac_admin.store.rows import BATCH
from rbac_admin.store.state import PolicyState


class Present(NamedTuple):
    # The record under today's names; or, if it is gone, as it was at the start.
    record: Reviewed
    since_start: SinceStart | None


def present(state: PolicyState, items: Sequence[Item]) -> dict[int, Present]:
    """The current state of each item's record, by item id."""
    found: dict[int, Present] = {}
    for review in {item.review for item in items}:
        found |= _of_one_review(state, review, [item for item in items if item.review == review])
    return found


def with_changes(state: PolicyState, items: Sequence[Item]) -> list[Item]:
    """An open review's items as they stand. Their rows catch up only at the closing."""
    now = present(state, items)
    return [as_it_stands(item, now[item.id]) for item in items]


def as_it_stands(item: Item, now: Present) -> Item:
    """The item with today's ``since_start``; the same object if that is no news."""
    if item.decision != "remove":
        is_news = item.since_start != now.since_start
        return replace(item, since_start=now.since_start) if is_news else item
    return item if now.since_start == "gone" else replace(item, since_start="restored", remains=[])


def _of_one_review(state: PolicyState, id: int, items: list[Item]) -> dict[int, Present]:
    c, holders = tables.deltas.c, {item.holder for item in items}
    edits: dict[RecordId, list[tuple[int, Delta]]] = {}
    with state.reader.database.reading() as connection:
        since = stored.review(connection, id).revision
        renames = tuple(one for one in stored.renames(connection, id) if one[0] <= state.revision)
        query = select(c.revision, c.kind, c.old_record, c.new_record).where(
            c.revision.between(since + 1, state.revision),
            c.target.in_(holders) if len(holders) <= BATCH else c.kind.in_({i.kind for i in items}),
        )
        for revision, *row in connection.execute(query.order_by(c.revision)):
            delta = audit_log.to_delta(*row)
            edits.setdefault(delta.record.identity, []).append((revision, delta))
    renaming = {revision for revision, _names in renames}

    def one(item: Item) -> Present:
        record = item.record(renames)
        if not (own := edits.get(record.identity)):
            # A rename would have edited the record if it still existed, so no edit means gone.
            return Present(record, "gone" if renames and record != item.record() else None)
        now = own[-1][1].after
        if not isinstance(now, Reviewed) or (isinstance(now, Rule) and now.effect == "deny"):
            return Present(record, "gone")
        same = now == record and renaming.issuperset(revision for revision, _delta in own)
        return Present(now, None if same else "changed")

    return {item.id: one(item) for item in items}
