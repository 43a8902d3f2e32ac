"""The directories that we support, and an app's links to those that it has configured.

A directory's package is imported only by an app that has one of its settings.
"""

import os
from collections.abc import Callable
from importlib import import_module
from threading import Event
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

from flask import Response

from rbac_admin.i18n import N_, _
from rbac_admin.installation import Installation

if TYPE_CHECKING:
    from rbac_admin.directory.sync import Sync
    from rbac_admin.directory.worker import Worker

_EXTENSION_KEY = "rbac_admin.directories"

# For each ``source``. Records keep theirs when the directory is no longer configured.
LABELS = {"dingtalk": N_("DingTalk"), "ldap": "LDAP", "scim": "SCIM", "oidc": "OpenID Connect"}


class Directory(NamedTuple):
    # In ``sync NAME``, ``/hooks/NAME``, ``RBAC_NAME_*`` and the ``source`` of its records.
    name: str
    # The reason of each change that it makes starts with this and a space.
    label: str
    # Its ``connect(installation)`` gives its link, or None if the settings do not turn it on.
    module: str
    # The settings that turn it on.
    needs: tuple[str, ...]
    # Whether its link is a ``StreamingLink``.
    streams: bool = False
    # Without, its link is a ``PushedLink``, and it has no ``sync`` command.
    pulls: bool = True
    # Beneath the heading of its page.
    summary: str = N_(
        "People and departments come from %(source)s. Someone who leaves there loses access here."
    )


DIRECTORIES = (
    Directory(
        "dingtalk",
        LABELS["dingtalk"],
        "rbac_admin.directory.dingtalk.setup",
        needs=("RBAC_DINGTALK_APP_KEY", "RBAC_DINGTALK_APP_SECRET"),
        streams=True,
    ),
    Directory(
        "ldap",
        LABELS["ldap"],
        "rbac_admin.directory.ldap.setup",
        needs=("RBAC_LDAP_URL", "RBAC_LDAP_BASE_DN"),
    ),
    Directory(
        "scim",
        LABELS["scim"],
        "rbac_admin.directory.scim.setup",
        needs=("RBAC_SCIM_TOKEN",),
        pulls=False,
    ),
)


class Link(Protocol):
    """An app's connection to a directory that we pull from."""

    sync: "Sync"
    worker: "Worker"
    # The view for the directory's HTTP callback, if that is set up. The route is public, so the
    # view has to authenticate the caller.
    webhook: Callable[[], Response] | None


class StreamingLink(Link, Protocol):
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


class PasswordLink(Link, Protocol):
    """A link to a directory that knows its people's passwords."""

    checks_passwords: bool

    def claimant(self, name: str) -> Claimant | None:
        """None unless the name is that of one person, who may sign in."""


class PushedLink(Protocol):
    """An app's connection to a directory that cannot be asked, and only sends its changes."""

    def address(self) -> str | None:
        """The URL that it sends them to, if an administrator has to enter one there."""


def links(installation: Installation) -> dict[Directory, Link]:
    """Those of the configured directories that we pull from."""
    found = configured(installation).items()
    return {directory: cast(Link, link) for directory, link in found if directory.pulls}


def password_link(installation: Installation) -> PasswordLink | None:
    """The directory whose people may sign in with their password there."""
    for link in links(installation).values():
        if getattr(link, "checks_passwords", False):
            return cast(PasswordLink, link)
    return None


def users_known_as(installation: Installation, id: str) -> list[str]:
    """The synced users whom their directory knows by this lasting id."""
    from rbac_admin.directory import identities

    found = identities.users_known_as(installation.database, id)
    for link in configured(installation).values():
        if hasattr(link, "users_known_as"):  # It keeps such ids in tables of its own.
            found += link.users_known_as(id)
    return found


def label_of(source: str) -> str:
    """In the viewer's language."""
    return _(LABELS.get(source, source))


def configured(installation: Installation) -> dict[Directory, Link | PushedLink]:
    """The configured directories. Half a configuration raises ``SetupError``."""
    app = installation.app
    if _EXTENSION_KEY not in app.extensions:
        names = [*app.config, *os.environ]
        app.extensions[_EXTENSION_KEY] = {
            directory: link
            for directory in DIRECTORIES
            if any(str(name).startswith(f"RBAC_{directory.name.upper()}_") for name in names)
            and (link := import_module(directory.module).connect(installation))
        }
    found: dict[Directory, Link | PushedLink] = app.extensions[_EXTENSION_KEY]
    return found
