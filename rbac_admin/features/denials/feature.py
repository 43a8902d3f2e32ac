"""How recent denials plug into the core."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any

from flask import Blueprint
from sqlalchemy import Connection

from rbac_admin.feature import Feature, MenuItem, Panel
from rbac_admin.features.denials.journal import Journal, journal_table
from rbac_admin.installation import Installation
from rbac_admin.store.retention import Expired

denials = journal_table("rbac_denials")


class Denials(Feature):
    def __init__(self, installation: Installation) -> None:
        super().__init__(installation)
        self.journal = Journal(installation, "denials", denials)

    @property
    def enabled(self) -> bool:
        wanted = self.installation.settings.record_denials
        return self.installation.standalone if wanted is None else wanted

    def start(self, url_prefix: str) -> None:
        self.installation.keep_denial = self.journal.keep

    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.denials import views

        return [views.blueprint]

    def menu_items(self) -> Iterable[MenuItem]:
        return [MenuItem("denials", "", "audit")]

    def panels(self, place: str, **about: Any) -> Iterable[Panel]:
        if not self.enabled:
            return ()
        from rbac_admin.features.denials import views

        return views.panels(self.journal, place, **about)

    def search_links(self, query: str) -> Iterable[tuple[str, str]]:
        if not self.enabled:
            return ()
        from rbac_admin.features.denials import views

        return views.search_links(self.journal, query)

    def on_users_deleted(self, connection: Connection, users: Collection[str]) -> None:
        self.journal.forget_users(connection, users)

    def on_reset(self) -> None:
        self.journal.forget()

    def expired(self, before: datetime) -> Iterable[Expired]:
        return [self.journal.expired("Denials", before)]
