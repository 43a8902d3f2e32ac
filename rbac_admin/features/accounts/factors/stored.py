"""The rows of a user's second factors."""

from collections.abc import Collection
from datetime import datetime
from typing import Literal

import msgspec
from sqlalchemy import Connection, select

from rbac_admin.features.accounts.tables import second_factors
from rbac_admin.installation import Installation

Kind = Literal["app", "passkey", "recovery"]
# The name of each kind in security events.
NAMES: dict[Kind, str] = {
    "app": "authenticator app",
    "passkey": "passkey",
    "recovery": "recovery codes",
}


class Factor(msgspec.Struct, frozen=True):
    """An authenticator app, a passkey, or all of a user's recovery codes."""

    id: str
    user_id: str
    kind: Kind
    label: str
    # An app's encrypted secret, a passkey's public key, or the digests of the unused codes.
    verifier: str
    # The last time step that an app was used in, or a passkey's signature counter.
    counter: int
    created: datetime
    last_used: datetime | None = None
    boundary: str | None = None


def read(connection: Connection, users: Collection[str]) -> list[Factor]:
    """The factors of these users, oldest first."""
    query = select(second_factors).where(second_factors.c.user_id.in_(users))
    rows = connection.execute(query.order_by(second_factors.c.created, second_factors.c.id))
    return [Factor(*row) for row in rows]


def factors_of(installation: Installation, user: str) -> list[Factor]:
    """The factors of one user, oldest first."""
    with installation.database.reading() as connection:
        return read(connection, [user])


def is_taken(connection: Connection, id: str) -> bool:
    """Whether any user has a factor of this id."""
    return bool(connection.scalar(select(second_factors.c.id).where(second_factors.c.id == id)))


def put(connection: Connection, factor: Factor) -> None:
    """Add the factor, or replace the user's own of that id."""
    remove(connection, factor.user_id, factor.id)
    connection.execute(second_factors.insert(), msgspec.structs.asdict(factor))


def remove(connection: Connection, user: str, id: str | None = None) -> bool:
    """Delete one of the user's factors, or all. Says whether there was any."""
    only = [] if id is None else [second_factors.c.id == id]
    deletion = second_factors.delete().where(second_factors.c.user_id == user, *only)
    return bool(connection.execute(deletion).rowcount)
