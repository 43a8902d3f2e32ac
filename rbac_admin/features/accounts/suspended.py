"""Credentials with a permission boundary: finding suspended ones, confirming and resetting them."""

from collections.abc import Iterator
from functools import cache
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

from sqlalchemy import Connection, Executable, literal, select, union

from rbac_admin.changes import fields
from rbac_admin.engine.compare import Judge, Side, future_keys
from rbac_admin.features.accounts import boundaries, credentials, ways_in
from rbac_admin.features.accounts.boundaries import Excess
from rbac_admin.features.accounts.tables import (
    CREDENTIALS,
    digest_of,
    links,
    passwords,
    second_factors,
    tokens,
)
from rbac_admin.installation import Installation
from rbac_admin.owners import ownership
from rbac_admin.store.events import record_event
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import ConflictError, NotAllowed
from rbac_admin.support.i18n import _

# The most users that warnings name. Each may cost a read of an earlier revision.
_MAX_NAMED = 50


class Unconfirmed(NamedTuple):
    """A credential that a limited administrator set, directly or through another credential."""

    # password, token, link or factor
    kind: str
    id: str
    label: str
    boundary: str


class CredentialReport(NamedTuple):
    credentials: list[Unconfirmed]
    set_by: list[str]
    # Why some of them are suspended, or will be when a grant expires.
    excess: Excess | None
    # A fingerprint of the list, so that nobody confirms a credential set after they looked.
    seen: str


def report_on(installation: Installation, state: PolicyState, user: str) -> CredentialReport | None:
    """Report on the user's credentials that have a boundary. None if there are none."""
    with installation.database.reading() as connection:
        found = _unconfirmed(installation, connection, user)
    if not found:
        return None
    ids = sorted({credential.boundary for credential in found})
    reasons = (boundaries.excess(installation, state, user, id, ever=True) for id in ids)
    set_by = sorted({issuer for id in ids for issuer in boundaries.issued_by(installation, id)})
    return CredentialReport(found, set_by, next(filter(None, reasons), None), _fingerprint(found))


def _unconfirmed(
    installation: Installation, connection: Connection, user: str
) -> list[Unconfirmed]:
    found: list[Unconfirmed] = []
    for kind, table, id, label in (
        ("password", passwords, passwords.c.hash, literal("")),
        ("link", links, links.c.id, links.c.subject),
        ("token", tokens, tokens.c.id, tokens.c.name),
        ("factor", second_factors, second_factors.c.verifier, second_factors.c.kind),
    ):
        query = select(id, label, table.c.boundary).where(table.c.user_id == user).order_by(id)
        for key, text, boundary in connection.execute(query).all():
            if boundary and boundaries.issued_by(installation, boundary):
                found.append(Unconfirmed(kind, digest_of(key), text, boundary))
    return found


def _fingerprint(found: list[Unconfirmed]) -> str:
    return digest_of(" ".join(credential.id for credential in found))[:32]


@cache
def _with_boundaries() -> Executable:
    """Every change asks, and building this takes longer than answering it."""
    lasting = (passwords, links, tokens, second_factors)
    return union(*(select(t.c.user_id, t.c.boundary).where(t.c.boundary > "") for t in lasting))


def _users_and_boundaries(installation: Installation) -> list[tuple[str, str]]:
    with installation.database.reading() as connection:
        return sorted((user, boundary) for user, boundary in connection.execute(_with_boundaries()))


def suspended_now(installation: Installation, state: PolicyState) -> dict[str, Excess]:
    """Every user who has a suspended credential, in order of id, with one reason."""
    rows, found = _users_and_boundaries(installation), dict[str, Excess]()
    state.preload({user for user, _boundary in rows})
    for user, boundary in rows:
        if user not in found and (excess := boundaries.excess(installation, state, user, boundary)):
            found[user] = excess
    return found


def suspended_by(
    installation: Installation, before: PolicyState, after: PolicyState
) -> Iterator[tuple[str, Excess]]:
    """The users with a credential that works before, and is suspended after or some time later."""
    rows = _users_and_boundaries(installation)
    # Most users gain no access, and ruling them out needs no read of an earlier revision.
    gaining = set(_gaining(before, after, {user for user, _boundary in rows}))
    for user, boundary in rows:
        if user not in gaining:
            continue
        found = boundaries.excess(installation, after, user, boundary, ever=True)
        if found and not boundaries.excess(installation, before, user, boundary, ever=True):
            yield user, found


def _gaining(before: PolicyState, after: PolicyState, users: set[str]) -> Iterator[str]:
    old, new = before.policy, after.policy
    for state in (before, after):
        state.preload(users)
    pairs = {user: (before.subject(user), after.subject(user)) for user in users}
    ownership.preload(after, (will_be for _was, will_be in pairs.values()))
    for user, (was, will_be) in pairs.items():
        if (owned := ownership.as_access(after, will_be)) and owned != ownership.as_access(
            before, was
        ):
            yield user
    pairs = {user: (a, b) for user, (a, b) in pairs.items() if old is not new or a != b}
    if not pairs:
        return
    future = future_keys([old, new], (subject for pair in pairs.values() for subject in pair))
    judge = Judge(new.permissions, future, before.now())
    most, least = judge.bound(new, "at_most"), judge.bound(old, "at_least")
    for user, (was, will_be) in pairs.items():
        keys = judge.space.keys(most.allowed(will_be) & ~least.allowed(was))
        if any(judge.exceeds(Side(new, will_be), key, Side(old, was)) for key in keys):
            yield user


def confirm(installation: Installation, user: str, seen: str, *, actor: str) -> None:
    """Vouch for the credentials of a report. They become as if the actor had set them."""
    user = fields.name(user)
    if actor == user:
        raise NotAllowed(_("Another administrator has to confirm your credentials."))
    with credentials.giving(installation, actor, user) as (connection, boundary):
        if _fingerprint(_unconfirmed(installation, connection, user)) != seen:
            raise ConflictError(
                _("The credentials of %(user)s have changed meanwhile. Look again.", user=user)
            )
        for table in CREDENTIALS:
            rows = table.c.user_id == user
            query = select(table.c.boundary).where(rows, table.c.boundary > "").distinct()
            limited = [
                id
                for id in connection.scalars(query).all()
                if boundaries.issued_by(installation, id)
            ]
            update = table.update().where(rows, table.c.boundary.in_(limited))
            connection.execute(update.values(boundary=boundary))
    record_event(installation.database, "credentials_confirmed", actor, user)


def reset(installation: Installation, user: str, *, actor: str) -> None:
    """End the user's password and every token, link, second factor and session."""
    user = fields.name(user)
    with credentials.managing(installation, actor, user) as connection:
        ways_in.guard_removal(installation, user)
        credentials.end_all(connection, user)
    record_event(installation.database, "credentials_reset", actor, user)


def warnings(installation: Installation, before: PolicyState, after: PolicyState) -> dict[str, str]:
    """A warning for each user whose credentials the change suspends."""
    each = groupby(suspended_by(installation, before, after), itemgetter(0))
    found = [next(same) for _user, same in islice(each, _MAX_NAMED + 1)]
    found, has_more = found[:_MAX_NAMED], len(found) > _MAX_NAMED
    people = [id for user, excess in found for id in (user, excess.set_by)]
    names = installation.people.names(before, people)
    texts = {
        user: _(
            "%(user)s has credentials that go back to %(admin)s, who did not have %(key)s. "
            "They are suspended until someone confirms or resets them.",
            user=names.get(user, user),
            admin=names.get(excess.set_by, excess.set_by),
            key=excess.permission,
        )
        for user, excess in found
    }
    if has_more:
        # Appended to the first warning, since a page may show only the first few.
        texts[found[0][0]] += " " + _(
            "This suspends the credentials of more than %(number)s people, and not all of "
            "them are named.",
            number=_MAX_NAMED,
        )
    return texts
