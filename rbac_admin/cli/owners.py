"""``owner add``, ``owner remove``, ``owner list`` and ``assignments``."""

from collections.abc import Callable
from typing import Any

import click
from flask.cli import AppGroup, with_appcontext

from rbac_admin.changes.export import time_text
from rbac_admin.changes.fields import assignment_filters
from rbac_admin.changes.validation import missing
from rbac_admin.cli import CommandError
from rbac_admin.cli.expiry import expires_option
from rbac_admin.cli.grants import as_holder, changing
from rbac_admin.cli.terminal import say, say_table
from rbac_admin.engine.records import Assignment, Ownership, Role
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.queries.grants import find_assignments

owner = AppGroup("owner", help="Say who may give and take a role without being an administrator.")

_PARAMETERS = (
    click.argument("holder"),
    click.option("--role", help="The role that is owned."),
    click.option("--system", help="In place of --role: every role of this system."),
    click.option(
        "--tenant", is_flag=True, help="In place of --role: a tenant's own roles and teams."
    ),
    click.option("--domain", metavar="LIMIT", help="Only in this domain: resource:id or a scope."),
    click.option("--among", metavar="DEPARTMENT", help="Only for people in or below it."),
    click.option("--reason", default="", help="For the audit log."),
    click.option("--dry-run", is_flag=True, help="Show what would change, and save nothing."),
)


def _naming_an_ownership(function: Callable[..., None]) -> Callable[..., None]:
    for parameter in reversed(_PARAMETERS):
        function = parameter(function)
    return function


@owner.command()
@_naming_an_ownership
@expires_option
def add(holder: str, reason: str, dry_run: bool, **fields: Any) -> None:
    """Make HOLDER, a user's id or a holder such as leaders:10, an owner."""
    with changing(reason, dry_run) as change:
        change.add_owner(as_holder(holder), **fields)


@owner.command()
@_naming_an_ownership
def remove(holder: str, reason: str, dry_run: bool, **fields: Any) -> None:
    """Remove HOLDER's ownership that has exactly these limits. What they gave stays."""
    with changing(reason, dry_run) as change:
        change.remove_owner(as_holder(holder), **fields)


@owner.command("list")
@click.option("--role", help="Only the owners of this role, or of its system.")
@click.option("--user", help="Only what this user owns now, by whichever holder.")
def list_owners(role: str | None, user: str | None) -> None:
    """List the ownerships."""
    state = current().snapshot()
    if role is not None and role not in state.policy.roles:
        raise CommandError(missing(state.policy, Role, role))
    if user is None:
        records = ownership.ownerships_of(state, role) if role else state.reader.every(Ownership)
        found = [(r.holder, r.related, r.domain, r.among, r.expires) for r in records]
    else:
        found = [
            (m.record.holder, m.record.related, " ".join(sorted(m.domains or ())), m.among, m.until)
            for m in ownership.owned_by(state, user)
            if role is None or role in m.roles(state.policy)
        ]
    rows = {
        (
            holder,
            "tenant" if what.startswith("tenant:") else what,
            domain or "",
            among or "",
            time_text(until) if until else "",
        )
        for holder, what, domain, among, until in found
    }
    if rows:
        say_table([("Owner", "Of", "Domain", "Among", "Until"), *sorted(rows)])
    else:
        say("No owners.")


@click.command()
@click.option("--holder", help="Only those of this user's id, or holder such as department:10.")
@click.option("--role", help="Only those of this role.")
@click.option("--domain", metavar="LIMIT", help="Only in or inside this domain, such as a tenant.")
@with_appcontext
def assignments(holder: str | None, role: str | None, domain: str | None) -> None:
    """List who has which role, and where."""
    wanted = assignment_filters(holder and as_holder(holder), role, domain)
    rows = [
        (a.holder, a.role, a.domain or "", a.objects or "", _until(a))
        for a in find_assignments(current().snapshot(), *wanted, 0, 2**31 - 1).rows
    ]
    if rows:
        say_table([("Holder", "Role", "Domain", "Objects", "Until"), *rows])
    else:
        say("No assignments.")


def _until(given: Assignment) -> str:
    return "switched off" if not given.active else time_text(given.expires) if given.expires else ""


commands = [owner, assignments]
