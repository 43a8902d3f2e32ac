"""How credentials and signing in plug into the core."""

from collections.abc import Collection, Iterable, Sequence
from functools import partial
from typing import Any, ClassVar

import click
from flask import Blueprint
from sqlalchemy import Connection

from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.safeguards import lockout
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.engine.records import Delta
from rbac_admin.feature import Feature, MenuItem, Panel
from rbac_admin.features.accounts import (
    boundaries,
    credentials,
    first_run,
    suspended,
    tables,
    tokens,
    ways_in,
)
from rbac_admin.features.accounts.factors import requirement
from rbac_admin.features.accounts.providers.registry import providers_of
from rbac_admin.owners.role_guard import guard_issuers
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.rows import batches
from rbac_admin.support.i18n import N_


class Accounts(Feature):
    """A host has API tokens alone. The standalone app also signs people in."""

    requires = ("directory",)
    stock_phrases: ClassVar = {
        "setup": (N_("First run"),),
        "sign-in": (N_("First sign-in of %(identity)s"),),
        "sync": (N_("OpenID Connect groups of %(user)s"),),
        "signed_in": (N_("password"), N_("first run")),
        "second_factor_asked": (N_("password"), N_("first run")),
        "second_factor_added": (N_("authenticator app"), N_("passkey"), N_("recovery codes")),
        "sign_in_failed": (N_("wrong password"), N_("unknown name"), N_("password: %(refusal)s")),
        "sign_in_throttled": (N_("too many failed attempts"),),
        "token_created": (N_("%(token)s of %(user)s"),),
        "token_revoked": (N_("%(token)s of %(user)s"),),
        "sign_in_linked": (N_("%(identity)s to %(user)s"),),
        "sign_in_unlinked": (N_("%(identity)s from %(user)s"),),
    }

    def blueprints(self) -> Iterable[Blueprint]:
        from rbac_admin.features.accounts.views import credentials, tokens

        yield from (credentials.blueprint, tokens.blueprint)
        if self.installation.standalone:
            from rbac_admin.features.accounts.views import (
                account,
                external_sign_in,
                first_run,
                signin,
            )

            yield from (account.blueprint, first_run.blueprint, signin.blueprint)
            if providers_of(self.installation.app):
                yield external_sign_in.blueprint
        if requirement.is_offered(self.installation):
            from rbac_admin.features.accounts.views import second_factor, second_step

            yield from (second_factor.blueprint, second_step.blueprint)

    @staticmethod
    def commands() -> Iterable[click.Command]:
        from rbac_admin.features.accounts.commands.token import token

        return [token]

    def menu_items(self) -> Iterable[MenuItem]:
        from rbac_admin.pages.kit.navigation import may_open

        yield MenuItem("account", N_("My account"), "me")
        if may_open("rbac.tokens.everyone"):
            yield MenuItem("tokens", N_("API tokens"), "integrations", icon="plug")
        else:  # Whoever sees only their own finds them with the rest of what is theirs.
            yield MenuItem("tokens", N_("API tokens"), "me")
        yield MenuItem("second_factor", "", "account")
        yield MenuItem("credentials", "", "users")
        yield MenuItem("account.set_password", "", "users")

    def panels(self, place: str, **about: Any) -> Iterable[Panel]:
        if place in ("viewer_menu", "user_menu"):
            yield Panel("rbac/account/panels.html", place, tuple(about.values()))
        elif place in ("user_notice", "suspended_user"):
            user = about["user"]
            if review := suspended.report_on(self.installation, self.installation.snapshot(), user):
                macro = "notice" if place == "user_notice" else "choice"
                yield Panel("rbac/account/review.html", macro, (user, review))

    def on_page_saved(self, change: Transaction) -> None:
        from rbac_admin.features.accounts.views.credentials import settle

        settle(change)

    def user_of_token(self, token: str) -> str | None:
        return tokens.authenticate(self.installation, token)

    def authorize_change(self, proposal: Proposal, actor: str) -> None:
        credentials.check_caller(self.installation, proposal.comparison.before, actor)

    def check_change(self, proposal: Proposal) -> None:
        before, deltas, actor = (
            proposal.comparison.before,
            proposal.comparison.deltas,
            proposal.actor,
        )
        if not deltas:
            return
        if actor is not None and proposal.delegated:
            boundary = boundaries.in_use(actor)
            guard_issuers(
                proposal.comparison,
                boundaries.issued_by(self.installation, boundary) if boundary else [],
            )
        proposal.suspended |= suspended.warnings(
            self.installation, before, proposal.comparison.after
        )
        self._keep_a_way_in(proposal)

    def before_write(self, connection: Connection, proposal: Proposal) -> None:
        # Again, since removing a password takes the writers' lock too, but makes no log entry.
        self._keep_a_way_in(proposal)
        # A host may share its database with a standalone app, but not one that is in memory.
        if self.installation.standalone or not self.installation.database.has_one_connection:
            first_run.retire_if_administered(connection, proposal.comparison.before)

    def _keep_a_way_in(self, proposal: Proposal) -> None:
        if not self.installation.standalone or proposal.actor is None:
            return
        # An owner edits no user, so only through a key can they take away a way to sign in.
        concerns = map(proposal.comparison.concerns, ADMIN_KEYS)
        if not proposal.delegated or proposal.suspended or any(concerns):
            can_sign_in = partial(ways_in.who_can_sign_in, self.installation)
            lockout.guard(proposal.comparison, proposal.actor, can_sign_in)

    def on_write(self, connection: Connection, entry: Entry, deltas: Sequence[Delta]) -> None:
        credentials.keep_in_step(connection, deltas)

    def on_users_deleted(self, connection: Connection, users: Collection[str]) -> None:
        for some in batches(users):
            connection.execute(tables.tokens.delete().where(tables.tokens.c.user_id.in_(some)))
