"""How access reviews plug into the core."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import click
from flask import Blueprint
from sqlalchemy import Connection

from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.wording import Wording
from rbac_admin.engine.records import Delta, deleted_users
from rbac_admin.feature import Feature, MenuItem, Panel, Reminder, TargetPage
from rbac_admin.features.reviews import cascades, guard, integrity, notices
from rbac_admin.features.reviews.lists import waiting_for
from rbac_admin.store.audit_log import Entry
from rbac_admin.support.i18n import N_


class AccessReviews(Feature):
    requires = ("accounts", "cleanup", "notifications")
    target_pages: ClassVar = {
        "review": TargetPage("list-check", "rbac.reviews.show", "id", N_("Review %(number)s"))
    }
    facts: ClassVar = {
        "review_started": Wording(N_("Started the review %(name)s. Items: %(size)s")),
        "review_kept": Wording(
            N_("Kept %(access)s for %(related)s in the review %(name)s"), ("related",)
        ),
        "review_removed": Wording(
            N_("Decided to remove %(access)s from %(related)s in the review %(name)s"), ("related",)
        ),
        "review_referred": Wording(
            N_(
                "Left removing %(access)s from %(related)s to an administrator, in the review "
                "%(name)s"
            ),
            ("related",),
        ),
        "review_closed": Wording(N_("Closed the review %(name)s, with the evidence %(digest)s")),
    }

    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.reviews import my_reviews, views

        return [my_reviews.blueprint, views.blueprint]

    @staticmethod
    def commands() -> Iterable[click.Command]:
        from rbac_admin.features.reviews import commands

        return commands.commands

    def menu_items(self) -> Iterable[MenuItem]:
        yield MenuItem("my_reviews", N_("My reviews"), "managed", waiting=waiting_for)
        yield MenuItem("reviews", "", "audit")

    def panels(self, place: str, **about: Any) -> Iterable[Panel]:
        if place == "audit_tabs":
            yield Panel("rbac/reviews/panels.html", "tab")

    def authorize_change(self, proposal: Proposal, actor: str) -> bool | None:
        return guard.authorize(proposal, actor)

    def on_rename(self, connection: Connection, entry: Entry, old_names: Mapping[str, str]) -> None:
        cascades.note_renames(connection, entry, old_names)

    def on_write(self, connection: Connection, entry: Entry, deltas: Sequence[Delta]) -> None:
        # Not in ``on_users_deleted``: a review's rows change only together with the log.
        cascades.drop_reviewers(connection, deleted_users(deltas))

    def verify_audit(self, connection: Connection, revision: int) -> Iterable[str]:
        return integrity.problems(connection, revision)

    def due_reminders(self) -> Iterable[Reminder]:
        return notices.due_reminders(self.installation)
