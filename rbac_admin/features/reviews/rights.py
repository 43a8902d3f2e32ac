"""Who may decide an item now. The reviewers were chosen at the start, and may have moved on."""

from functools import cached_property

from rbac_admin.engine.keys import SIGNED_IN, UPDATE_RBAC
from rbac_admin.engine.records import Assignment
from rbac_admin.features.accounts import boundaries
from rbac_admin.features.reviews import stored
from rbac_admin.features.reviews.records import Item
from rbac_admin.features.reviews.since_start import Present
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.queries.holders import names_of
from rbac_admin.store.past import before_change
from rbac_admin.store.state import PolicyState


class Rights:
    """What one actor may decide, at one revision."""

    def __init__(self, state: PolicyState, actor: str) -> None:
        self._state, self._actor = state, actor
        self._starts: dict[int, PolicyState] = {}

    def is_concerned(self, item: Item) -> bool:
        """Whether the item is the access of the actor, or of whoever issued their credential."""
        if item.user:
            return item.user in self._people
        # A grant to all signed-in users is nobody's own, or no one would be left to review it.
        return item.holder != SIGNED_IN and any(
            user in item.people or item.holder in self._state.subject(user).holders
            for user in self._people
        )

    def may_decide(self, item: Item, now: Present) -> bool:
        """Whether the actor may decide the item. An administrator may stand in for any reviewer."""
        state, actor = self._state, self._actor
        if not state.subject(actor).enabled or self.is_concerned(item):
            return False
        if state.can(actor, UPDATE_RBAC):
            return True
        if actor not in item.reviewers or item.referred_by:
            return False
        # A removed role or department took its owners and leaders with it, and nothing is at stake.
        return now.since_start == "gone" or self._owns(now) or self._leads(item)

    @cached_property
    def _people(self) -> list[str]:
        boundary = boundaries.in_use(self._actor)
        return [self._actor, *(boundaries.issued_by(current(), boundary) if boundary else ())]

    def _owns(self, now: Present) -> bool:
        """Whether the actor owns the role. ``among`` is ignored, as the person may have moved."""
        policy, given = self._state.policy, now.record
        if not isinstance(given, Assignment) or (role := policy.roles.get(given.role)) is None:
            return False
        return any(
            delegation.has_role(role.name, role.system)
            and delegation.has_domain(policy, given.domain)
            for delegation in ownership.owned_by(self._state, self._actor)
        )

    def _leads(self, item: Item) -> bool:
        """Whether the actor leads a department that the item is under, or was at the start."""
        led = set(names_of("leaders", self._state.subject(self._actor).holders))
        return bool(led) and bool(
            led & _departments_over(self._state, item)
            or led & _departments_over(self._start_of(item.review), item)
        )

    def _start_of(self, review: int) -> PolicyState:
        if review not in self._starts:
            with self._state.reader.database.reading() as connection:
                revision = stored.review(connection, review).revision
            self._starts[review] = before_change(self._state, revision + 1)
        return self._starts[review]


def could_review(state: PolicyState, user: str) -> bool:
    """Whether the user is still an administrator, an owner or a leader of anything."""
    return bool(
        state.can(user, UPDATE_RBAC)
        or names_of("leaders", state.subject(user).holders)
        or ownership.owns_anything(state, user)
    )


def _departments_over(state: PolicyState, item: Item) -> set[str]:
    if item.user and not item.department:
        return set(names_of("department", state.subject(item.user).holders))
    return set(state.policy.departments_above(item.department or item.holder.partition(":")[2]))
