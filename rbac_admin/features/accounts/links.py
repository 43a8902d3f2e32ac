"""Which user an outside identity belongs to. Nobody is matched by name or by unverified email."""

from datetime import datetime

import msgspec
from sqlalchemy import Connection, or_, select

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.records import User
from rbac_admin.features.accounts import (
    boundaries,
    credentials,
    group_claims,
    sessions,
    synced_people,
    ways_in,
)
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.providers.base import Identity
from rbac_admin.features.accounts.settings import account_settings
from rbac_admin.features.accounts.tables import links, passwords
from rbac_admin.installation import Installation
from rbac_admin.store.events import record_event
from rbac_admin.support import clock
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _


class SignInLink(msgspec.Struct, frozen=True):
    id: str
    user_id: str
    service: str
    issuer: str
    subject: str
    union_id: str | None
    label: str
    created: datetime
    boundary: str | None

    @property
    def identity(self) -> Identity:
        return Identity(self.service, self.issuer, self.subject, self.union_id)

    @property
    def person(self) -> str:
        """The same for the rows of one WeChat account, which has an OpenID for each app."""
        return by_union_id(self.service, self.union_id).key if self.union_id else self.id


def by_union_id(service: str, union_id: str) -> Identity:
    return Identity(service, "", union_id, union_id)


def links_of(installation: Installation, user: str) -> list[SignInLink]:
    """The user's links, one for each outside account."""
    with installation.database.reading() as connection:
        return list({link.person: link for link in _rows_of(connection, user)}.values())


def sign_in(
    installation: Installation, identity: Identity, known_as: synced_people.KnownAs
) -> None:
    """Find or make the identity's user, give them its groups, and start their session."""
    user = None
    try:
        with credentials.locked(installation) as connection:
            user = _owner(connection, identity)
            matched = _link_synced_person(connection, identity, user, known_as)
            user = matched or user
            boundary = _boundary_of(installation, connection, user, identity) if user else None
        if matched:
            record_event(installation.database, "sign_in_linked", None, f"{identity} to {matched}")
        user = user or _admit_stranger(installation, identity)
        if identity.groups:
            group_claims.apply(installation, user, identity.groups, boundary)
        with credentials.locked(installation) as connection:
            if _owner(connection, identity) != user:
                raise SignInRefused(_("That sign-in is not linked any more."))
            boundary = _boundary_of(installation, connection, user, identity)
            sessions.start(installation, connection, user, boundary)
            _remember(connection, user, identity, boundary)
    except SignInRefused as refusal:
        record_event(installation.database, "sign_in_failed", user, f"{identity}: {refusal}")
        raise
    sessions.record(installation, user, str(identity))


def link(installation: Installation, user: str, identity: Identity, *, actor: str) -> None:
    with credentials.giving(installation, actor, user) as (connection, boundary):
        credentials.existing_person(connection, user)
        _claim(connection, user, identity, boundary)
    record_event(installation.database, "sign_in_linked", actor, f"{identity} to {user}")


def unlink(installation: Installation, user: str, person: str, *, actor: str) -> None:
    """Remove a link, and end the user's other sessions, which may have been opened through it."""
    user = fields.name(user)
    with credentials.managing(installation, actor, user) as connection:
        rows = _rows_of(connection, user)
        going = [row for row in rows if row.person == person]
        if not going:
            raise InvalidChange(_("That sign-in is not linked any more."))
        password = connection.scalar(select(passwords.c.hash).where(passwords.c.user_id == user))
        synced = ways_in.has_directory_password(installation, installation.store.latest(), user)
        if actor == user and going == rows and not (password or synced):
            raise InvalidChange(_("This is your only way to sign in, so it cannot be unlinked."))
        ids = [row.id for row in going]
        ways_in.guard_removal(installation, user, ids)
        connection.execute(links.delete().where(links.c.id.in_(ids)))
        proof = sessions.proof(connection, user) if actor == user else None
        sessions.end_all(connection, user)
        if actor == user:
            sessions.start(installation, connection, user, boundaries.in_use(), proof)
    record_event(
        installation.database, "sign_in_unlinked", actor, f"{going[-1].identity} from {user}"
    )


def _rows_of(connection: Connection, user: str) -> list[SignInLink]:
    query = select(links).where(links.c.user_id == user).order_by(links.c.created, links.c.id)
    return [SignInLink(*row) for row in connection.execute(query)]


def _owners(connection: Connection, identity: Identity) -> list[str]:
    """The users linked to this identity: by UnionID first, then by issuer and subject."""
    matches = [links.c.union_id == identity.union_id] if identity.union_id else []
    matches.append(links.c.id == identity.key)
    owners = (connection.scalar(select(links.c.user_id).where(m).limit(1)) for m in matches)
    return [owner for owner in owners if owner is not None]


def _owner(connection: Connection, identity: Identity) -> str | None:
    return next(iter(_owners(connection, identity)), None)


def _boundary_of(
    installation: Installation, connection: Connection, user: str, identity: Identity
) -> str | None:
    """The link's permission boundary. If several rows match, prefer one that is not suspended."""
    matches = [links.c.union_id == identity.union_id] if identity.union_id else []
    query = select(links.c.boundary).where(
        links.c.user_id == user, or_(links.c.id == identity.key, *matches)
    )
    found: list[str | None] = list(connection.scalars(query))
    if None in found:
        return None
    state = installation.store.latest()
    return min(found, key=lambda id: bool(boundaries.excess(installation, state, user, id)))


def _claim(connection: Connection, user: str, identity: Identity, boundary: str | None) -> None:
    if any(owner != user for owner in _owners(connection, identity)):
        raise InvalidChange(_("That sign-in is already linked to another user."))
    _remember(connection, user, identity, boundary)


def _remember(connection: Connection, user: str, identity: Identity, boundary: str | None) -> None:
    """Insert the link, or update its UnionID and label. A link never changes its owner here."""
    label = identity.verified_email or identity.name
    known = connection.execute(select(links).where(links.c.id == identity.key)).first()
    if known is None:
        now = clock.now()
        row = SignInLink(identity.key, user, *identity[:3], identity.union_id, label, now, boundary)
        connection.execute(links.insert(), msgspec.structs.asdict(row))
    elif known.user_id == user:
        news = {"union_id": identity.union_id or known.union_id, "label": label or known.label}
        connection.execute(links.update().where(links.c.id == identity.key).values(news))


def _link_synced_person(
    connection: Connection, identity: Identity, owner: str | None, known_as: synced_people.KnownAs
) -> str | None:
    """Link the identity to the synced user whom its claim matches, and return that user.

    An existing link moves only from a leaver, whom a directory may bring back as a new user.
    """
    former = credentials.user_record(connection, owner) if owner and identity.match else None
    if owner and not (former and former.departed and former.enabled):
        return None
    user = synced_people.find(connection, identity.match, known_as) if identity.match else None
    if user is None:
        return None
    # A second account with the same claim is someone else, such as the next owner of an address.
    if any(row.identity[:2] == identity[:2] for row in _rows_of(connection, user)):
        raise SignInRefused(
            _(
                "The person whom that sign-in matches is linked to another one. Give an "
                "administrator this id: %(id)s",
                id=identity.shown_id,
            )
        )
    connection.execute(links.delete().where(links.c.id == identity.key))
    _remember(connection, user, identity, None)
    return user


def _admit_stranger(installation: Installation, identity: Identity) -> str:
    unknown = SignInRefused(
        _(
            "No user here is linked to that sign-in. Sign in another way and link it under My "
            "account, or give an administrator this id: %(id)s",
            id=identity.shown_id,
        )
    )
    if account_settings(installation).unknown_sign_in != "create":
        raise unknown
    # The id follows from the identity, so someone who was removed does not get a fresh account.
    forms = [by_union_id(identity.service, identity.union_id)] if identity.union_id else []
    ids = [f"{form.service}-{form.key[:16]}" for form in (*forms, identity)]
    user = ids[0]

    def add_user(draft: Draft) -> None:
        for record in filter(None, (draft.get(User, id) for id in ids)):
            raise unknown if record.active else SignInRefused(_("Your account is disabled."))
        draft.put(User(user, identity.name, identity.verified_email))

    reason = f"First sign-in of {identity}"
    with installation.change(None, reason, door="sign-in") as change:
        change.on_save(lambda connection: _claim(connection, user, identity, None))
        change.edit(add_user)
    record_event(installation.database, "sign_in_linked", user, f"{identity} to {user}")
    return user
