"""Authorizing the changes by which an access request gives a role."""

from collections.abc import Sequence
from typing import NamedTuple

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.safeguards.authority import is_delegated
from rbac_admin.engine.keys import UPDATE_RBAC, holder_name
from rbac_admin.engine.records import Assignment, Delta, User
from rbac_admin.owners import ownership
from rbac_admin.owners.assignment_edits import lifts_deny, too_long
from rbac_admin.store.state import PolicyState


class _Requested(NamedTuple):
    """Marks a change as granting a requested assignment."""

    assignment: Assignment


def authorize(proposal: Proposal, actor: str) -> bool | None:
    draft, deltas = proposal.draft, proposal.comparison.deltas
    if not isinstance(draft.grounds, _Requested):
        return None
    assignment = draft.grounds.assignment
    is_own = assignment.holder == f"user:{actor}" and draft.asked == [assignment]
    if is_own and _takes(draft.base, assignment, deltas):
        return True
    return is_delegated(proposal, actor, assignment)


def assign_by_request(draft: Draft, assignment: Assignment) -> None:
    """Save what a request has led to. The caller has counted the approvals.

    The actor is the last approver, whom ``approvals: 2`` then does not stop. For a role that needs
    no approval it may be the eligible person. Every other limit and guard applies.
    """
    draft.needs.add(UPDATE_RBAC)
    draft.asked.append(assignment)
    draft.grounds = _Requested(assignment)
    draft.put(assignment)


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
