"""Closing a review: optionally removing unanswered access, and logging the evidence's digest."""

from collections.abc import Sequence
from itertools import filterfalse

from msgspec.structs import replace
from sqlalchemy import Connection

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import owner_of
from rbac_admin.features.reviews import evidence, stored
from rbac_admin.features.reviews.records import CLOSED, Item, Review, Reviewed
from rbac_admin.features.reviews.remains import Remains
from rbac_admin.features.reviews.rights import Rights
from rbac_admin.features.reviews.since_start import as_it_stands, present
from rbac_admin.features.reviews.starting import require_administrator
from rbac_admin.features.reviews.tables import items as item_table
from rbac_admin.installation import Installation
from rbac_admin.store.facts import Fact
from rbac_admin.store.state import PolicyState
from rbac_admin.support import clock
from rbac_admin.support.acting import require_in_person

_REMOVED = ("removed", "already removed", "removed unanswered")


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
    require_in_person()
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
        opened = stored.open_review(connection, self._id)
        review = replace(
            opened,
            removed=opened.removed + len(self._removed),
            closed=clock.now(),
            closed_by=self._actor,
            closed_head=f"{state.revision}:{state.head.digest}",
        )
        items = stored.read_items(connection, item_table.c.review == self._id)
        settled = self._settled(state, items, review)
        digest = evidence.digest_of(review, settled)
        self._review = replace(review, digest=digest)
        self._changed = [new for old, new in zip(items, settled, strict=True) if new != old]
        data = {"name": review.name, "digest": digest}
        return [Fact(CLOSED, f"review:{review.id}", None, data)]

    def _settled(self, state: PolicyState, items: list[Item], review: Review) -> list[Item]:
        """The items as they are once the closing's own removals are made."""
        now, gone = present(state, items), {record.identity for record in self._removed.values()}
        found, removals = [], {}
        for saved in items:
            item = as_it_stands(saved, now[saved.id])
            if item.id in self._removed:
                # Any reason is that of a reviewer who referred it, not of whoever closes.
                item = replace(item, revision=state.revision + 1, reason=None)
                item = replace(item, decided_by=self._actor, decided=review.closed)
            if item.outcome in _REMOVED:
                removals[item.id] = now[item.id].record
            found.append(item)
        remains = Remains(state, list(removals.values()))
        return [
            replace(item, remains=remains.after(removals[item.id], gone))
            if item.id in removals
            else item
            for item in found
        ]

    def save(self, connection: Connection) -> None:
        stored.save_items(connection, self._changed)
        fields = ("removed", "closed", "closed_by", "closed_head", "digest")
        stored.update_review(connection, self._id, **{f: getattr(self._review, f) for f in fields})
