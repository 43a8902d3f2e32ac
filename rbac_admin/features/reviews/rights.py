"""Who may see and decide an item now. Reviewers are chosen at the start, and may move on."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

from rbac_admin.engine.keys import SIGNED_IN, UPDATE_RBAC
from rbac_admin.engine.records import Assignment
from rbac_admin.features.accounts import boundaries
from rbac_admin.features.reviews import stored
from rbac_admin.features.reviews.records import Item, Renames, Reviewed, renamed
from rbac_admin.features.reviews.reviewers import covers, leaders_may_review
from rbac_admin.features.reviews.since_start import present
from rbac_admin.features.reviews.tables import items as item_table
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.queries.holders import names_of
from rbac_admin.store.past import before_change
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState


class _Start(NamedTuple):
    state: PolicyState
    renames: Renames


# By review. Each is worked out once a revision, for all reviewers.
_starts: WeakKeyDictionary[PolicyState, dict[int, _Start]] = WeakKeyDictionary()


class Rights:
    """What one actor may see and decide, at one revision."""

    def __init__(self, state: PolicyState, actor: str) -> None:
        self._state, self._actor = state, actor

    def is_concerned(self, item: Item) -> bool:
        """Whether the item is the access of the actor, or of whoever issued their credential."""
        if item.user:
            return item.user in self._people
        # A grant to all signed-in users is nobody's own, or no one would be left to review it.
        return item.holder != SIGNED_IN and any(
            user in item.people or item.holder in self._state.subject(user).holders
            for user in self._people
        )

    def may_decide(self, item: Item, record: Reviewed) -> bool:
        """``record`` is the item's as it is today."""
        return self._may_see(item, record) and not self.is_concerned(item)

    def preload(self, items: Collection[Item]) -> None:
        """Load the items' people in a few queries, before asking about each item."""
        if not self._state.can(self._actor, UPDATE_RBAC):
            starts = [self._start_of(review).state for review in {item.review for item in items}]
            for state in (self._state, *starts):
                state.preload(item.user for item in items if item.user)

    def lost(self, review: int) -> list[int]:
        """The ids of the items that the actor was asked to review, and may no longer see."""
        state, actor, c = self._state, self._actor, item_table.c
        if state.can(actor, UPDATE_RBAC):
            return []
        start, where = self._start_of(review), [c.panel.in_(stored.panels_of(actor, review))]
        if positions(start.state, actor, start.renames) <= positions(state, actor):
            # No position was lost, so only what was handed on since needs a look.
            where.append(c.referred_by.is_not(None))
        with state.reader.database.reading() as connection:
            items = stored.read_items(connection, *where)
        now, lost = present(state, items), list[int]()
        for batch in batches(items):
            self.preload(batch)
            lost += (item.id for item in batch if not self._may_see(item, now[item.id].record))
        return lost

    def _may_see(self, item: Item, record: Reviewed) -> bool:
        """Whether the actor is an administrator, or still what they were chosen as."""
        state, actor = self._state, self._actor
        if not state.subject(actor).enabled:
            return False
        if state.can(actor, UPDATE_RBAC):
            return True
        if actor not in item.reviewers or item.referred_by:
            return False
        start = self._start_of(item.review).state
        # The person under review may have moved since, which takes nothing from the reviewer.
        over = _departments_over(start, item)
        if _owns(start, actor, item.record(), over):
            return _owns(state, actor, record, over | _departments_over(state, item))
        led = over & _led_by(start, actor) & _led_by(state, actor)
        return any(leaders_may_review(state, department, record) for department in led)

    @cached_property
    def _people(self) -> list[str]:
        boundary = boundaries.in_use(self._actor)
        return [self._actor, *(boundaries.issued_by(current(), boundary) if boundary else ())]

    def _start_of(self, id: int) -> _Start:
        state, known = self._state, _starts.setdefault(self._state, {})
        if id not in known:
            with state.reader.database.reading() as connection:
                review, renames = stored.review(connection, id), stored.renames(connection, id)
            known[id] = _Start(before_change(state, review.revision + 1, review.started), renames)
        return known[id]


def positions(state: PolicyState, user: str, renames: Renames = ()) -> frozenset[object]:
    """All that the user can be a reviewer by, in a form that is only for comparing."""
    if not state.subject(user).enabled:
        return frozenset()
    found: set[object] = {("leader", department) for department in _led_by(state, user)}
    if state.can(user, UPDATE_RBAC):
        found.add("administrator")
    for owned in ownership.owned_by(state, user):
        limits = filter(
            None, (owned.record.domain, owned.through.domain if owned.through else None)
        )
        scopes = [renamed(renames, "scope", s) for s in limits if owned.has_domain(state, s)]
        for role in owned.roles(state.policy):
            found.add((renamed(renames, "role", role), owned.among, owned.domains, *scopes))
    return frozenset(found)


def _owns(state: PolicyState, user: str, record: Reviewed, departments: Collection[str]) -> bool:
    return isinstance(record, Assignment) and any(
        covers(state, owned, record, departments) for owned in ownership.owned_by(state, user)
    )


def _led_by(state: PolicyState, user: str) -> set[str]:
    return set(names_of("leaders", state.subject(user).holders))


def _departments_over(state: PolicyState, item: Item) -> set[str]:
    if item.user and not item.department:
        return set(names_of("department", state.subject(item.user).holders))
    return set(state.policy.departments_above(item.department or item.holder.partition(":")[2]))
