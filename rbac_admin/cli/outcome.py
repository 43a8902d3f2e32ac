"""What a command prints of a change: progress, problems, the difference and the impact."""

import re
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

import click

from rbac_admin.changes.impact import Impact
from rbac_admin.changes.sentences import describe, some_of
from rbac_admin.changes.transaction import Transaction
from rbac_admin.cli import CommandError
from rbac_admin.cli.terminal import say, say_lines
from rbac_admin.engine.records import owner_of
from rbac_admin.formats import transfers
from rbac_admin.formats.faults import Ambiguity, Ambiguous
from rbac_admin.installation import current
from rbac_admin.queries.host_people import with_names
from rbac_admin.store.jobs import Progress
from rbac_admin.support.errors import InvalidChange

_SHOWN_CHANGES = 50
_MARKS = {"added": "+", "changed": "~", "removed": "-"}


@contextmanager
def reporting(on_refusal: Callable[[], None] | None = None) -> Iterator[Progress]:
    """Show progress while the block runs, and every problem if it refuses the file."""
    meter = _Meter()
    try:
        try:
            yield Progress(meter.show)
        finally:
            meter.clear()
    except InvalidChange as error:
        if on_refusal:
            on_refusal()
        asked = {q.problem: q for q in error.questions} if isinstance(error, Ambiguous) else {}
        say_lines(
            (
                line
                for problem in error.problems
                for line in (_asked(asked[problem]) if problem in asked else [str(problem)])
            ),
            err=True,
        )
        count = len(error.problems)
        raise CommandError(
            f"{count:,} problem{'' if count == 1 else 's'}. Nothing was changed."
        ) from None


def _asked(question: Ambiguity) -> list[str]:
    option, _dot, subject = question.option.partition(".")
    answers = {}
    for value, meaning in question.choices.items():
        argument = f"{subject}={value}" if subject else value
        if not re.fullmatch(r"[\w=.-]+", argument):
            # Double quotes suit every shell, unless the file's text could act inside them.
            argument = (
                shlex.quote(argument) if re.search(r'["$`!\\]', argument) else f'"{argument}"'
            )
        answers[f"--{option.replace('_', '-')} {argument}"] = meaning
    if option == "status":  # A file can have many such words.
        return [f"{question.problem} Add {' or '.join(answers)}"]
    width = len(option) + 17
    return [str(question.problem), *(f"  {a:<{width}} {m}".rstrip() for a, m in answers.items())]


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


def _names(users: Iterable[str | None]) -> Mapping[str, str]:
    """Empty, and without a query, unless the host names its people."""
    return current().people.names(current().snapshot(), users)


def _difference(change: Transaction) -> Iterator[str]:
    diff = transfers.losses_first(change.diff)
    shown = diff if change.revision is None else diff[:_SHOWN_CHANGES]
    names = _names(owner_of(delta.record) for delta in shown)
    yield from (f"{_MARKS[d.action]} {describe(with_names(d, names))}" for d in shown)
    if len(shown) < len(diff):
        yield f"... and {len(diff) - len(shown):,} more, all in the audit log."
    yield ""
    for kind, *counts in transfers.tally(diff):
        parts = [f"{n:,} {action}" for action, n in zip(_MARKS, counts, strict=True) if n]
        yield f"{kind}: {', '.join(parts)}"


def _impact(impact: Impact) -> Iterator[str]:
    yield str(impact)
    shifts = [("everyone signed in", impact.signed_in), ("visitors", impact.anonymous)]
    shown = impact.shifts[:_SHOWN_CHANGES]
    names = _names(user for shift in shown for user in shift.users[:10])
    shifts += [(some_of([names.get(user, user) for user in s.users]), s) for s in shown]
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
