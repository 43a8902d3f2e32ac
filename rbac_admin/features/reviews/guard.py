"""Authorizing a reviewer to remove the reviewed records, as long as nobody gains access by it."""

from collections.abc import Collection

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.safeguards import hidden
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import Record, RecordId, Rule, owner_of
from rbac_admin.support.errors import RBACError
from rbac_admin.support.i18n import _


class GivesAccess(RBACError):
    """The removal lifts a deny, which is for an administrator to judge."""


class _Reviewed(frozenset[RecordId]):
    """Marks a change with the records that the actor removes as their reviewer."""


def remove_as_reviewer(draft: Draft, records: Collection[Record]) -> None:
    """Remove records as their reviewer. The caller checks that right, again under the lock.

    It needs no permission if the change does nothing else. If anyone would gain by it, an
    administrator's change is judged as usual, and anyone else's raises ``GivesAccess``.
    """
    draft.preload_users(filter(None, map(owner_of, records)))
    draft.delete_all(records)
    draft.grounds = _Reviewed(record.identity for record in records)


def authorize(proposal: Proposal, actor: str) -> bool | None:
    """Authorize a reviewer's removal. None if the change has to be judged like any other."""
    reviewed, comparison = proposal.draft.grounds, proposal.comparison
    if not isinstance(reviewed, _Reviewed) or not reviewed or proposal.draft.needs:
        return None
    if not all(d.after is None and d.record.identity in reviewed for d in comparison.deltas):
        return None
    if not _gives_access(comparison):
        return True
    if comparison.before.can(actor, UPDATE_RBAC):
        return None
    raise GivesAccess(_("This removal would give someone access, so it needs an administrator."))


def _gives_access(comparison: Comparison) -> bool:
    """Whether anyone gains, as the escalation guard would judge an actor who holds nothing."""
    if all(isinstance(d.record, Rule) and d.record.effect == "allow" for d in comparison.deltas):
        return False
    pairs = hidden.affected(comparison, {})
    judge = hidden.judge_of(comparison, hidden.subjects_of(pairs), comparison.now)
    policies = comparison.before.policy, comparison.after.policy
    return any(hidden.gains(judge, policies, pairs, {}, comparison.roles_with_a_say))
