"""Authorizing a reviewer to remove the reviewed records, as long as nobody gains access by it."""

from collections.abc import Collection

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.proposal import Proposal
from rbac_admin.engine.compare import Judge, Side, future_keys
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import Record, RecordId, Rule, owner_of
from rbac_admin.engine.subject import holder_subject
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
    """Whether anyone gains any key, in any domain, for any object or at any later time.

    Disabled users and future members count too.
    """
    if all(isinstance(d.record, Rule) and d.record.effect == "allow" for d in comparison.deltas):
        return False
    before, after = comparison.before.policy, comparison.after.policy
    pairs = [
        (replace(cohort.before, enabled=True), replace(cohort.after, enabled=True))
        for cohort in comparison.cohorts
    ]
    pairs += [(holder_subject(before, holder),) * 2 for holder in comparison.shared_holders]
    future = future_keys([before, after], [side for pair in pairs for side in pair])
    keys = comparison.catalogue_keys()
    judge = Judge(keys, list(filter(comparison.concerns, future)), comparison.now)
    most, least = judge.bound(after, "at_most"), judge.bound(before, "at_least")
    return any(
        judge.exceeds(Side(after, new), key, Side(before, old))
        for old, new in pairs
        for key in judge.space.keys(most.allowed(new) & ~least.allowed(old))
    )
