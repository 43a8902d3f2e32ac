"""Giving back what a request gave."""

from typing import NamedTuple

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.proposal import Proposal
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import Assignment, Delta
from rbac_admin.owners.role_guard import lifts_deny


class _GivenBack(NamedTuple):
    """Marks a change as giving back a requested assignment."""

    delta: Delta


def give_back(draft: Draft, assignment: Assignment) -> None:
    """Remove an assignment that a request granted. Its holder needs no permission to do so."""
    draft.needs.add(UPDATE_RBAC)
    draft.asked.append(assignment)
    draft.grounds = _GivenBack(Delta(assignment, None))
    draft.delete(assignment)


def authorize(proposal: Proposal, actor: str) -> bool | None:
    draft = proposal.draft
    if not isinstance(draft.grounds, _GivenBack):
        return None
    delta = draft.grounds.delta
    is_own = delta.record.target == f"user:{actor}" and list(proposal.comparison.deltas) == [delta]
    return (is_own and not lifts_deny(draft.base, delta)) or None
