"""How notices plug into the core."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click
from flask import Blueprint, Flask, request_started
from sqlalchemy import Connection

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.records import Delta
from rbac_admin.feature import Feature, MenuItem, Panel, Reminder
from rbac_admin.features.notifications.notices import Notice
from rbac_admin.installation import Installation, current
from rbac_admin.store.audit_log import Entry
from rbac_admin.support.i18n import N_
from rbac_admin.support.signals import notice_issued

if TYPE_CHECKING:
    from rbac_admin.features.notifications.dispatcher import Dispatcher

_CHANNELS = ("RBAC_SMTP_URL", "RBAC_WEBHOOK_URL", "RBAC_APPRISE_URLS")


class Notifications(Feature):
    def __init__(self, installation: Installation) -> None:
        super().__init__(installation)
        app = installation.app
        self._has_channel = any(app.config.get(name, os.environ.get(name)) for name in _CHANNELS)
        # Empty until a notice has somewhere to go. Of threads that race, the first to add one wins.
        self._made: dict[None, Dispatcher] = {}
        request_started.connect(self._on_first_request, app)

    @property
    def enabled(self) -> bool:
        """Whether a notice has anywhere to go."""
        return self._has_channel or any(notice_issued.receivers_for(self.installation.app))

    def dispatcher(self) -> "Dispatcher":
        """Made on the first call. Raises ``SetupError`` for a bad setting."""
        if not self._made:
            from rbac_admin.features.notifications.dispatcher import Dispatcher

            made = Dispatcher(self.installation)
            if self._made.setdefault(None, made) is made:
                made.attach()
        return self._made[None]

    def start(self, url_prefix: str) -> None:
        self.dispatcher()

    def _on_first_request(self, app: Flask, **_details: object) -> None:
        request_started.disconnect(self._on_first_request, app)
        if self.enabled:  # A receiver of notice_issued may have been connected since the start.
            self.dispatcher()

    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.notifications import views

        return [views.blueprint]

    @staticmethod
    def commands() -> Iterable[click.Command]:
        from rbac_admin.features.notifications import commands

        return commands.commands

    def menu_items(self) -> Iterable[MenuItem]:
        return [MenuItem("notifications", N_("Notifications"), "integrations")]

    def panels(self, place: str, **about: Any) -> Iterable[Panel]:
        has_page = "rbac.notifications.index" in self.installation.app.view_functions
        if place == "overview_top" and has_page and (count := self.dispatcher().outbox.failing()):
            yield Panel("rbac/notifications/panels.html", "undelivered", (count,))

    def on_write(self, connection: Connection, entry: Entry, deltas: Sequence[Delta]) -> None:
        if self._made and deltas:
            self.dispatcher().queue_change(connection, entry.revision)

    def on_commit(self) -> None:
        if self._made:
            self.dispatcher().wake()

    def due_reminders(self) -> Iterable[Reminder]:
        from rbac_admin.features.notifications.expiring import due_reminders

        return due_reminders(self.installation)


def install(installation: Installation) -> "Dispatcher":
    return Notifications.of(installation).dispatcher()


def notify(change: Transaction, notices: Notice | Callable[[], Iterable[Notice]]) -> None:
    """Queue notices with the change's log entry: both are saved, or neither.

    A function is called under the writers' lock, and only if notices have somewhere to go.
    """
    if (notifications := Notifications.of(current())).enabled:
        dispatcher = notifications.dispatcher()
        change.on_save(
            lambda connection: dispatcher.queue(
                connection, [notices] if isinstance(notices, Notice) else notices()
            )
        )
