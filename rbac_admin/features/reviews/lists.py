"""The lists and counts that pages show."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple
from weakref import WeakKeyDictionary

from sqlalchemy import ColumnElement, and_, bindparam, case, func, literal, or_, select

from rbac_admin.features.reviews import stored
from rbac_admin.features.reviews.records import Item, Review
from rbac_admin.features.reviews.rights import Rights, positions
from rbac_admin.features.reviews.tables import items, panels, reviews
from rbac_admin.queries.paging import Found, read_stretch, search_stretch
from rbac_admin.queries.users import having_words, user_behind, user_matching
from rbac_admin.store.database import Database
from rbac_admin.store.state import PolicyState
from rbac_admin.store.tables import users

_item, _panel = items.c, panels.c
_WAITING = _item.decision.is_(None)
# What a closing removed has a revision, but no decision.
_REMOVED_UNANSWERED = _WAITING & _item.revision.is_not(None)
STATES = {
    "waiting": _WAITING & _item.revision.is_(None),
    "decided": ~_WAITING,
    "keep": _item.decision == "keep",
    "remove": (_item.decision == "remove") | _REMOVED_UNANSWERED,
    "restored": _item.since_start == "restored",
    "remains": _item.remains.is_not(None),
}


class Share(NamedTuple):
    """One reviewer's part in the open reviews."""

    # How many items wait, by review.
    waiting: Counter[int]
    # The items that went with a position that the reviewer no longer has.
    lost: list[int]


# A review never changes without the head moving, so a share lasts as long as the state. A position
# can expire, though, so the key is the user and their positions. None is for "no review is open".
_shares: WeakKeyDictionary[PolicyState, dict[object, Share] | None] = WeakKeyDictionary()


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


def share_of(state: PolicyState, user: str | None) -> Share | None:
    """None if the user can review nothing. With no review open, it costs one query a revision."""
    if state not in _shares:
        _shares[state] = {} if open_reviews(state.reader.database) else None
    if user is None or (known := _shares[state]) is None or not (held := positions(state, user)):
        return None
    if (user, held) not in known:
        known[user, held] = _read_share(state, user)
    return known[user, held]


def _read_share(state: PolicyState, user: str) -> Share:
    database, own, rights = state.reader.database, stored.panels_of(user), Rights(state, user)
    with database.reading() as connection:
        asked = {
            row.panel: row.review for row in connection.execute(own.add_columns(_panel.review))
        }
    lost = [id for review in set(asked.values()) for id in rights.lost(review)]
    share = Share(Counter(), lost)
    counting = select(_item.panel, func.count()).group_by(_item.panel)
    counting = counting.where(_item.panel.in_(own), _WAITING, *_not_among(lost))
    with database.reading() as connection:
        for panel, count in connection.execute(counting) if asked else ():
            if panel in asked:
                share.waiting[asked[panel]] += count
    return share


def waiting_for(state: PolicyState, user: str | None) -> int:
    """How many items wait for the user."""
    share = share_of(state, user)
    return share.waiting.total() if share else 0


def still_to_answer(state: PolicyState, review: int) -> list[str]:
    waiting = select(_item.id).where(_item.panel == _panel.panel, _WAITING).exists()
    query = select(_panel.user_id).where(_panel.review == review, waiting).distinct()
    with state.reader.database.reading() as connection:
        asked = list(connection.scalars(query))
    return [user for user in asked if (share := share_of(state, user)) and share.waiting[review]]


def find_items(
    database: Database,
    offset: int,
    size: int,
    *,
    review: int | None = None,
    reviewer: str | None = None,
    state: str = "",
    query: str = "",
    without: Collection[int] = (),
) -> Found[Item]:
    """One review's items, or a reviewer's in that review or in all that are open."""
    if review is None and reviewer is None:
        return Found([], 0)
    where: list[ColumnElement[bool]] = [
        _item.panel.in_(stored.panels_of(reviewer, review)) if reviewer else _item.review == review
    ]
    where += _not_among(without)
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


def _not_among(ids: Collection[int]) -> list[ColumnElement[bool]]:
    # Written into the statement, as there may be more ids than a database takes parameters.
    listed = bindparam("ids", list(ids), _item.id.type, expanding=True, literal_execute=True)
    return [_item.id.not_in(listed)] if ids else []


def _matching(query: str, few: bool) -> ColumnElement[bool]:
    """The search condition. With ``few`` items, looking up each one's user beats a scan."""
    people = select(literal("user:") + users.c.id).where(*user_matching(query))
    return or_(
        and_(*having_words(query, _item.name)),
        and_(_item.holder < "user:", *having_words(query, _item.holder)),
        user_behind(_item.holder, *user_matching(query)) if few else _item.holder.in_(people),
    )


def tallies(database: Database, review: Review, offset: int, size: int) -> Found[Tally]:
    """Each reviewer's progress, most unanswered first. A shared item counts for each reviewer."""
    # Only a closing removes without a decision. Until then the index alone has the answer.
    settled = func.count(_item.revision if review.closed else _item.decision)
    counts = (
        select(_item.panel, _item.decision, func.count().label("n"), settled.label("settled"))
        .where(_item.review == review.id)
        .group_by(_item.panel, _item.decision)
        .subquery()
    )
    total = func.sum(counts.c.n)
    kept = func.sum(case((counts.c.decision == "keep", counts.c.n), else_=0))
    removed = func.sum(counts.c.settled) - kept
    query = (
        select(_panel.user_id, total, kept, removed)
        .select_from(counts.outerjoin(panels, _panel.panel == counts.c.panel))
        .group_by(_panel.user_id)
        .order_by((total - kept - removed).desc(), _panel.user_id)
    )
    with database.reading() as connection:
        rows, reviewers = search_stretch(connection, query, offset, size)
    return Found([Tally(user, *map(int, numbers)) for user, *numbers in rows], reviewers)
