"""Grants that expired long ago. They decide nothing, so removing them changes no answer."""

from rbac_admin.cleanup.window import length_of
from rbac_admin.engine.records import Grant
from rbac_admin.queries.attention import Attention
from rbac_admin.queries.paging import Found
from rbac_admin.store.state import PolicyState

_ALL = 2**31 - 1


def lapsed_grants(
    state: PolicyState, days: int, search: str = "", offset: int = 0, size: int = _ALL
) -> Found[Grant]:
    """Those that ran out at least so many days ago, oldest first. No deny is among them."""
    return Attention(state).lapsed(length_of(days), search, offset, size)
