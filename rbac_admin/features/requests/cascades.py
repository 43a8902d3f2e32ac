"""Keeping requests in step with the renames and removals of what they name."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection

from rbac_admin.features.requests import rows
from rbac_admin.features.requests.records import LAPSES_AFTER, FormerNames, Request
from rbac_admin.features.requests.tables import requests
from rbac_admin.queries.holders import names_of
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.rows import batches
from rbac_admin.support import clock

c = requests.c


def follow_renames(connection: Connection, entry: Entry, old_names: Mapping[str, str]) -> None:
    """Rename the roles and scopes in requests. ``old_names`` maps new targets to old ones.

    An undo does not state its renames, so they are found by looking back.
    """
    new_names = {old: new for new, old in old_names.items() if old != new}
    # A rename can take the name of something that the same change removed.
    cancel_those_naming(connection, set(new_names.values()) - new_names.keys())

    def now_called(kind: str, name: str) -> str:
        return new_names.get(f"{kind}:{name}", f"{kind}:{name}").partition(":")[2]

    def rename(old: Request, role: str, domain: str | None) -> None:
        former = (*old.former_names, FormerNames(entry.revision, old.role, old.domain))
        rows.update(connection, replace(old, role=role, domain=domain, former_names=former))

    roles, scopes = (names_of(kind, new_names) for kind in ("role", "scope"))
    if roles or scopes:
        for old in rows.locked(connection, c.role.in_(roles) | c.domain.in_(scopes)):
            domain = old.domain and now_called("scope", old.domain)
            rename(old, now_called("role", old.role), domain)
    for old in rows.locked(connection, c.former_names != "[]") if entry.undoes else ():
        if (last := old.former_names[-1]).revision == entry.undoes:
            rename(old, last.role, last.domain)


def forget_users(connection: Connection, users: Collection[str]) -> None:
    """End their requests and votes, which must not pass to whoever gets one of these ids."""
    for some in batches(users):
        _cancel(connection, c.user_id.in_(some))
        connection.execute(requests.update().where(c.user_id.in_(some)).values(orphaned=True))
    for request in rows.locked(connection, _waiting(), c.votes != "[]") if users else ():
        votes = tuple(vote for vote in request.votes if vote.user not in users)
        if votes != request.votes:
            rows.update(connection, replace(request, votes=votes))


def _waiting() -> ColumnElement[bool]:
    return (c.state == "pending") & (c.created > clock.now() - LAPSES_AFTER)


def cancel_those_naming(connection: Connection, targets: Collection[str]) -> None:
    for kind, column in (("role", c.role), ("scope", c.domain)):
        for names in batches(names_of(kind, targets)):
            _cancel(connection, column.in_(names))


def _cancel(connection: Connection, which: ColumnElement[bool]) -> None:
    ended = requests.update().values(state="cancelled", decided=clock.now())
    connection.execute(ended.where(_waiting(), which))
