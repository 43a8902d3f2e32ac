"""``upgrade``, ``routes`` and ``audit verify``."""

import re
from collections import Counter
from pathlib import Path
from typing import BinaryIO

import click
from flask.cli import with_appcontext

from rbac_admin.cli import CommandError, baseline
from rbac_admin.cli.terminal import say, say_lines, say_table
from rbac_admin.guards import discovery
from rbac_admin.installation import current
from rbac_admin.store import schema


@click.command()
@with_appcontext
def upgrade() -> None:
    """Create or migrate the tables, and add the keys that views name. It never grants."""
    migrated = current().upgrade()
    click.echo("Upgraded the database." if migrated else "The database is up to date.")


_OUR_BLUEPRINTS = ("rbac", "rbac_api", "rbac_hooks")


@click.command()
@click.option(
    "--strict", is_flag=True, help="Exit with 1 if a route is neither guarded nor public."
)
@click.option("--all", "everything", is_flag=True, help="List rbac-admin's own routes too.")
@click.option(
    "--baseline",
    "known",
    type=click.File("rb"),
    metavar="FILE",
    help="Exit with 1 only for an open route that this file does not list.",
)
@click.option(
    "--write-baseline",
    "output",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write the routes that are open now to this file.",
)
@with_appcontext
def routes(strict: bool, everything: bool, known: BinaryIO | None, output: Path | None) -> None:
    """List each route with the permissions that it needs."""
    if known and output:
        raise click.UsageError("Give either --baseline or --write-baseline.")
    accepted = baseline.read(known) if known else None
    installation = current()
    found = list(discovery.routes(installation.app))
    if not (everything or installation.standalone):
        found = [route for route in found if route.unguarded or not _is_ours(route)]
    rows = [(route.rule, ",".join(route.methods), route.endpoint, _needs(route)) for route in found]
    say_table([("Route", "Methods", "Endpoint", "Needs"), *rows])
    if output:
        baseline.write(output, baseline.open_routes(found))
        say(f"Wrote the open routes to {output}.", err=True)
    elif accepted is not None:
        _compare(baseline.open_routes(found), accepted)
    elif unguarded := [route.endpoint for route in found if route.unguarded]:
        say(f"Neither guarded nor marked @public: {', '.join(dict.fromkeys(unguarded))}.", err=True)
        click.get_current_context().exit(1 if strict else 0)


def _compare(open_now: Counter[str], accepted: Counter[str]) -> None:
    if closed := accepted - open_now:
        heading = "No longer open. Remove these from the baseline, so that they cannot reopen:"
        say_lines([heading, *(f"  {route}" for route in closed)], err=True)
    if opened := open_now - accepted:
        heading = "Neither guarded, marked @public nor in the baseline:"
        say_lines([heading, *(f"  {route}" for route in opened)], err=True)
        click.get_current_context().exit(1)


def _needs(route: discovery.GuardedRoute) -> str:
    if route.guards:
        return "; ".join(map(str, route.guards))
    if route.shadowed:
        return f"UNGUARDED (shadow: {'; '.join(map(str, route.shadowed))})"
    if route.login_required:
        return "login_required"
    return "public" if route.public else "UNGUARDED"


def _is_ours(route: discovery.GuardedRoute) -> bool:
    return route.endpoint.rpartition(".")[0].partition(".")[0] in _OUR_BLUEPRINTS


_is_head = re.compile(r"[0-9]+:[0-9a-f]{64}").fullmatch


@click.group()
def audit() -> None:
    """Work with the audit log."""


@audit.command()
@click.option(
    "--head", metavar="REVISION:DIGEST", help="A head printed earlier, which the log must contain."
)
@with_appcontext
def verify(head: str | None) -> None:
    """Check that the log is whole and that the policy is what it adds up to.

    Prints the head: keep it elsewhere, and give it to a later run. Exits with 1 on a problem.
    """
    if head is not None and not _is_head(head := head.strip()):
        raise click.BadParameter("Give it as an earlier run printed it.", param_hint="--head")
    installation = current()
    # Setting up would add entries to the log under examination, or vouch for an empty database.
    if not schema.is_current(installation.database):
        raise CommandError("The tables are missing or out of date. Run the upgrade command.")
    result = installation.verify_audit(head)
    for problem in result.problems:
        say(problem)
    for warning in result.warnings:
        say(f"Warning: {warning}", err=True)
    entries = f"{result.entries:,} {'entry' if result.entries == 1 else 'entries'}"
    if result:
        say(f"Verified: {entries}, {'signed' if result.signed else 'not signed'}.")
    else:
        say(f"Verification failed: {entries} read.")
    say(f"Head: {result.head}")
    click.get_current_context().exit(0 if result else 1)


commands = [upgrade, routes, audit]
