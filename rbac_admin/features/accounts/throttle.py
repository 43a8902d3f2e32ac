"""Limits on guessing passwords and codes, by account and by address, kept in the database.

Each attempt is stored, then the attempts are counted, and only then is the password checked. So
concurrent guesses cannot beat the limit: the last one stored counts all the others.
"""

import ipaddress
from datetime import datetime, timedelta
from math import ceil
from typing import Any

from sqlalchemy import ColumnElement, or_, select

from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.settings import account_settings
from rbac_admin.features.accounts.tables import attempts, digest_of
from rbac_admin.installation import Installation
from rbac_admin.store.rows import batches
from rbac_admin.support import clock
from rbac_admin.support.i18n import ngettext

MAX_ROWS = 100_000


class Throttled(SignInRefused):
    def __init__(self, wait: timedelta) -> None:
        self.seconds = max(1, ceil(wait.total_seconds()))
        super().__init__(
            ngettext(
                "Too many failed attempts. Try again in %(num)s minute.",
                "Too many failed attempts. Try again in %(num)s minutes.",
                ceil(self.seconds / 60),
            )
        )


class Attempt:
    """One try at an account's password. It counts as a failure until it is known to be right."""

    def __init__(self, installation: Installation, account: str, address: str | None) -> None:
        self._installation = installation
        self._settings = account_settings(installation)
        self._window = timedelta(seconds=self._settings.attempt_seconds)
        self._keys = {"account": account, "address": _network(address)}

    def begin(self) -> None:
        """Store the attempt. Raises ``Throttled`` if the account or the address is at its limit."""
        now = clock.now()
        if wait := self.wait():  # So that a flood of refused attempts writes nothing.
            raise Throttled(wait)
        with self._installation.database.transaction() as connection:
            result: Any = connection.execute(attempts.insert(), {"time": now, **self._keys})
            own: int = result.inserted_primary_key.id
        if wait := self.wait(attempts.c.id != own):
            _delete(self._installation, attempts.c.id == own)
            raise Throttled(wait)
        stale = or_(attempts.c.time <= now - self._window, attempts.c.id <= own - MAX_ROWS)
        _delete(self._installation, stale)

    def succeeded(self) -> None:
        forget_failures(self._installation, self._keys["account"])

    def wait(self, *among: ColumnElement[bool]) -> timedelta | None:
        """How long until another attempt is allowed; None if one is allowed now."""
        since = clock.now() - self._window
        limits = (self._settings.account_attempts, self._settings.address_attempts)
        blocking: list[datetime | None] = []
        with self._installation.database.reading() as connection:
            for (column, key), limit in zip(self._keys.items(), limits, strict=True):
                recent = select(attempts.c.time).where(
                    attempts.c[column] == key, attempts.c.time > since, *among
                )
                filling = recent.order_by(attempts.c.time.desc()).offset(limit - 1).limit(1)
                blocking.append(connection.scalar(filling))
        return max((moment - since for moment in blocking if moment), default=None)


def second_factor_key(user: str) -> str:
    """Codes are counted apart from passwords, or each right password would allow more guesses."""
    return digest_of(f"SECOND FACTOR {user}")  # Upper case, unlike any sign-in name's key.


def directory_key(user: str) -> str:
    """Count attempts by user, since a directory accepts several names and spellings for each."""
    return digest_of(f"\0directory {user}")


def forget_failures(installation: Installation, account: str) -> None:
    _delete(installation, attempts.c.account == account)


def release_addresses(installation: Installation) -> None:
    """Let every address try again. The failures still count against their accounts."""
    with installation.database.transaction() as connection:
        connection.execute(attempts.update().values(address=""))


def _delete(installation: Installation, condition: ColumnElement[bool]) -> None:
    # By primary key: on MySQL, deleting a range locks its gaps and deadlocks with inserts.
    with installation.database.reading() as connection:
        ids = sorted(connection.scalars(select(attempts.c.id).where(condition)))
    for batch in batches(ids):
        with installation.database.transaction() as connection:
            connection.execute(attempts.delete().where(attempts.c.id.in_(batch)))


def _network(address: str | None) -> str:
    """The address to count attempts by. For IPv6 it is the /64, which one subscriber controls."""
    text = (address or "")[:100]
    if text.startswith("[") or text.count(":") == 1:  # Some proxies add the client's port.
        text = text[1:].partition("]")[0] if text.startswith("[") else text.partition(":")[0]
    try:
        parsed = ipaddress.ip_address(text)
    except ValueError:
        return "unknown"
    if isinstance(parsed, ipaddress.IPv6Address):
        return str(parsed.ipv4_mapped or ipaddress.IPv6Network((int(parsed), 64), strict=False))
    return str(parsed)
