"""The commands for files: export, schema, apply and import-people."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import click
from flask.cli import with_appcontext

from rbac_admin.changes.export import export
from rbac_admin.cli import CommandError, _outcome
from rbac_admin.formats import dates, policy_text, transfers
from rbac_admin.formats.column_names import COLUMNS
from rbac_admin.formats.columns import Reading
from rbac_admin.formats.people_options import ID_AND_EMAIL, NOTHING, PeopleOptions
from rbac_admin.installation import current

_file = click.argument("file", type=click.File("rb"))
_dry_run = click.option("--dry-run", is_flag=True, help="Show every change and save nothing.")
_reason = click.option("--reason", default="", help="Kept in the audit log.")
_encoding = click.option("--encoding", help="The file's encoding, where it cannot be told.")
_LIKENESS = click.Choice(["match", "create"])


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
    click.echo(policy_text.SCHEMA.read_bytes(), nl=False)


@click.command("apply")
@_file
@_dry_run
@click.option("--prune", is_flag=True, help="Also remove what the file's sections lack.")
@click.option("--check", is_flag=True, help="A dry run that exits 1 if anything would change.")
@_reason
@_encoding
@with_appcontext
def apply_policy(
    file: BinaryIO, dry_run: bool, prune: bool, check: bool, reason: str, encoding: str | None
) -> None:
    """Bring a YAML or JSON policy file into effect. FILE may be - for standard input."""
    installation = current()
    change = installation.change(None, reason, door="command", dry_run=dry_run or check)
    with _outcome.reporting() as progress:
        remarks = transfers.apply_policy_file(
            change, _content(file), installation.settings, progress, prune=prune, encoding=encoding
        )
        report = _outcome.report(change, progress)
    _outcome.show(change, report, remarks)
    if check and change.diff:
        raise click.exceptions.Exit(1)


def _columns(_context: object, _option: object, pairs: tuple[str, ...]) -> dict[str, str]:
    parts = [pair.partition("=") for pair in pairs]
    if any(column not in COLUMNS or not equals for column, equals, _heading in parts):
        raise click.BadParameter(f"write COLUMN=HEADING, with one of {', '.join(COLUMNS)}.")
    return {column: heading for column, _equals, heading in parts}


def _pairs(*allowed: str) -> Callable[[object, object, tuple[str, ...]], dict[str, str]]:
    def read(_context: object, _option: object, pairs: tuple[str, ...]) -> dict[str, str]:
        parts = [pair.rpartition("=") for pair in pairs]
        if any(not name or value not in allowed for name, _equals, value in parts):
            raise click.BadParameter(f"end it with = and one of {', '.join(allowed)}.")
        return {name: value for name, _equals, value in parts}

    return read


@click.command("import-people")
@_file
@_dry_run
@_reason
@_encoding
@click.option("--sheet", help="The sheet of a workbook that has several.")
@click.option("--date-order", type=click.Choice(dates.ORDERS), help="How to read 03/04/2027.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COLUMN=HEADING",
    callback=_columns,
    help="Read a column from under this heading; with none, do not read it.",
)
@click.option(
    "--read",
    multiple=True,
    metavar="HEADING=COLUMN",
    callback=_pairs(*COLUMNS, ID_AND_EMAIL, NOTHING),
    help="Read what is under this heading as a column, as one more status, or as nothing.",
)
@click.option(
    "--status",
    "statuses",
    multiple=True,
    metavar="WORD=MEANING",
    callback=_pairs("enabled", "disabled"),
    help="Whether a status word means enabled or disabled. HEADING:WORD is for one column.",
)
@click.option(
    "--department-separator", help="The characters between the departments in a cell, or none."
)
@click.option("--header-row", type=click.IntRange(1), help="The row that holds the headings.")
@click.option(
    "--yes", is_flag=True, help="Do not ask before disabling administrators or many people."
)
@click.option(
    "--similar-ids", type=_LIKENESS, help="Whether 417 is the existing 00417, or someone new."
)
@click.option(
    "--short-departments",
    type=_LIKENESS,
    help="Whether Sales is the existing Company/Sales, or a new top department.",
)
@click.option(
    "--replace-departments",
    is_flag=True,
    help="Take people out of the departments that their rows do not list.",
)
@with_appcontext
def import_people(file: BinaryIO, dry_run: bool, reason: str, yes: bool, **options: Any) -> None:
    """Add and update users, departments and roles from CSV or xlsx."""
    installation = current()
    change = installation.change(None, reason, door="import", dry_run=dry_run)
    reading = Reading()
    asks = not (yes or dry_run) and sys.stdin.isatty() and sys.stderr.isatty()
    with _outcome.reporting(reading) as progress:
        remarks = transfers.apply_people_file(
            change,
            _content(file),
            installation.settings,
            progress,
            PeopleOptions(**options),
            reading=reading,
            confirm=partial(_outcome.confirm, reading) if asks else None,
        )
        report = _outcome.report(change, progress)
    _outcome.show_reading(reading, err=True)
    _outcome.show(change, report, remarks)


commands = [export_policy, show_schema, apply_policy, import_people]


def _content(file: BinaryIO) -> bytes:
    """No more than it takes to see that the file is past the limit."""
    return file.read(current().settings.max_file_bytes + 1)
