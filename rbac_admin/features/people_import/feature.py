"""How the import page and command plug into the core."""

from collections.abc import Iterable

import click
from flask import Blueprint

from rbac_admin.feature import Feature, MenuItem
from rbac_admin.support.i18n import N_


class PeopleImport(Feature):
    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.people_import import views

        return [views.blueprint]

    @staticmethod
    def commands() -> Iterable[click.Command]:
        from rbac_admin.features.people_import import commands

        return commands.commands

    def menu_items(self) -> Iterable[MenuItem]:
        return [MenuItem("transfer", N_("Import and export"), "integrations")]
