"""The commands for files: export, schema and apply."""

from pathlib import Path
from typing import Any, BinaryIO

import click
from flask.cli import with_appcontext

from rbac_admin.changes.export import export
from rbac_admin.changes.sentences import some_of
from rbac_admin.cli import CommandError, outcome
from rbac_admin.cli.convert import convert
from rbac_admin.cli.files import content_of as content_of
from rbac_admin.cli.policy_tests import run_cases
from rbac_admin.formats import policy_text, transfers
from rbac_admin.installation import current

file_argument = click.argument("file", type=click.File("rb"))
dry_run_option = click.option("--dry-run", is_flag=True, help="Show every change and save nothing.")
reason_option = click.option("--reason", default="", help="Kept in the audit log.")
encoding_option = click.option("--encoding", help="The file's encoding, where it cannot be told.")
similar_ids_option = click.option(
    "--similar-ids",
    type=click.Choice(["match", "create"]),
    help="Whether an id that is nearly an existing one is that person, or someone new.",
)


@click.command("export")
@click.option(
    "--format",
    "syntax",
    type=click.Choice(list(policy_text.WRITERS)),
    help="YAML, unless the output's name ends in .json.",
)
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write to this file instead of standard output.",
)
@with_appcontext
def export_policy(syntax: str | None, output: Path | None) -> None:
    """Write the whole policy as a file."""
    syntax = syntax or ("json" if output and output.suffix.lower() == ".json" else "yaml")
    content = policy_text.WRITERS[syntax](export(current().snapshot()))
    if output is None:
        click.echo(content, nl=False)
        return
    try:
        output.write_bytes(content)
    except OSError as error:
        raise CommandError(f"Cannot write {output}: {error.strerror}.") from None


@click.command("schema")
def show_schema() -> None:
    """Write the JSON Schema of the policy file, for editors."""
    click.echo(policy_text.as_json(policy_text.json_schema()), nl=False)


@click.command("apply")
@file_argument
@dry_run_option
@click.option("--prune", is_flag=True, help="Also remove what the file's sections lack.")
@click.option(
    "--keep-users",
    is_flag=True,
    help="Do not prune users, tenants' roles and teams, or what they hold.",
)
@click.option("--check", is_flag=True, help="A dry run that exits 1 if anything would change.")
@reason_option
@encoding_option
@similar_ids_option
@with_appcontext
def apply_policy(file: BinaryIO, dry_run: bool, check: bool, reason: str, **options: Any) -> None:
    """Bring a YAML or JSON policy file into effect. FILE may be - for standard input."""
    installation = current()
    change = installation.change(None, reason, door="command", dry_run=dry_run or check)
    with outcome.reporting() as progress:
        remarks = transfers.apply_policy_file(
            change, content_of(file), installation.settings, progress, **options
        )
        report = outcome.report(change, progress)
    if remarks.kept:
        kept = some_of(transfers.described(remarks.kept))
        remarks.notes.append(f"The file lacks these, which stay unless you add --prune: {kept}.")
    outcome.show(change, report, remarks)
    if check and change.diff:
        raise click.exceptions.Exit(1)


commands = [export_policy, show_schema, apply_policy, convert, run_cases]
