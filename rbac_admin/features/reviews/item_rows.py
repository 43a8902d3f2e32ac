"""A page of a review's items, as its reviewers and the administrators both see it."""

from collections.abc import Collection
from functools import partial
from typing import Any

from rbac_admin.engine.keys import holder_name
from rbac_admin.features.cleanup.feature import use_log
from rbac_admin.features.cleanup.last_use import recorded_since
from rbac_admin.features.reviews import lists
from rbac_admin.features.reviews.background import backgrounds
from rbac_admin.features.reviews.rights import Rights
from rbac_admin.installation import current
from rbac_admin.pages import kit

_PAGE_SIZE = 25
# As many as templates/rbac/reviews/macros.html shows.
_PEOPLE_SHOWN = 30


def page(
    review: int | None, reviewer: str | None, state: str, without: Collection[int] = ()
) -> dict[str, Any]:
    """The template context for the macro ``items``."""
    installation = current()
    find = partial(lists.find_items, installation.database, review=review, reviewer=reviewer)
    find = partial(find, state=state, query=kit.argument("q"), without=without)
    found = kit.fetch_page(find, _PAGE_SIZE)
    still_open = {one.id: one for one in lists.open_reviews(installation.database)}
    rows = backgrounds(installation, found.items, still_open)
    kit.load_users(
        user
        for row in rows
        for user in (
            *(row.item.user, row.item.decided_by, row.item.referred_by),
            row.given.actor if row.given else None,
            *row.item.people[:_PEOPLE_SHOWN],
            *row.item.reviewers[:_PEOPLE_SHOWN],
            *(holder_name(way.holder) for way in row.remains if way.holder.startswith("user:")),
        )
    )
    rights = Rights(installation.snapshot(), kit.actor())
    waiting = [row for row in rows if row.item.review in still_open and not row.item.decision]
    rights.preload([row.item for row in waiting])
    return {
        "rows": found.holding(rows),
        "open_reviews": still_open,
        "recorded_since": recorded_since(use_log()),
        "decidable": {row.item.id for row in waiting if rights.may_decide(row.item, row.record)},
    }
