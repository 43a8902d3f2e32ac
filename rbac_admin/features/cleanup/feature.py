"""How recorded use and the clean-up pages plug into the core."""

from collections.abc import Collection, Iterable

import click
from flask import Blueprint
from sqlalchemy import Connection

from rbac_admin.feature import Feature, MenuItem
from rbac_admin.features.cleanup.recorder import Recorder, forget_users
from rbac_admin.features.cleanup.recording import UseLog
from rbac_admin.installation import Installation, current
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import N_


class Cleanup(Feature):
    def __init__(self, installation: Installation) -> None:
        super().__init__(installation)
        wanted = installation.settings.record_use
        records = installation.standalone if wanted is None else wanted
        self.use = Recorder(installation.database) if records else UseLog(installation.database)

    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.cleanup import views

        return [views.blueprint]

    @staticmethod
    def commands() -> Iterable[click.Command]:
        from rbac_admin.features.cleanup import commands

        return commands.commands

    def menu_items(self) -> Iterable[MenuItem]:
        return [MenuItem("cleanup", N_("Clean-up"), "overview")]

    def on_allowed(self, state: PolicyState, user: str | None, key: str) -> None:
        self.use.note(state, user, key)

    def on_users_deleted(self, connection: Connection, users: Collection[str]) -> None:
        forget_users(connection, users)

    def on_set_up(self) -> None:
        self.use.begin()

    def on_reset(self) -> None:
        self.use.forget()


def use_log() -> UseLog:
    """The current app's."""
    return Cleanup.of(current()).use
