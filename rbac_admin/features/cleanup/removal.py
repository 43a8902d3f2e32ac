"""Taking away many grants that were found on one revision."""

from collections.abc import Sequence

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import Grant, owner_of
from rbac_admin.features.cleanup.window import length_of
from rbac_admin.queries.attention import Attention
from rbac_admin.queries.paging import Found
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import ConflictError
from rbac_admin.support.i18n import _


def remove_grants(change: Transaction, grants: Sequence[Grant]) -> None:
    """Remove grants that were found on ``change.base``. A later revision may need them."""
    head = change.base.head

    def step(draft: Draft) -> None:
        if draft.base.head != head:
            raise ConflictError(_("The policy changed while this was being saved. Try again."))
        draft.needs.add(UPDATE_RBAC)
        draft.preload_users(filter(None, map(owner_of, grants)))
        draft.delete_all(grants)

    change.edit(step)


_ALL = 2**31 - 1


def lapsed_grants(
    state: PolicyState, days: int, search: str = "", offset: int = 0, size: int = _ALL
) -> Found[Grant]:
    """The grants that expired at least ``days`` ago, oldest first. Denies are left out."""
    return Attention(state).lapsed(length_of(days), search, offset, size)
