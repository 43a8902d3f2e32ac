"""The directories that we can sync from, and an app's links to those that it has configured.

A directory's package is imported only by an app that has one of its settings.
"""

import os
from collections.abc import Callable
from importlib import import_module
from threading import Event
from typing import TYPE_CHECKING, NamedTuple, Protocol

from flask import Response

from rbac_admin.i18n import N_
from rbac_admin.installation import Installation

if TYPE_CHECKING:
    from rbac_admin.directory.sync import Sync
    from rbac_admin.directory.worker import Worker

_EXTENSION_KEY = "rbac_admin.directories"


class Directory(NamedTuple):
    # In ``sync NAME``, ``/hooks/NAME``, ``RBAC_NAME_*`` and the ``source`` of its records.
    name: str
    label: str
    # Its ``connect(installation)`` gives a ``Link``, or None if the settings do not turn it on.
    module: str
    # The settings that turn it on.
    needs: tuple[str, ...]
    # Whether its link is a ``StreamingLink``.
    streams: bool = False


DIRECTORIES = (
    Directory(
        "dingtalk",
        N_("DingTalk"),
        "rbac_admin.directory.dingtalk.setup",
        needs=("RBAC_DINGTALK_APP_KEY", "RBAC_DINGTALK_APP_SECRET"),
        streams=True,
    ),
)


class Link(Protocol):
    """An app's connection to one directory."""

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


def links(installation: Installation) -> dict[Directory, Link]:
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
    found: dict[Directory, Link] = app.extensions[_EXTENSION_KEY]
    return found
