"""Asking for a role, approving it and giving it back. docs/requests.md has the rules.

Every app imports this module, so it imports the rest of the package only where that is needed.
"""

from collections.abc import Iterable
from typing import NamedTuple

from rbac_admin.queries.owners import eligible_for
from rbac_admin.store.state import PolicyState


class Check(NamedTuple):
    """A question that was answered with no."""

    key: str
    domain: object = None
    obj: object = None
    any_object: bool = False


def request_url(state: PolicyState, user: str | None, refused: Iterable[Check]) -> str | None:
    """Where a refused user can ask for a role that would let them in, if there is one."""
    if user is None or not eligible_for(state, user):
        return None
    from rbac_admin.access_requests import offers

    return offers.form_url(state, user, refused)
