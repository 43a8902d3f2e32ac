"""What a directory owns, which the next sync would put back if it were edited here."""

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sentences import describe_record
from rbac_admin.engine.records import Department, Membership
from rbac_admin.errors import EscalationError, InvalidChange, Problem
from rbac_admin.i18n import _

# What a directory sets, of the fields that bear on access.
_DIRECTORY_FIELDS = ("source", "parent", "email", "departed")


def guard(comparison: Comparison) -> None:
    """The next sync would put such an edit back, and no guard judges a sync."""
    for delta in comparison.deltas:
        record = delta.record
        if isinstance(record, Membership):
            departments = comparison.after.policy.departments
            user = comparison.holdings[record.user][1].user
            owned = bool(getattr(departments.get(record.department), "source", None))
            owned = owned and user is not None and bool(user.source) and not user.deleted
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


def refuse_directory_department(draft: Draft, id: str, field: str = "") -> None:
    department = draft.get(Department, id)
    if department and department.source:
        message = _(
            "%(department)s and its members come from the directory. Change them there.",
            department=department.name or id,
        )
        raise InvalidChange([Problem(message, field)])
