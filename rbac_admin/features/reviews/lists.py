"""The lists and counts that pages show."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from sqlalchemy import ColumnElement, Select, and_, case, func, literal, or_, select

from rbac_admin.features.reviews import stored
from rbac_admin.features.reviews.records import Item, Review
from rbac_admin.features.reviews.rights import could_review
from rbac_admin.features.reviews.tables import items, panels, reviews
from rbac_admin.queries.paging import Found, read_stretch, search_stretch
from rbac_admin.queries.users import having_words, user_behind, user_matching
from rbac_admin.store.database import Database
from rbac_admin.store.state import PolicyState
from rbac_admin.store.tables import users

_item, _panel = items.c, panels.c
_WAITING = _item.decision.is_(None)
_OPEN = select(reviews.c.id).where(reviews.c.closed.is_(None))
STATES = {
    "waiting": _WAITING,
    "decided": ~_WAITING,
    "keep": _item.decision == "keep",
    "remove": _item.decision == "remove",
    "remains": _item.remains.is_not(None),
}
# A review never changes without the head moving, so a count lasts as long as the state.
# None stands for "no review is open".
_counts: WeakKeyDictionary[PolicyState, dict[str, int] | None] = WeakKeyDictionary()


class Tally(NamedTuple):
    # None for the items that have no reviewer.
    reviewer: str | None
    size: int
    kept: int
    removed: int

    @property
    def unanswered(self) -> int:
        return self.size - self.kept - self.removed


def find_reviews(database: Database, query: str, offset: int, size: int) -> Found[Review]:
    """A page of the matching reviews: open ones first, then the newest."""
    listing = select(*stored.REVIEW_COLUMNS).where(*having_words(query, reviews.c.name))
    listing = listing.order_by(case((reviews.c.closed.is_(None), 0), else_=1), reviews.c.id.desc())
    with database.reading() as connection:
        rows, total = read_stretch(connection, listing, offset, size)
    return Found(list(map(stored.to_review, rows)), total)


def open_reviews(database: Database) -> list[Review]:
    query = select(*stored.REVIEW_COLUMNS).where(reviews.c.closed.is_(None))
    with database.reading() as connection:
        return list(map(stored.to_review, connection.execute(query.order_by(reviews.c.id))))


def _panels_of(user: str, review: int | None = None) -> Select[Any]:
    which = _panel.review == review if review else _panel.review.in_(_OPEN)
    return select(_panel.panel).where(_panel.user_id == user, which)


def waiting_for(state: PolicyState, user: str | None) -> int:
    """How many items wait for the user. With no review open, it costs one query a revision."""
    database = state.reader.database
    if state not in _counts:
        _counts[state] = {} if open_reviews(database) else None
    if user is None or (counts := _counts[state]) is None:
        return 0
    if user not in counts:
        counting = select(func.count()).where(_item.panel.in_(_panels_of(user)), _WAITING)
        with database.reading() as connection:
            counts[user] = connection.scalar(counting) or 0
    if not counts[user]:
        return 0
    return counts[user] if could_review(state, user) else 0


def still_to_answer(database: Database, review: int) -> list[str]:
    waiting = select(_item.id).where(_item.panel == _panel.panel, _WAITING).exists()
    query = select(_panel.user_id).where(_panel.review == review, waiting).distinct()
    with database.reading() as connection:
        return list(connection.scalars(query))


def find_items(
    database: Database,
    offset: int,
    size: int,
    *,
    review: int | None = None,
    reviewer: str | None = None,
    state: str = "",
    query: str = "",
) -> Found[Item]:
    """One review's items, or a reviewer's in that review or in all that are open."""
    if review is None and reviewer is None:
        return Found([], 0)
    where: list[ColumnElement[bool]] = [
        _item.panel.in_(_panels_of(reviewer, review)) if reviewer else _item.review == review
    ]
    where += [STATES[state]] if state in STATES else []
    order = [_item.revision.desc()] if state == "decided" else []
    # The ids alone can be counted and sorted in an index.
    listing = select(_item.id).where(*where).order_by(*order, _item.id)
    with database.reading() as connection:
        if query.split():
            listing = listing.where(_matching(query, bool(reviewer)))
            rows, total = search_stretch(connection, listing, offset, size)
        else:
            rows, total = read_stretch(connection, listing, offset, size)
        ids = [id for (id,) in rows]
        found = {item.id: item for item in stored.read_items(connection, _item.id.in_(ids))}
    return Found([found[id] for id in ids], total)


def _matching(query: str, few: bool) -> ColumnElement[bool]:
    """The search condition. With ``few`` items, looking up each one's user beats a scan."""
    people = select(literal("user:") + users.c.id).where(*user_matching(query))
    return or_(
        and_(*having_words(query, _item.name)),
        and_(_item.holder < "user:", *having_words(query, _item.holder)),
        user_behind(_item.holder, *user_matching(query)) if few else _item.holder.in_(people),
    )


def tallies(database: Database, review: int, offset: int, size: int) -> Found[Tally]:
    """Each reviewer's progress, most unanswered first. A shared item counts for each reviewer."""
    counts = (
        select(_item.panel, _item.decision, func.count().label("n"))
        .where(_item.review == review)
        .group_by(_item.panel, _item.decision)
        .subquery()
    )
    total = func.sum(counts.c.n)
    kept, removed = (
        func.sum(case((counts.c.decision == verdict, counts.c.n), else_=0))
        for verdict in ("keep", "remove")
    )
    query = (
        select(_panel.user_id, total, kept, removed)
        .select_from(counts.outerjoin(panels, _panel.panel == counts.c.panel))
        .group_by(_panel.user_id)
        .order_by((total - kept - removed).desc(), _panel.user_id)
    )
    with database.reading() as connection:
        rows, reviewers = search_stretch(connection, query, offset, size)
    return Found([Tally(user, *map(int, numbers)) for user, *numbers in rows], reviewers)
