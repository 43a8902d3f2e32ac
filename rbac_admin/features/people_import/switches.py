"""Whose standing an import changes or leaves, and whether that needs a confirmation."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flask import current_app

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sentences import some_of
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import User
from rbac_admin.queries.holders import possible_holders
from rbac_admin.queries.users import HOST_PEOPLE
from rbac_admin.support.i18n import N_, _

# The most people whose names are looked up. No list shows more.
_MAX_NAMED = 200
_DISABLES = (
    N_("This disables an administrator: %(people)s."),
    N_("This disables more than a tenth of the people on record: %(count)s of %(total)s."),
)
_TAKES_ROLES = (
    N_("This takes a role from an administrator: %(people)s."),
    N_("This takes roles from more than a tenth of the people on record: %(count)s of %(total)s."),
)


class Switches(NamedTuple):
    disabled: Sequence[str] = ()
    enabled: Sequence[str] = ()
    added_disabled: Sequence[str] = ()
    # Who loses, and who keeps, a role that their rows lack.
    losing: Sequence[str] = ()
    keeping: Sequence[str] = ()
    # Who is on record and enabled, but has no row.
    missing: Sequence[str] = ()
    # Why someone should confirm the import; empty if nobody need.
    concerns: Sequence[str] = ()


def named(draft: Draft, ids: Sequence[str]) -> list[str]:
    """Labels for display: "Susan (2)" where we or the host know the name, and otherwise the id."""
    draft.preload_users(ids[:_MAX_NAMED])
    records = [draft.get(User, id) or User(id) for id in ids[:_MAX_NAMED]]
    names = {user.id: user.name for user in current_app.extensions[HOST_PEOPLE].completed(records)}
    return [f"{names[id]} ({id})" if names.get(id) else id for id in ids]


def named_with_roles(draft: Draft, roles: Mapping[str, Sequence[str]]) -> list[str]:
    labels = zip(named(draft, list(roles)), roles.values(), strict=True)
    return [f"{label}: {some_of(held)}" for label, held in labels]


def concerns(
    draft: Draft, disabled: Sequence[str], losing: Sequence[str], on_record: int
) -> list[str]:
    """Why the import needs confirming. Before it there were ``on_record`` people."""
    found, before = [], draft.base
    possible = possible_holders(before, UPDATE_RBAC) if disabled or losing else ()
    for people, (of_admins, of_many) in ((disabled, _DISABLES), (losing, _TAKES_ROLES)):
        if admins := [id for id in people if id in possible and before.can(id, UPDATE_RBAC)]:
            found.append(_(of_admins, people=some_of(named(draft, admins))))
        if 10 * len(people) > on_record:
            counts = {"count": f"{len(people):,}", "total": f"{on_record:,}"}
            found.append(_(of_many, **counts))
    return found
