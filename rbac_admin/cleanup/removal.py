"""Taking away many grants that were found on one revision."""

from collections.abc import Sequence

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import Grant, owner_of
from rbac_admin.errors import ConflictError
from rbac_admin.i18n import _


def remove_grants(change: Transaction, grants: Sequence[Grant]) -> None:
    """They must have been found on ``change.base``: on a later revision one may be needed."""
    head = change.base.head

    def step(draft: Draft) -> None:
        if draft.base.head != head:
            raise ConflictError(_("The policy changed while this was being saved. Try again."))
        draft.needs.add(UPDATE_RBAC)
        draft.preload_users(filter(None, map(owner_of, grants)))
        draft.delete_all(grants)

    change.edit(step)
