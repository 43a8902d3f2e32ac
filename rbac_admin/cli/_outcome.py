"""What apply and import-people print: progress, problems, the difference and the impact."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

from rbac_admin.changes.impact import Impact
from rbac_admin.changes.sentences import describe, some_of
from rbac_admin.changes.transaction import Transaction
from rbac_admin.cli import CommandError
from rbac_admin.cli._terminal import say, say_lines
from rbac_admin.errors import InvalidChange
from rbac_admin.formats import transfers
from rbac_admin.formats.faults import Ambiguous, Question
from rbac_admin.store.jobs import Progress

_SHOWN_CHANGES = 50
_MARKS = {"added": "+", "changed": "~", "removed": "-"}


@contextmanager
def reporting() -> Iterator[Progress]:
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
        say_lines([*map(str, faults), *(line for q in questions for line in _asked(q))], err=True)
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


def report(change: Transaction, progress: Progress) -> list[str]:
    if not change.diff:
        return []
    # This takes a while too, and whoever interrupts it should know that the change is saved.
    progress(f"{'Saved. ' if change.revision else ''}Working out who is affected")
    return [*_difference(change), "", *_impact(change.impact), ""]


def show(change: Transaction, lines: list[str], remarks: transfers.Remarks) -> None:
    say_lines([f"Note: {note}" for note in remarks.notes], err=True)
    say_lines(lines)
    say_lines([f"Warning: {warning}" for warning in remarks.warnings], err=True)
    if not change.diff:
        say("Nothing to change.")
    elif change.revision is None:
        say("This was a dry run. Nothing was saved.")
    else:
        say(f"Saved as revision {change.revision}.")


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
