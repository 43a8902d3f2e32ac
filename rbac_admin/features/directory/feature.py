"""How the directories plug into the core."""

from collections.abc import Iterable
from typing import ClassVar

import click
from flask import Blueprint

from rbac_admin.feature import Feature, MenuItem
from rbac_admin.features.directory import registry, webhooks
from rbac_admin.support.i18n import N_


class Directories(Feature):
    stock_phrases: ClassVar = {
        "sync": (
            N_("DingTalk sync"),
            N_("DingTalk sync, started by %(user)s"),
            N_("DingTalk events"),
            N_("LDAP sync"),
            N_("LDAP sync, started by %(user)s"),
            N_("SCIM provisioning"),
        ),
    }

    @property
    def enabled(self) -> bool:
        return bool(registry.configured(self.installation))

    def start(self, url_prefix: str) -> None:
        app = self.installation.app
        webhooks.mount(app, url_prefix)
        if any(directory.name == "scim" for directory in registry.configured(self.installation)):
            from rbac_admin.features.directory.scim import api

            api.mount(app, url_prefix)

    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.directory import views

        return [views.blueprint]

    @staticmethod
    def commands() -> Iterable[click.Command]:
        from rbac_admin.features.directory import commands

        return commands.commands

    def menu_items(self) -> Iterable[MenuItem]:
        return [MenuItem("directory", N_("Directory"), "integrations")]
