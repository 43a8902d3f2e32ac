"""Asking for a role, approving it and giving it back. docs/requests.md has the rules.

Every app imports this module, so it imports the rest of the package only where that is needed.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from rbac_admin.engine.records import Delta, Record, Role, Scope, User
from rbac_admin.queries.owners import eligible_for
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.state import PolicyState
from rbac_admin.store.store import Store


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


def install(store: Store) -> None:
    store.rename_hooks.append(_follow_renames)
    store.write_hooks.append(_follow_removals)


def _follow_renames(connection: Connection, entry: Entry, old_names: Mapping[str, str]) -> None:
    from rbac_admin.access_requests import following

    following.follow_renames(connection, entry, old_names)


def _follow_removals(connection: Connection, deltas: Sequence[Delta]) -> None:
    gone: list[Record] = [
        record
        for delta in deltas
        if isinstance(record := delta.before, Role | Scope | User)
        and getattr(delta.after, "deleted", delta.after is None)
    ]
    if gone:
        from rbac_admin.access_requests import following

        following.follow_removals(connection, gone)
