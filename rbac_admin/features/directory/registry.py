"""The directories that we support, and an app's links to those that it has configured.

A directory's package is imported only by an app that has one of its settings.
"""

import os
from collections.abc import Callable
from threading import Event
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

from flask import Response

from rbac_admin.engine.directories import LABELS
from rbac_admin.installation import Installation
from rbac_admin.support.i18n import N_

if TYPE_CHECKING:
    from rbac_admin.features.directory.sync import Sync
    from rbac_admin.features.directory.worker import Worker

_EXTENSION_KEY = "rbac_admin.directories"


class Directory(NamedTuple):
    # In ``sync NAME``, ``/hooks/NAME``, ``RBAC_NAME_*`` and the ``source`` of its records.
    name: str
    # The reason of each change that it makes starts with this and a space.
    label: str
    # Gives its link, or None if the settings do not turn it on.
    connect: Callable[[Installation], "DirectoryLink | PushedLink | None"]
    # The settings that turn it on.
    needs: tuple[str, ...]
    # Whether its link is a ``StreamingLink``.
    streams: bool = False
    # If False, its link is a ``PushedLink``, and it has no ``sync`` command.
    pulls: bool = True
    # The text beneath the heading of its page.
    summary: str = N_(
        "People and departments come from %(source)s. Someone who leaves there loses access here."
    )


def _dingtalk(installation: Installation) -> "DirectoryLink | None":
    from rbac_admin.features.directory.dingtalk.setup import connect

    return connect(installation)


def _ldap(installation: Installation) -> "DirectoryLink | None":
    from rbac_admin.features.directory.ldap.setup import connect

    return connect(installation)


def _scim(installation: Installation) -> "PushedLink | None":
    from rbac_admin.features.directory.scim.setup import connect

    return connect(installation)


DIRECTORIES = (
    Directory(
        "dingtalk",
        LABELS["dingtalk"],
        _dingtalk,
        needs=("RBAC_DINGTALK_APP_KEY", "RBAC_DINGTALK_APP_SECRET"),
        streams=True,
    ),
    Directory(
        "ldap",
        LABELS["ldap"],
        _ldap,
        needs=("RBAC_LDAP_URL", "RBAC_LDAP_BASE_DN"),
    ),
    Directory(
        "scim",
        LABELS["scim"],
        _scim,
        needs=("RBAC_SCIM_TOKEN",),
        pulls=False,
    ),
)


class DirectoryLink(Protocol):
    """An app's connection to a directory that we pull from."""

    sync: "Sync"
    worker: "Worker"
    # The view for the directory's HTTP callback, if that is set up. The route is public, so the
    # view has to authenticate the caller.
    webhook: Callable[[], Response] | None


class StreamingLink(DirectoryLink, Protocol):
    # The seconds that a listener may need to end, once it is told to stop.
    timeout: float

    def listener(self, on_connect: Callable[[], None]) -> Callable[[Event], None]:
        """A function that receives events until its argument is set."""


class Claimant(NamedTuple):
    """The person whom a sign-in name stands for in a directory."""

    user: str
    # Whether a sync has made ``user`` the record of this very person.
    synced: bool
    has_password: Callable[[str], bool]
    # Whether the password is a temporary one, which an administrator of the directory set.
    must_change_password: bool = False


class PasswordLink(DirectoryLink, Protocol):
    """A link to a directory that knows its people's passwords."""

    checks_passwords: bool

    def claimant(self, name: str) -> Claimant | None:
        """None unless the name is that of one person, who may sign in."""


class PushedLink(Protocol):
    """An app's connection to a directory that cannot be asked, and only sends its changes."""

    def address(self) -> str | None:
        """The URL that it sends them to, if an administrator has to enter one there."""


def links(installation: Installation) -> dict[Directory, DirectoryLink]:
    """Those of the configured directories that we pull from."""
    found = configured(installation).items()
    return {directory: cast(DirectoryLink, link) for directory, link in found if directory.pulls}


def password_link(installation: Installation) -> PasswordLink | None:
    """The directory whose people may sign in with their password there."""
    for link in links(installation).values():
        if getattr(link, "checks_passwords", False):
            return cast(PasswordLink, link)
    return None


def users_known_as(installation: Installation, id: str) -> list[str]:
    """The synced users whom their directory knows by this lasting id."""
    from rbac_admin.features.directory import identities

    found = identities.users_known_as(installation.database, id)
    for link in configured(installation).values():
        if hasattr(link, "users_known_as"):  # It keeps such ids in tables of its own.
            found += link.users_known_as(id)
    return found


def configured(installation: Installation) -> dict[Directory, DirectoryLink | PushedLink]:
    """The configured directories. Half a configuration raises ``SetupError``."""
    app = installation.app
    if _EXTENSION_KEY not in app.extensions:
        names = [*app.config, *os.environ]
        app.extensions[_EXTENSION_KEY] = {
            directory: link
            for directory in DIRECTORIES
            if any(str(name).startswith(f"RBAC_{directory.name.upper()}_") for name in names)
            and (link := directory.connect(installation))
        }
    found: dict[Directory, DirectoryLink | PushedLink] = app.extensions[_EXTENSION_KEY]
    return found
