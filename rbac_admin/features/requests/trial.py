"""Trying a requested assignment against the guards, without saving it."""

from collections.abc import Collection, Hashable, Iterable
from typing import Any

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.safeguards import escalation
from rbac_admin.engine.records import DELEGATIONS, Assignment, Delta, Holdings, User, owner_of
from rbac_admin.features.requests.guard import assign_by_request, authorize
from rbac_admin.store.reader import NO_HOLDINGS, Reader
from rbac_admin.store.rows import R
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import EscalationError, NotAllowed

# Room in a preloaded state for anyone else whom a guard asks about.
_OTHER_USERS = 1000


def could_assign(state: PolicyState, actor: str, assignment: Assignment) -> bool:
    """Whether the actor could make the assignment, given the approvals that its role needs.

    Its role and scopes must exist. The lock-out guard is not run.
    """
    # Judge it as a new assignment: an existing one says nothing of the actor's right to give it.
    stored = Draft(state).current(assignment)
    before = state.after([Delta(stored, None)]) if stored else state
    draft = Draft(before)
    assign_by_request(draft, assignment)
    user = owner_of(assignment)
    if user and draft.get(User, user) is None:
        draft.put(User(user))
    deltas = draft.deltas()
    comparison = Comparison(before, before.after(deltas), deltas)
    try:
        if not authorize(Proposal(draft, comparison, actor), actor):
            escalation.guard_change(comparison, actor, {})
    except (NotAllowed, EscalationError):
        return False
    return True


def preloaded(state: PolicyState, users: Collection[str]) -> PolicyState:
    """The same state, on which ``could_assign`` makes no further query for each of these users."""
    reader = _Preloaded(state.reader, {}, {})
    reader.many_holdings(users)
    same = PolicyState(reader, state.policy, len(users) + _OTHER_USERS)
    same.delegations.take_over(state.delegations, [])
    return same


class _Preloaded(Reader):
    """Remembers the users and delegations that it reads, also through the edits of a trial."""

    def __init__(
        self, stored: Reader, known: dict[str, Holdings], found: dict[Hashable, list[Any]]
    ) -> None:
        super().__init__(stored.database, stored.head, stored._deltas, stored.tenants)
        self._known, self._found = known, found

    def after(self, deltas: Iterable[Delta]) -> Reader:
        deltas = list(deltas)
        stored, known = super().after(deltas), dict(self._known)
        for delta in deltas:
            user = owner_of(delta.record) or ""
            if user in known and isinstance(delta.after, User):
                known[user] = replace(known[user], user=delta.after)
            elif user in known and isinstance(delta.record, Assignment):
                kept = [a for a in known[user].assignments if a != delta.before]
                added = [delta.after] if delta.after else []
                known[user] = replace(known[user], assignments=(*kept, *added))
            else:
                return stored
        return _Preloaded(stored, known, self._found)

    def find(self, kind: type[R], field: str, values: Collection[object]) -> list[R]:
        if kind not in DELEGATIONS:
            return super().find(kind, field, values)
        if (key := (kind, field, frozenset(values))) not in self._found:
            self._found[key] = super().find(kind, field, values)
        return list(self._found[key])

    def holdings(self, user_id: str) -> Holdings:
        if user_id not in self._known:
            self._known[user_id] = super().holdings(user_id)
        return self._known[user_id]

    def many_holdings(self, user_ids: Collection[str] | None = None) -> dict[str, Holdings]:
        if user_ids is None:
            return super().many_holdings()
        # One user takes one query, and several take five.
        if len(missing := {user for user in user_ids if user not in self._known}) > 1:
            self._known |= dict.fromkeys(missing, NO_HOLDINGS) | super().many_holdings(missing)
        return {user: held for user in user_ids if (held := self.holdings(user)).user}
