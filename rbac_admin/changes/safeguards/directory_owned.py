"""What a directory owns, which the next sync would put back if it were edited here."""

from collections.abc import Iterable

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sentences import describe_record
from rbac_admin.engine.directories import owns_membership
from rbac_admin.engine.records import Delta, Department, Membership, User
from rbac_admin.support.errors import EscalationError, InvalidChange, Problem
from rbac_admin.support.i18n import _

# What a directory sets, of the fields that bear on access.
_DIRECTORY_FIELDS = ("source", "parent", "email", "departed")


def guard(comparison: Comparison, deltas: Iterable[Delta]) -> None:
    """Refuse edits to what a directory owns: the next sync would revert them, past every guard."""
    for delta in deltas:
        record = delta.record
        if isinstance(record, Membership):
            department = comparison.after.policy.departments.get(record.department)
            owned = owns_membership(comparison.holdings[record.user][1].user, department)
        else:
            old, new = (
                [getattr(side, field, None) for field in _DIRECTORY_FIELDS]
                for side in (delta.before, delta.after)
            )
            owned = bool(old[0] or new[0]) and old != new
        if owned:
            raise EscalationError(
                _(
                    "A directory owns %(what)s. Changing that here needs escalate:rbac.",
                    what=describe_record(record),
                )
            )


def refuse_membership(draft: Draft, user: str, id: str, field: str = "") -> None:
    """Refuse to edit a directory's membership. The pages do so even with ``escalate:rbac``."""
    department = draft.get(Department, id)
    if department and owns_membership(draft.get(User, user), department):
        message = _(
            "%(department)s and its members come from the directory. Change them there.",
            department=department.name or id,
        )
        raise InvalidChange([Problem(message, field)])
