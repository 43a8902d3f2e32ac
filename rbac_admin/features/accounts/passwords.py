"""Passwords: the rule for a new one, storing it with Argon2id, and signing in with it."""

import secrets
import unicodedata
from datetime import datetime
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from flask import request
from sqlalchemy import Connection, select

from rbac_admin.changes import fields
from rbac_admin.engine.keys import quoted
from rbac_admin.features.accounts import credentials, sessions, throttle
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.settings import account_settings
from rbac_admin.features.accounts.tables import digest_of, passwords
from rbac_admin.installation import Installation
from rbac_admin.store.events import record_event
from rbac_admin.support import clock
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _

MAX_LENGTH = 1024

_MAX_NAME = 1024
_FEWEST_DIFFERENT = 5
_RUNS = ("01234567890123456789", "abcdefghijklmnopqrstuvwxyz", "qwertyuiopasdfghjklzxcvbnm")
_COMMON_WORDS = ("password", "passw0rd", "admin", "administrator", "qwerty", "letmein", "welcome")

hasher = PasswordHasher()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold()).strip()


def name_key(name: str) -> str:
    """The same for sign-in names that differ only by case or by how a character is encoded."""
    # Normalising takes quadratic time. No id is this long, however its characters are spelt.
    return digest_of(_folded(name) if len(name) <= _MAX_NAME else "\0too long")


def _encoded(password: str) -> bytes:
    # Keyboards and input methods spell the same character in different ways.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


def hash_new(installation: Installation, user: str, password: str) -> str:
    """Raises ``InvalidChange`` for a password that is too easy to guess."""
    shortest = account_settings(installation).min_password_length
    if len(password) < shortest:
        fault = _("A password needs at least %(number)s characters.", number=shortest)
    elif len(password) > MAX_LENGTH:
        fault = _("A password can have at most %(number)s characters.", number=MAX_LENGTH)
    elif (
        len(set(folded := _folded(password))) < _FEWEST_DIFFERENT
        or any(folded in run or folded in run[::-1] for run in _RUNS)
        or _folded(user) in (folded, stem := folded.rstrip("0123456789!@#."))
        or stem in _COMMON_WORDS
    ):
        fault = _("That password is too easy to guess. A few unrelated words make a good one.")
    else:
        return hasher.hash(_encoded(password))
    raise InvalidChange([Problem(fault, "password")])


def refuse_twin(connection: Connection, user: str) -> None:
    twin = connection.scalar(
        select(passwords.c.user_id).where(passwords.c.name_key == name_key(user))
    )
    if twin not in (None, user):
        raise InvalidChange(
            _(
                "%(twin)s already signs in with that name. Sign-in names must differ by more "
                "than case.",
                twin=quoted(twin),
            )
        )


def store(connection: Connection, user: str, hashed: str, boundary: str | None = None) -> None:
    """Replace the password and end the user's sessions, on a connection that holds the lock."""
    credentials.existing_person(connection, user)
    refuse_twin(connection, user)
    connection.execute(passwords.delete().where(passwords.c.user_id == user))
    row = {"user_id": user, "name_key": name_key(user), "hash": hashed, "changed": clock.now()}
    connection.execute(passwords.insert(), {**row, "boundary": boundary})
    sessions.end_all(connection, user)


def set_password(
    installation: Installation,
    user: str,
    password: str,
    *,
    actor: str | None = None,
    reset: bool = False,
) -> None:
    """Set the password and end the user's sessions, but for this browser if they set their own.

    ``reset`` also ends the user's tokens, links and second factors.
    """
    user = fields.name(user)
    hashed = hash_new(installation, user, password)
    with credentials.giving(installation, actor, user) as (connection, boundary):
        proof = sessions.proof(connection, user) if actor == user else None
        if reset:
            credentials.end_all(connection, user)
        store(connection, user, hashed, boundary)
        if actor == user:
            sessions.start(installation, connection, user, boundary, proof)
    if reset:
        record_event(installation.database, "credentials_reset", actor, user)
    throttle.forget_failures(installation, name_key(user))
    record_event(installation.database, "password_set", actor, user)


def changed_at(installation: Installation, user: str) -> datetime | None:
    """When the user's password was set; None if there is none."""
    with installation.database.reading() as connection:
        changed: datetime | None = connection.scalar(
            select(passwords.c.changed).where(passwords.c.user_id == user)
        )
    return changed


def is_current(installation: Installation, user: str, password: str) -> bool:
    """Whether this is the user's password. It is not throttled, so only the system may ask."""
    installation.set_up()
    with installation.database.reading() as connection:
        hashed = connection.scalar(select(passwords.c.hash).where(passwords.c.user_id == user))
    return bool(hashed and _matches(hashed, password))


def sign_in(installation: Installation, name: str, password: str) -> None:
    user, hashed = verify(installation, name, password)
    renewed = hasher.hash(_encoded(password)) if hasher.check_needs_rehash(hashed) else hashed
    unchanged = (passwords.c.user_id == user, passwords.c.hash == hashed)
    try:
        with credentials.locked(installation) as connection:
            # Refuse the sign-in if the password was replaced while Argon2 ran.
            row = connection.execute(select(passwords.c.boundary).where(*unchanged)).first()
            if row is None:
                raise _wrong()
            if renewed != hashed:
                connection.execute(passwords.update().where(*unchanged).values(hash=renewed))
            sessions.start(installation, connection, user, row.boundary)
    except SignInRefused as refusal:
        record_event(installation.database, "sign_in_failed", user, f"password: {refusal}")
        raise
    sessions.record(installation, user, "password")


def verify(installation: Installation, name: str, password: str) -> tuple[str, str]:
    """The user and their hash. Raises the same ``SignInRefused`` for a wrong name or password."""
    installation.set_up()
    key = name_key(name)
    attempt = throttle.Attempt(installation, key, request.remote_addr)
    attempt.begin()
    query = select(passwords.c.user_id, passwords.c.hash).where(passwords.c.name_key == key)
    decoy = (None, _decoy_hash(hasher))
    with installation.database.reading() as connection:
        user, hashed = connection.execute(query).first() or decoy
    if len(password) <= MAX_LENGTH and _matches(hashed, password) and user is not None:
        attempt.succeeded()
        return user, hashed
    # An unknown name is not recorded: it is often a password typed into the wrong box.
    cause = "wrong password" if user else "unknown name"
    record_event(installation.database, "sign_in_failed", user, cause)
    if attempt.wait():
        record_event(installation.database, "sign_in_throttled", user, "too many failed attempts")
    raise _wrong()


def _matches(hashed: str, password: str) -> bool:
    try:
        return hasher.verify(hashed, _encoded(password))
    except (VerificationError, InvalidHashError):
        return False


@cache
def _decoy_hash(hasher: PasswordHasher) -> str:
    """Checked for an unknown name, so that it takes as long as a known one."""
    return hasher.hash(secrets.token_bytes(32))


def _wrong() -> SignInRefused:
    return SignInRefused(_("The name or the password is wrong."))
