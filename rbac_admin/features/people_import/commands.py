"""The ``import-people`` command."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, BinaryIO

import click
from flask.cli import with_appcontext

from rbac_admin.changes.sentences import and_more
from rbac_admin.cli import CommandError, outcome
from rbac_admin.cli.terminal import say, say_lines, say_table
from rbac_admin.cli.transfer import (
    content_of,
    dry_run_option,
    encoding_option,
    file_argument,
    reason_option,
    similar_ids_option,
)
from rbac_admin.features.people_import import dates
from rbac_admin.features.people_import.column_names import COLUMNS
from rbac_admin.features.people_import.columns import Reading
from rbac_admin.features.people_import.importing import apply_people_file
from rbac_admin.features.people_import.options import ID_AND_EMAIL, NOTHING, PeopleOptions
from rbac_admin.features.people_import.switches import Switches
from rbac_admin.installation import current

_SHOWN_CHANGES = 50


def show_reading(reading: Reading, *, err: bool) -> None:
    """The table of how each column of a people file is read."""
    if not reading.columns:
        return
    if reading.layout:
        say(f"Recognised as an export of {reading.layout}.", err=err)
    rows = [("Column", "Read as", "Values")]
    for column in reading.columns:
        words = [f"{word} = {meaning or '?'}" for word, meaning in column.words.items()]
        use = {NOTHING: "not read", "enabled": "status", "disabled": "status (yes is disabled)"}
        heading = " ".join(column.heading.split())
        rows.append((heading, use.get(column.use, column.use), " | ".join(words or column.samples)))
    say_table(rows, err=err)
    say(err=err)


def confirm(reading: Reading, switches: Switches) -> None:
    """Ask at the terminal, and raise unless the answer is yes."""
    say(err=True)
    show_reading(reading, err=True)
    say_lines([*_switched(switches), *_left_alone(switches), *switches.concerns], err=True)
    if not click.confirm("Import this file?", err=True):
        raise CommandError("Not confirmed. Nothing was changed.")


def _switched(switches: Switches) -> list[str]:
    lines = [
        *_listed("Disabled", switches.disabled),
        *_listed("Enabled", switches.enabled),
        *_listed("Added as disabled", switches.added_disabled),
        *_listed("Losing a role that their rows lack", switches.losing, "; "),
    ]
    return [*lines, ""] if lines else []


def _left_alone(switches: Switches) -> list[str]:
    return [
        *_listed("Keeping a role that their rows lack", switches.keeping, "; "),
        *_listed("Not in the file, and left as they are", switches.missing),
    ]


def _listed(label: str, people: Sequence[str], between: str = ", ") -> list[str]:
    shown = and_more(between.join(people[:_SHOWN_CHANGES]), len(people) - _SHOWN_CHANGES)
    return [f"{label} ({len(people):,}): {shown}"] if people else []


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
@file_argument
@dry_run_option
@reason_option
@encoding_option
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
    "--yes", is_flag=True, help="Do not ask before administrators or many people lose access."
)
@similar_ids_option
@click.option(
    "--short-departments",
    type=click.Choice(["match", "create"]),
    help="Whether Sales is the existing Company/Sales, or a new top department.",
)
@click.option(
    "--department-slashes",
    type=click.Choice(["path", "name"]),
    help="Whether a new IT/IS is the department IS inside IT, or one name.",
)
@click.option(
    "--replace-roles",
    is_flag=True,
    help="Take away the direct roles that people's rows lack, unless limited to some domains or "
    "objects.",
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
    # On standard output, since standard error is kept for the problems, which scripts read.
    with outcome.reporting(partial(show_reading, reading, err=False)) as progress:
        remarks, switches = apply_people_file(
            change,
            content_of(file),
            installation.settings,
            progress,
            PeopleOptions(**options),
            reading=reading,
            confirm=partial(confirm, reading) if asks else None,
        )
        report = outcome.report(change, progress)
    show_reading(reading, err=True)
    remarks.notes.extend(_left_alone(switches))
    remarks.warnings[:0] = switches.concerns
    outcome.show(change, [*_switched(switches), *report], remarks)


commands = [import_people]
