"""Trying a requested assignment against the guards, without saving it."""

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.safeguards import escalation
from rbac_admin.engine.records import Assignment, Delta, User, owner_of
from rbac_admin.features.requests.guard import assign_by_request, authorize
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import EscalationError, NotAllowed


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
