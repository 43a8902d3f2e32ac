"""How access requests plug into the core."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from flask import Blueprint
from sqlalchemy import Connection

from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.wording import Wording
from rbac_admin.engine.records import Delta, Role, Scope
from rbac_admin.feature import DeniedCheck, Feature, MenuItem, Panel, Reminder
from rbac_admin.features.requests import cascades, giving_back, guard, offers
from rbac_admin.features.requests.approvers import waiting_count
from rbac_admin.owners.ownership import eligible_for
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import N_

if TYPE_CHECKING:
    from rbac_admin.api.endpoints import Endpoint


class AccessRequests(Feature):
    requires = ("accounts", "notifications", "separations")
    facts: ClassVar = {
        "request_created": Wording(
            N_("%(target)s asked for %(related)s (request %(request)s)"), ("target", "related")
        ),
        "request_replaced": Wording(N_("Request %(by)s replaced request %(request)s")),
        "request_approved": Wording(
            N_("%(by)s approved request %(request)s, of %(target)s for %(related)s"),
            ("by", "target", "related"),
        ),
        "request_rejected": Wording(
            N_("%(by)s rejected request %(request)s, of %(target)s for %(related)s"),
            ("by", "target", "related"),
        ),
        "request_cancelled": Wording(
            N_("%(target)s cancelled request %(request)s, for %(related)s"), ("target", "related")
        ),
        "request_granted": Wording(
            N_(
                "Request %(request)s was granted: asked in change %(asked_in)s, and approved by "
                "%(approvers)s in change %(approved_in)s"
            ),
            ("approvers",),
        ),
        "request_taken": Wording(N_("Request %(request)s was granted, since it needs no approval")),
        "request_given_back": Wording(
            N_("%(target)s gave back %(related)s (request %(request)s)"), ("target", "related")
        ),
    }

    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.requests import all_requests, my_requests, views

        return [all_requests.blueprint, my_requests.blueprint, views.blueprint]

    def api_routes(self) -> Iterable["Endpoint"]:
        from rbac_admin.features.requests import api

        return api.routes

    def menu_items(self) -> Iterable[MenuItem]:
        yield MenuItem("requests", N_("Requests"), "managed", waiting=waiting_count)
        yield MenuItem("asking", "", "me")
        if self.installation.snapshot().delegations.in_use:
            yield MenuItem("all_requests", N_("All requests"), "audit")

    def panels(self, place: str, **about: Any) -> Iterable[Panel]:
        from rbac_admin.features.requests import forms

        return forms.panels(place, **about)

    def on_denied(self, state: PolicyState, user: str, checks: Sequence[DeniedCheck]) -> str | None:
        return offers.form_url(state, user, checks) if eligible_for(state, user) else None

    def authorize_change(self, proposal: Proposal, actor: str) -> bool | None:
        return giving_back.authorize(proposal, actor) or guard.authorize(proposal, actor)

    def on_rename(self, connection: Connection, entry: Entry, old_names: Mapping[str, str]) -> None:
        cascades.follow_renames(connection, entry, old_names)

    def on_write(self, connection: Connection, entry: Entry, deltas: Sequence[Delta]) -> None:
        gone = [d.record.target for d in deltas if not d.after and type(d.before) in (Role, Scope)]
        cascades.cancel_those_naming(connection, gone)

    def on_users_deleted(self, connection: Connection, users: Collection[str]) -> None:
        cascades.forget_users(connection, users)

    def due_reminders(self) -> Iterable[Reminder]:
        from rbac_admin.features.requests import notices

        return notices.due_reminders(self.installation.store.latest())
