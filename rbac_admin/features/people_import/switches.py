"""Whom an import disables or enables, and whether that needs a confirmation."""

from typing import NamedTuple

from flask import current_app

from rbac_admin.changes.sentences import some_of
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.queries.holders import possible_holders
from rbac_admin.queries.users import HOST_PEOPLE
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _

# The most people whose names are looked up. No list shows more.
_MAX_NAMED = 1000


class Switches(NamedTuple):
    disabled: list[str]
    enabled: list[str]
    added_disabled: list[str]
    # Why someone should confirm the import; empty if nobody need.
    concerns: list[str]


def named(state: PolicyState, ids: list[str]) -> list[str]:
    """Labels for display: "Susan (2)" where the host names its people, and otherwise the id."""
    names = current_app.extensions[HOST_PEOPLE].names(state, ids[:_MAX_NAMED])
    return [f"{names[id]} ({id})" if id in names else id for id in ids]


def concerns(state: PolicyState, disabled: list[str], on_record: int) -> list[str]:
    """Why the import needs confirming. ``state`` is from before it, with ``on_record`` people."""
    if not disabled:
        return []
    found = []
    possible = possible_holders(state, UPDATE_RBAC)
    if admins := [user for user in disabled if user in possible and state.can(user, UPDATE_RBAC)]:
        found.append(
            _("This disables an administrator: %(people)s.", people=some_of(named(state, admins)))
        )
    if 10 * len(disabled) > on_record:
        count, total = f"{len(disabled):,}", f"{on_record:,}"
        found.append(
            _(
                "This disables more than a tenth of the people on record: %(count)s of %(total)s.",
                count=count,
                total=total,
            )
        )
    return found
