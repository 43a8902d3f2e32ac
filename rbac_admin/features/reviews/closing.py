"""Closing a review: optionally removing unanswered access, and logging the evidence's digest."""

from collections.abc import Sequence
from itertools import filterfalse

from msgspec.structs import replace
from sqlalchemy import Connection

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import owner_of
from rbac_admin.features.reviews import evidence, integrity, stored
from rbac_admin.features.reviews.records import Item, Review, Reviewed
from rbac_admin.features.reviews.remains import Remains
from rbac_admin.features.reviews.rights import Rights
from rbac_admin.features.reviews.since_start import present
from rbac_admin.features.reviews.starting import require_administrator
from rbac_admin.features.reviews.tables import items as item_table
from rbac_admin.installation import Installation
from rbac_admin.store.facts import Fact
from rbac_admin.store.state import PolicyState
from rbac_admin.support import clock


def close(
    installation: Installation,
    id: int,
    actor: object = None,
    *,
    remove_unanswered: bool = False,
    reason: str = "",
    door: str = "code",
    dry_run: bool = False,
) -> Transaction:
    with installation.change(actor, reason, door=door, dry_run=dry_run) as change:
        by = None if actor is None else installation.id_of(actor)
        fill(change, id, by, remove_unanswered=remove_unanswered)
    return change


def fill(change: Transaction, id: int, actor: str | None, *, remove_unanswered: bool) -> None:
    """Make the change close the review. The removals are the actor's own, under every guard."""
    require_administrator(change.base, actor)
    with change.base.reader.database.reading() as connection:
        stored.open_review(connection, id)
    closing = _Closing(change, id, actor)
    if remove_unanswered:
        change.edit(closing.remove_unanswered)
    change.attest(closing.facts)
    change.on_save(closing.save)


def removable(state: PolicyState, id: int, actor: str | None) -> dict[int, Reviewed]:
    """The unanswered records by item id, except those a directory owns and the actor's own."""
    c = item_table.c
    with state.reader.database.reading() as connection:
        items = stored.read_items(connection, c.review == id, c.decision.is_(None), ~c.at_source)
    if actor is not None:
        items = list(filterfalse(Rights(state, actor).is_concerned, items))
    now = present(state, items)
    return {item: one.record for item, one in now.items() if one.since_start != "gone"}


class _Closing:
    _review: Review
    _changed: Sequence[Item]

    def __init__(self, change: Transaction, id: int, actor: str | None) -> None:
        self._change, self._id, self._actor = change, id, actor
        self._removed: dict[int, Reviewed] = {}

    def remove_unanswered(self, draft: Draft) -> None:
        self._removed = removable(draft.base, self._id, self._actor)
        draft.needs.add(UPDATE_RBAC)
        draft.preload_users(filter(None, map(owner_of, self._removed.values())))
        draft.delete_all(self._removed.values())

    def facts(self, connection: Connection) -> list[Fact]:
        state = self._change.base
        require_administrator(state, self._actor)
        review = replace(
            stored.open_review(connection, self._id),
            closed=clock.now(),
            closed_by=self._actor,
            closed_head=f"{state.revision}:{state.head.digest}",
        )
        items = stored.read_items(connection, item_table.c.review == self._id)
        changed = {item.id: item for item in self._settled(state, items, review)}
        digest = evidence.digest_of(review, [changed.get(item.id, item) for item in items])
        self._review, self._changed = replace(review, digest=digest), list(changed.values())
        data = {"name": review.name, "digest": digest}
        return [Fact(integrity.CLOSED, f"review:{review.id}", None, data)]

    def _settled(self, state: PolicyState, items: list[Item], review: Review) -> list[Item]:
        """The unanswered items that have something to record."""
        unanswered = [item for item in items if item.decision is None]
        now, records = present(state, unanswered), list(self._removed.values())
        remains, gone = Remains(state, records), {record.identity for record in records}
        found = []
        for item in unanswered:
            since_start = now[item.id].since_start
            if record := self._removed.get(item.id):
                removal = replace(item, revision=state.revision + 1, since_start=since_start)
                removal = replace(removal, decided_by=self._actor, decided=review.closed)
                found.append(replace(removal, remains=remains.after(record, gone)))
            elif since_start:
                found.append(replace(item, since_start=since_start))
        return found

    def save(self, connection: Connection) -> None:
        stored.save_items(connection, self._changed)
        fields = ("closed", "closed_by", "closed_head", "digest")
        stored.update_review(connection, self._id, **{f: getattr(self._review, f) for f in fields})
