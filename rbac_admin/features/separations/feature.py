"""How separations of duties plug into the core."""

from collections.abc import Iterable
from typing import Any, ClassVar

import click
from flask import Blueprint

from rbac_admin.changes.proposal import Proposal
from rbac_admin.feature import Feature, MenuItem, Panel, TargetPage
from rbac_admin.features.separations import guard
from rbac_admin.features.separations.records import EXEMPTIONS, SEPARATIONS, Separation
from rbac_admin.features.separations.violations import kept_violations
from rbac_admin.support.i18n import N_


class Separations(Feature):
    kinds = (SEPARATIONS, EXEMPTIONS)
    target_pages: ClassVar = {
        "separation": TargetPage("signpost-split", "rbac.separations.index", "q")
    }

    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.separations import views

        return [views.blueprint]

    @staticmethod
    def commands() -> Iterable[click.Command]:
        from rbac_admin.features.separations import commands

        return commands.commands

    def menu_items(self) -> Iterable[MenuItem]:
        return [MenuItem("separations", N_("Separations of duties"), "permissions")]

    def panels(self, place: str, **about: Any) -> Iterable[Panel]:
        if place == "overview_findings":
            state = self.installation.snapshot()
            if state.policy.named(Separation):
                yield Panel("rbac/separations/panels.html", "broken", (kept_violations(state),))

    def check_change(self, proposal: Proposal) -> None:
        proposal.warnings += guard.guard(
            proposal.comparison, proposal.actor, proposal.draft.renamed
        )
