"""Matching an outside sign-in to a synced user, by ``RBAC_OIDC_MATCH_CLAIM``."""

from collections.abc import Callable, Iterable

from sqlalchemy import ColumnElement, Connection, func, or_

from rbac_admin.engine.records import User
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.providers.base import Match
from rbac_admin.store.rows import read_records
from rbac_admin.store.tables import users
from rbac_admin.support.i18n import _

# Gives the users whom their directory knows by a lasting id.
KnownAs = Callable[[str], Iterable[str]]


def find(connection: Connection, match: Match, known_as: KnownAs) -> str | None:
    """The matching synced user. Raises ``SignInRefused`` if they are disabled or several match."""
    ids = {match.prefix + match.value, *known_as(match.value)}
    email = _lower(match.value) if "@" in match.value else None
    tests: list[ColumnElement[bool]] = [users.c.id.in_(ids)]
    if email:
        tests.append(func.lower(users.c.email) == func.lower(match.value))
    found = [
        user
        for user in read_records(connection, User, or_(*tests))
        if user.source and user.id.startswith(match.prefix)
        if user.id in ids or _lower(user.email or "") == email
    ]
    # A leaver's address may have gone to someone new.
    present = [user for user in found if not (user.departed or user.deleted)]
    if len(present) > 1:
        raise SignInRefused(
            _("That sign-in matches more than one person in the directory. Ask an administrator.")
        )
    if found and not (present and present[0].active):
        raise SignInRefused(_("Your account is disabled."))
    return present[0].id if present else None


def _lower(text: str) -> bytes:
    """Lower-case ASCII only. Unicode rules turn the Kelvin sign into k, merging two addresses."""
    return text.encode(errors="surrogatepass").lower()
