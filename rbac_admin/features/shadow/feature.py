"""How the shadow's results plug into the core. ``guards/shadowing.py`` does the comparing."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any

import click
from flask import Blueprint
from sqlalchemy import Connection

from rbac_admin.feature import Feature, MenuItem, Outcome, Panel
from rbac_admin.features.denials.journal import Journal, journal_table
from rbac_admin.features.shadow.totals import Totals
from rbac_admin.guards.check_record import CheckRecord
from rbac_admin.installation import Installation
from rbac_admin.store.retention import Expired

differences = journal_table("rbac_shadow_differences")


class Shadow(Feature):
    """It needs no setting: until the app's code asks for a comparison, nothing is recorded."""

    requires = ("denials",)

    def __init__(self, installation: Installation) -> None:
        super().__init__(installation)
        self.totals = Totals(installation.database)
        self.differences = Journal(installation, "shadow", differences)

    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.shadow import views

        return [views.blueprint]

    @staticmethod
    def commands() -> Iterable[click.Command]:
        from rbac_admin.features.shadow.commands import shadow

        return [shadow]

    def menu_items(self) -> Iterable[MenuItem]:
        return [MenuItem("shadow", "", "overview")]

    def panels(self, place: str, **about: Any) -> Iterable[Panel]:
        if place == "overview_findings" and (totals := self.totals.by_key()):
            troubled = sum(1 for total in totals if total.troubles)
            yield Panel("rbac/shadow/panels.html", "finding", (troubled,))

    def on_shadowed(
        self, key: str, outcome: Outcome, is_known: bool, record: CheckRecord | None
    ) -> None:
        self.totals.count(key, outcome, is_known=is_known)
        if record and outcome != "agreed":
            self.differences.keep(record, allowed=outcome == "gains")

    def on_users_deleted(self, connection: Connection, users: Collection[str]) -> None:
        self.differences.forget_users(connection, users)

    def on_reset(self) -> None:
        self.totals.forget()
        self.differences.forget()

    def expired(self, before: datetime) -> Iterable[Expired]:
        return [self.differences.expired("Differences in the shadow", before)]
