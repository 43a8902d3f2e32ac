"""A reviewer's right: to remove the reviewed records, where that gives nobody anything."""

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.compare import Judge, Side, future_keys
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import Rule
from rbac_admin.engine.subject import holder_subject
from rbac_admin.errors import RBACError
from rbac_admin.i18n import _


class GivesAccess(RBACError):
    """The removal lifts a deny, which is for an administrator to judge."""


def is_within_right(draft: Draft, comparison: Comparison, actor: str) -> bool:
    """False if the change has to be judged like any other."""
    removals = (d.after is None and d.record.identity in draft.reviewed for d in comparison.deltas)
    if not draft.reviewed or draft.needs or not all(removals):
        return False
    if not _gives_access(comparison):
        return True
    if comparison.before.can(actor, UPDATE_RBAC):
        return False
    raise GivesAccess(_("This removal would give someone access, so it needs an administrator."))


def _gives_access(comparison: Comparison) -> bool:
    """For any key, domain, object or later moment; to a disabled user or a later member too."""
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
