"""The commands for files: export, schema, apply and import-people."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import click
from flask.cli import with_appcontext

from rbac_admin.changes.export import export
from rbac_admin.changes.impact import Impact
from rbac_admin.changes.sentences import describe, some_of
from rbac_admin.changes.transaction import Transaction
from rbac_admin.cli import CommandError
from rbac_admin.errors import InvalidChange
from rbac_admin.formats import dates, headers, policy_text, transfers
from rbac_admin.formats.faults import Ambiguous, Question
from rbac_admin.formats.people_file import PeopleOptions
from rbac_admin.installation import current
from rbac_admin.store.jobs import Progress

_SHOWN_CHANGES = 50
_MARKS = {"added": "+", "changed": "~", "removed": "-"}
# What could move the cursor, forge a line or reorder the text around it.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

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
    with _reporting() as progress:
        remarks = transfers.apply_policy_file(
            change, _content(file), installation.settings, progress, prune=prune, encoding=encoding
        )
        report = _report(change, progress)
    _show(change, report, remarks)
    if check and change.diff:
        raise click.exceptions.Exit(1)


def _columns(_context: object, _option: object, pairs: tuple[str, ...]) -> dict[str, str]:
    parts = [pair.partition("=") for pair in pairs]
    if any(column not in headers.NAMES or not equals for column, equals, _heading in parts):
        raise click.BadParameter(f"write COLUMN=HEADING, with one of {', '.join(headers.NAMES)}.")
    return {column: heading for column, _equals, heading in parts}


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
def import_people(file: BinaryIO, dry_run: bool, reason: str, **options: Any) -> None:
    """Add and update users, departments and roles from CSV or xlsx."""
    installation = current()
    change = installation.change(None, reason, door="import", dry_run=dry_run)
    with _reporting() as progress:
        remarks = transfers.apply_people_file(
            change, _content(file), installation.settings, progress, PeopleOptions(**options)
        )
        report = _report(change, progress)
    _show(change, report, remarks)


commands = [export_policy, show_schema, apply_policy, import_people]


def _content(file: BinaryIO) -> bytes:
    """No more than it takes to see that the file is past the limit."""
    return file.read(current().settings.max_file_bytes + 1)


def _safe(line: str) -> str:
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], line)


def _say(lines: list[str], *, err: bool = False) -> None:
    text = "".join(f"{_safe(line)}\n" for line in lines)
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    # A console that lacks a character must not fail a command whose change is already saved.
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding), nl=False, err=err)


@contextmanager
def _reporting() -> Iterator[Progress]:
    """Show progress while the block runs, and every problem if it refuses the file."""
    meter = _Meter()
    try:
        try:
            yield Progress(meter.show)
        finally:
            meter.clear()
    except InvalidChange as error:
        questions = error.questions if isinstance(error, Ambiguous) else []
        faults = error.faults if isinstance(error, Ambiguous) else error.problems
        _say([*map(str, faults), *(line for q in questions for line in _asked(q))], err=True)
        count = len(error.problems)
        raise CommandError(
            f"{count:,} problem{'' if count == 1 else 's'}. Nothing was changed."
        ) from None


def _asked(question: Question) -> Iterator[str]:
    yield str(question.problem)
    option, _dot, column = question.option.partition(".")
    for value, meaning in question.choices.items():
        argument = f"{column}={value}" if column else value
        argument = argument if re.fullmatch(r"[\w=.-]+", argument) else f'"{argument}"'
        yield f"  --{option.replace('_', '-')} {argument:<14} {meaning}".rstrip()


class _Meter:
    """Progress on standard error: one line that is redrawn, or now and then a line in a log."""

    def __init__(self) -> None:
        self._redraws = sys.stderr.isatty()
        self._due = time.time() + (0.3 if self._redraws else 2)
        self._message = ""
        self._shown = ""

    def show(self, message: str, done: int, total: int | None) -> None:
        new_stage = bool(self._shown) and message != self._message
        if time.time() < self._due and not new_stage:
            return
        self._due = time.time() + (0.1 if self._redraws else 2)
        line = f"{message}: {done:,} of {total:,}" if total else f"{message}..."
        if self._redraws:
            click.echo(f"\r{line:<{len(self._shown)}}", nl=False, err=True)
        else:
            click.echo(line, err=True)
        self._message, self._shown = message, line

    def clear(self) -> None:
        if self._redraws and self._shown:
            click.echo(f"\r{'':<{len(self._shown)}}\r", nl=False, err=True)


def _report(change: Transaction, progress: Progress) -> list[str]:
    if not change.diff:
        return []
    # This takes a while too, and whoever interrupts it should know that the change is saved.
    progress(f"{'Saved. ' if change.revision else ''}Working out who is affected")
    return [*_difference(change), "", *_impact(change.impact), ""]


def _show(change: Transaction, report: list[str], remarks: transfers.Remarks) -> None:
    _say([f"Note: {note}" for note in remarks.notes], err=True)
    _say(report)
    _say([f"Warning: {warning}" for warning in remarks.warnings], err=True)
    if not change.diff:
        _say(["Nothing to change."])
    elif change.revision is None:
        _say(["This was a dry run. Nothing was saved."])
    else:
        _say([f"Saved as revision {change.revision}."])


def _difference(change: Transaction) -> Iterator[str]:
    diff = transfers.losses_first(change.diff)
    shown = diff if change.revision is None else diff[:_SHOWN_CHANGES]
    yield from (f"{_MARKS[delta.action]} {describe(delta)}" for delta in shown)
    if len(shown) < len(diff):
        yield f"... and {len(diff) - len(shown):,} more, all in the audit log."
    yield ""
    for kind, *counts in transfers.tally(diff):
        parts = [f"{n:,} {action}" for action, n in zip(_MARKS, counts, strict=True) if n]
        yield f"{kind}: {', '.join(parts)}"


def _impact(impact: Impact) -> Iterator[str]:
    yield str(impact)
    shifts = [("everyone signed in", impact.signed_in), ("visitors", impact.anonymous)]
    shifts += [(some_of(shift.users), shift) for shift in impact.shifts[:_SHOWN_CHANGES]]
    for who, shift in shifts:
        for verb, keys in (
            ("gains", shift.gained),
            ("loses", shift.lost),
            ("gains for some domains or objects", shift.widened),
            ("loses for some domains or objects", shift.narrowed),
        ):
            if keys:
                yield f"  {who}: {verb} {some_of(keys)}"
    if others := sum(len(shift.users) for shift in impact.shifts[_SHOWN_CHANGES:]):
        yield f"  ... and {others:,} more people."
