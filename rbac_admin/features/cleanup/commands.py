"""``unused``, ``lapsed`` and ``suggest-roles``. Each lists, and can make the fix that it lists."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import click
import msgspec
from flask.cli import with_appcontext

from rbac_admin.cli import CommandError, outcome
from rbac_admin.cli.grants import changing
from rbac_admin.cli.terminal import say, say_lines, say_table
from rbac_admin.engine.records import Grant, Rule
from rbac_admin.features.cleanup.feature import use_log
from rbac_admin.installation import current
from rbac_admin.store.state import PolicyState

_DAYS = click.option("--days", type=int, default=90, show_default=True, help="The window.")
_REMOVE = click.option("--remove", is_flag=True, help="Remove them all, in one change.")
_SHARED_OPTIONS = (
    click.option("--json", "as_json", is_flag=True, help="Print the list as JSON."),
    click.option("--reason", default="", help="For the audit log."),
    click.option("--dry-run", is_flag=True, help="Show what would change, and save nothing."),
)


def _command(name: str) -> Callable[[Callable[..., None]], click.Command]:
    def make(function: Callable[..., None]) -> click.Command:
        command = click.command(name)(with_appcontext(function))
        for option in _SHARED_OPTIONS:
            option(command)
        return command

    return make


@_command("unused")
@_DAYS
@_REMOVE
def unused(days: int, remove: bool, as_json: bool, reason: str, dry_run: bool) -> None:
    """List the grants that can go without taking away anything that was used."""
    from rbac_admin.features.cleanup.unused import UnusedGrant, as_record, unused_grants
    from rbac_admin.features.cleanup.window import Window

    def find(state: PolicyState) -> list[UnusedGrant]:
        window = Window(state, use_log(), days)
        if window.recorded_since is None:
            raise CommandError(
                "Use is not being recorded. Set RBAC_RECORD_USE in every process of the app."
            )
        say(f"Use has been recorded since {window.recorded_since:%Y-%m-%d %H:%M} UTC.", err=True)
        if not window.is_full:
            when = f"{window.full_from:%Y-%m-%d %H:%M} UTC"
            say(f"Nothing counts as unused for {days:,} days before {when}.", err=True)
        with outcome.reporting() as progress:
            return unused_grants(window, progress)

    _refuse_mixed(remove, "--remove", as_json, dry_run)
    if remove:
        _remove(lambda state: [as_record(one) for one in find(state)], reason, dry_run)
        return
    found = find(current().snapshot())
    if as_json:
        _say_json([msgspec.structs.asdict(one) for one in found])
    else:
        why = ["others give what was used" if one.redundant else "not used" for one in found]
        _say_grants([as_record(one) for one in found], "Why", why, "No unused grants.")


@_command("lapsed")
@_DAYS
@_REMOVE
def lapsed(days: int, remove: bool, as_json: bool, reason: str, dry_run: bool) -> None:
    """List the grants that expired at least so many days ago."""
    from rbac_admin.features.cleanup.removal import lapsed_grants

    _refuse_mixed(remove, "--remove", as_json, dry_run)
    if remove:
        _remove(lambda state: lapsed_grants(state, days).rows, reason, dry_run)
        return
    found = lapsed_grants(current().snapshot(), days).rows
    if as_json:
        fields = ("holder", "role", "pattern", "expires", "domain", "objects")
        _say_json([{field: getattr(one, field, None) for field in fields} for one in found])
    else:
        ends = [f"{one.expires:%Y-%m-%d}" for one in found]
        _say_grants(found, "Expired", ends, "No long-lapsed grants.")


@_command("suggest-roles")
@click.option(
    "--min-people",
    type=click.IntRange(min=1),
    default=3,
    show_default=True,
    help="The fewest people that a suggested role may have.",
)
@click.option(
    "--min-permissions",
    type=click.IntRange(min=1),
    default=2,
    show_default=True,
    help="The fewest permissions that a suggested role may have.",
)
@click.option(
    "--accept",
    type=(click.IntRange(min=1), str),
    multiple=True,
    metavar="NUMBER NAME",
    help="Make that suggestion a role of this name. Can be repeated.",
)
def suggest_roles(
    min_people: int,
    min_permissions: int,
    accept: Sequence[tuple[int, str]],
    as_json: bool,
    reason: str,
    dry_run: bool,
) -> None:
    """List roles that would replace users' overrides, the most useful first."""
    from rbac_admin.features.cleanup import suggestions

    _refuse_mixed(bool(accept), "--accept", as_json, dry_run)
    with outcome.reporting() as progress:
        state = current().snapshot()
        found = suggestions.suggest_roles(state, min_people, min_permissions, progress)
    if accept:
        with changing(reason, dry_run) as change:
            for number, name in accept:
                if number > len(found):
                    raise CommandError(f"There is no suggestion {number}: {len(found):,} found.")
                found[number - 1].accept(change, name)
    elif as_json:
        _say_json(found)
    elif not found:
        say("No roles to suggest.")
    else:
        say_lines(
            line
            for number, one in enumerate(found, 1)
            for line in (
                f"{number}. Replaces {one.replaces:,} override{'' if one.replaces == 1 else 's'}",
                f"   users: {', '.join(one.users)}",
                f"   permissions: {', '.join(one.permissions)}",
            )
        )


def _refuse_mixed(changes: bool, option: str, as_json: bool, dry_run: bool) -> None:
    if changes and as_json:
        raise click.UsageError(f"--json is for the list, and does not go with {option}.")
    if dry_run and not changes:
        raise click.UsageError(f"--dry-run goes with {option}.")


def _remove(find: Callable[[PolicyState], list[Grant]], reason: str, dry_run: bool) -> None:
    from rbac_admin.features.cleanup.removal import remove_grants

    with changing(reason, dry_run) as change:
        remove_grants(change, find(change.base))


def _say_json(value: Any) -> None:
    click.echo(json.dumps(msgspec.to_builtins(value), indent=2))


def _say_grants(grants: list[Grant], heading: str, remarks: list[str], if_none: str) -> None:
    rows = [
        (
            grant.holder,
            f"allow {grant.pattern}" if isinstance(grant, Rule) else f"role {grant.role}",
            grant.domain or "",
            grant.objects or "",
            remark,
        )
        for grant, remark in zip(grants, remarks, strict=True)
    ]
    if rows:
        say_table([("Holder", "Grant", "Domain", "Objects", heading), *rows])
    else:
        say(if_none)


commands = [unused, lapsed, suggest_roles]
