"""``sync``, with a command for each directory that we pull from."""

import math
import sys
import time
from collections.abc import Callable
from threading import Event
from typing import Any, cast

import click
from flask.cli import with_appcontext

from rbac_admin.changes.sentences import describe
from rbac_admin.cli.terminal import say
from rbac_admin.features.directory.registry import (
    DIRECTORIES,
    Directory,
    DirectoryLink,
    StreamingLink,
    links,
)
from rbac_admin.features.directory.report import Report
from rbac_admin.features.directory.sync import Consent
from rbac_admin.installation import current
from rbac_admin.store import jobs
from rbac_admin.store.worker import Task
from rbac_admin.support.errors import RBACError, SetupError

_SHOWN_LEAVERS = 20
_PROGRESS_EVERY = 5
_YEAR = 365 * 24 * 60


def _command(directory: Directory) -> click.Command:
    @click.command(
        directory.name,
        help=f"Pull {directory.label}'s departments and people.\n\n"
        "Exits with 1 if too many people would be disabled, and with 2 on an error.",
    )
    @click.option("--dry-run", is_flag=True, help="Show what would change, and save nothing.")
    @click.option(
        "--every",
        type=click.FloatRange(min=0, min_open=True, max=_YEAR),
        metavar="MINUTES",
        help="Keep running, and pull again this long after each pull.",
    )
    @click.option("--stream", is_flag=True, help="Keep running, and apply events as they come.")
    @click.option(
        "--allow-leavers",
        type=click.IntRange(min=0),
        default=0,
        metavar="N",
        help="Let this one pull disable up to N people, however large a share that is.",
    )
    @with_appcontext
    def command(**options: Any) -> None:
        _sync(directory, **options)

    if not directory.streams:
        command.params = [param for param in command.params if param.name != "stream"]
    return command


def _sync(
    directory: Directory,
    dry_run: bool,
    every: float | None,
    allow_leavers: int,
    stream: bool = False,
) -> None:
    if every is not None and math.isnan(every):
        raise click.BadParameter("It has to be a number.", param_hint="--every")
    if dry_run and stream:
        raise click.UsageError("--stream saves what it hears, so it cannot go with --dry-run.")
    if allow_leavers and (every or stream):
        raise click.UsageError("--allow-leavers is for one pull, not for --every or --stream.")
    link = links(current()).get(directory)
    if link is None:
        raise SetupError(f"Set {' and '.join(directory.needs)} first.")
    current().set_up()
    if every or stream:
        _keep_running(directory, link, dry_run, every, stream)
    elif _pull(link, dry_run, Consent(number=allow_leavers)).stopped:
        sys.exit(1)


def _keep_running(
    directory: Directory, link: DirectoryLink, dry_run: bool, every: float | None, stream: bool
) -> None:
    failures = list[Exception]()
    streaming = cast(StreamingLink, link)  # Only such a link's command has --stream.
    listener = _start_stream(directory, streaming, failures.append) if stream else None
    stop = listener.stop if listener else Event()
    try:
        while not stop.is_set():
            try:
                if every:
                    _pull(link, dry_run, Consent())
            except RBACError as error:
                say(f"Error: {error}", err=True)
            stop.wait(every and every * 60)
    except KeyboardInterrupt:
        say("Stopped.", err=True)
    finally:
        stop.set()
        if listener:
            listener.join(streaming.timeout)
    if failures:
        raise failures[0]


def _start_stream(
    directory: Directory, link: StreamingLink, fail: Callable[[Exception], None]
) -> Task:
    receive = link.listener(lambda: say(f"Listening for {directory.label}'s events."))

    def listen(task: Task) -> None:
        try:
            receive(task.stop)
        except Exception as error:
            fail(error)

    return Task(current().database, f"{directory.name}-stream", listen).start()


def _pull(link: DirectoryLink, dry_run: bool, consent: Consent) -> Report:
    report: Report = jobs.run(
        current().database,
        link.sync.job_kind(dry_run=dry_run),
        lambda progress: link.sync.pull(progress, dry_run=dry_run, consent=consent),
        exclusive=True,
        watch=_progress_printer(),
    )
    _print(report)
    if not dry_run:
        link.worker.apply_due()
    return report


def _progress_printer() -> jobs.Watcher:
    last, printed = "", 0.0

    def show(message: str, done: int, total: int | None) -> None:
        nonlocal last, printed
        if message != last or time.monotonic() - printed > _PROGRESS_EVERY:
            say(f"{message}: {done:,} of {total:,}" if total else message, err=True)
            last, printed = message, time.monotonic()

    return show


def _print(report: Report) -> None:
    say(report.found())
    if report.dry_run:
        _print_some([describe(delta) for delta in report.deltas()], report.size)
    for label, number in report.counted():
        say(f"{label}: {number:,}")
    _print_some([f"Note: {note}" for note in report.notes], report.note_count)
    if report.stopped:
        number = len(report.leavers)
        say(f"This would disable more people than a sync may without asking ({number:,}):")
        _print_some([f"  {id}" for id in report.leavers[:_SHOWN_LEAVERS]], number)
        say(f"Nothing was saved. If they have left, run it with --allow-leavers {number}.")
    elif not report.size:
        say("Nothing new.")
    elif report.dry_run:
        say("Dry run: nothing was saved.")
    else:
        say(f"Saved as change {report.revision}.")


def _print_some(lines: list[str], total: int) -> None:
    for line in lines:
        say(line)
    if total > len(lines):
        say(f"… and {total - len(lines):,} more")


commands = [
    click.Group(
        "sync",
        [_command(directory) for directory in DIRECTORIES if directory.pulls],
        help="Bring in people and departments from a directory.",
    )
]
