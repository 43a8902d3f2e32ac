"""The ``separation`` commands, and ``violations``."""

import sys
from collections.abc import Callable
from datetime import datetime

import click
from flask.cli import AppGroup, with_appcontext

from rbac_admin.changes.export import time_text
from rbac_admin.cli.expiry import expires_option
from rbac_admin.cli.grants import changing
from rbac_admin.cli.terminal import say, say_table
from rbac_admin.features.separations import records
from rbac_admin.features.separations import violations as separations
from rbac_admin.features.separations.guard import describe_path
from rbac_admin.features.separations.records import Separation, exemptions_from
from rbac_admin.installation import current

separation = AppGroup("separation", help="Keep permissions apart, so that nobody has two of them.")


def _editing(function: Callable[..., None]) -> click.Command:
    command = separation.command()(function)
    click.option("--reason", default="", help="For the audit log.")(command)
    click.option("--dry-run", is_flag=True, help="Show what would change, and save nothing.")(
        command
    )
    return command


@_editing
@click.argument("name")
@click.argument("keys", nargs=-1)
@click.option("--description", default="", help="Why these are kept apart.")
def add(name: str, keys: tuple[str, ...], description: str, reason: str, dry_run: bool) -> None:
    """Let nobody have more than one of two or more KEYS."""
    with changing(reason, dry_run) as change:
        change.add_separation(name, permissions=list(keys), description=description)


@_editing
@click.argument("name")
@click.argument("keys", nargs=-1)
def update(name: str, keys: tuple[str, ...], reason: str, dry_run: bool) -> None:
    """Replace a separation's KEYS, and keep its exemptions."""
    with changing(reason, dry_run) as change:
        change.update_separation(name, permissions=list(keys))


@_editing
@click.argument("name")
def remove(name: str, reason: str, dry_run: bool) -> None:
    """Remove a separation, with its exemptions."""
    with changing(reason, dry_run) as change:
        change.remove_separation(name)


@_editing
@click.argument("name")
@click.argument("user")
@expires_option
def exempt(name: str, user: str, expires: datetime | None, reason: str, dry_run: bool) -> None:
    """Let USER have several of the separation's keys. The exemption keeps the reason too."""
    with changing(reason, dry_run) as change:
        change.edit(lambda draft: records.exempt(draft, name, user, reason, expires))


@_editing
@click.argument("name")
@click.argument("user")
def unexempt(name: str, user: str, reason: str, dry_run: bool) -> None:
    """Remove USER's exemption."""
    with changing(reason, dry_run) as change:
        change.edit(lambda draft: records.withdraw(draft, name, user))


@separation.command("list")
def list_separations() -> None:
    """List the separations and their exemptions."""
    policy = current().snapshot().policy
    for name, record in sorted(policy.named(Separation).items()):
        say(f"{name}: {', '.join(record.permissions)}")
        for one in sorted(exemptions_from(policy, name), key=lambda one: one.user):
            until = f" until {time_text(one.expires)}" if one.expires else ""
            say(f"  exempt: {one.user}{until}" + (f" ({one.reason})" if one.reason else ""))
    if not policy.named(Separation):
        say("No separations.")


@click.command()
@with_appcontext
def violations() -> None:
    """List who breaks a separation of duties, and by which paths. Exits with 1 if anyone does."""
    state = current().snapshot()
    found = separations.violations(state)
    if not found:
        say("No violations.")
        return
    rows = [
        (violation.name, violation.user, key, describe_path(path))
        for violation, paths in separations.with_paths(state, found)
        for key, path in paths.items()
    ]
    say_table([("Separation", "User", "Permission", "Through"), *rows])
    sys.exit(1)


commands = [separation, violations]
