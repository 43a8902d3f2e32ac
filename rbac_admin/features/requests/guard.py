"""Authorizing the changes by which an access request gives or removes a role."""

from collections.abc import Sequence
from typing import NamedTuple

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.safeguards import escalation
from rbac_admin.changes.safeguards.authority import is_delegated
from rbac_admin.engine.keys import UPDATE_RBAC, holder_name
from rbac_admin.engine.records import Assignment, Delta, User, owner_of
from rbac_admin.owners import ownership
from rbac_admin.owners.role_guard import lifts_deny, too_long
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import EscalationError, NotAllowed


class _Requested(NamedTuple):
    """Marks a change as granting, or giving back, a requested assignment."""

    assignment: Assignment


def authorize(proposal: Proposal, actor: str) -> bool | None:
    draft, deltas = proposal.draft, proposal.comparison.deltas
    if not isinstance(draft.grounds, _Requested):
        return None
    assignment = draft.grounds.assignment
    is_own = assignment.holder == f"user:{actor}" and draft.asked == [assignment]
    if is_own and (
        _takes(draft.base, assignment, deltas) or _gives_back(draft.base, assignment, deltas)
    ):
        return True
    return is_delegated(proposal, actor, assignment)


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


def assign_by_request(draft: Draft, assignment: Assignment) -> None:
    """Save what a request has led to. The caller has counted the approvals.

    The actor is the last approver, whom ``approvals: 2`` then does not stop. For a role that needs
    no approval it may be the eligible person. Every other limit and guard applies.
    """
    draft.needs.add(UPDATE_RBAC)
    draft.asked.append(assignment)
    draft.grounds = _Requested(assignment)
    draft.put(assignment)


def give_back(draft: Draft, assignment: Assignment) -> None:
    """Remove an assignment that a request granted. Its holder needs no permission to do so."""
    draft.needs.add(UPDATE_RBAC)
    draft.asked.append(assignment)
    draft.grounds = _Requested(assignment)
    draft.delete(assignment)


def _gives_back(state: PolicyState, given: Assignment, deltas: Sequence[Delta]) -> bool:
    return list(deltas) == [Delta(given, None)] and not lifts_deny(state, deltas[0])


def _takes(state: PolicyState, wanted: Assignment, deltas: Sequence[Delta]) -> bool:
    """Whether the change only gives the requester a role that needs no approval."""
    role, user = state.policy.roles.get(wanted.role), holder_name(wanted.holder)
    return bool(
        role
        and role.approvals == 0
        and ownership.eligibility(state, user, role.name, wanted.domain)
        and not too_long(state, role, wanted)
        and all(d.after == wanted or d == Delta(None, User(user)) for d in deltas)
        and not any(lifts_deny(state, delta) for delta in deltas)
    )
