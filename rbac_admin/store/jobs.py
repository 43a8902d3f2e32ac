"""Work that outlasts a request, with progress that any worker can read.

Reporting progress touches only memory. A second thread copies it to the job's row, and that row's
time is the sign of life. So a job never waits for its own write lock on SQLite.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from secrets import token_hex
from typing import Any, Literal

import msgspec
from flask import Flask, current_app
from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Index,
    Integer,
    Table,
    select,
)
from sqlalchemy.exc import IntegrityError, OperationalError

from rbac_admin.store.columns import LongText, Moment, Name
from rbac_admin.store.database import Database
from rbac_admin.store.rows import storable
from rbac_admin.store.tables import metadata
from rbac_admin.store.worker import Stopped, Task, is_stopping
from rbac_admin.support import acting, clock
from rbac_admin.support.errors import ConflictError, RBACError, Unavailable
from rbac_admin.support.i18n import _, language

Status = Literal["running", "done", "failed"]

# Longer than a job should hold SQLite's write lock, during which it can give no sign of life.
DEAD_AFTER = timedelta(minutes=2)
KEPT_FOR = timedelta(days=7)
_COPY_SECONDS = 0.5
_QUIET_FOR = timedelta(seconds=10)
_ATTEMPTS_TO_FINISH = 12
_MAX_TEXT = 20_000

log = logging.getLogger("rbac_admin.jobs")

table = Table(
    "rbac_jobs",
    metadata,
    Column("id", Name(32), primary_key=True),
    Column("kind", Name(32), nullable=False),
    Column("actor", Name()),
    Column("status", Name(16), nullable=False),
    Column("started", Moment, nullable=False),
    Column("updated", Moment, nullable=False),
    Column("message", LongText, nullable=False),
    Column("done", Integer, nullable=False),
    Column("total", Integer),
    Column("error", LongText),
    Column("result", LongText),
    # The kind, while an exclusive job runs. The unique index lets in one of several starters.
    Column("slot", Name(32)),
    Index("rbac_jobs_by_kind", "kind", "started"),
    Index("rbac_jobs_by_slot", "slot", unique=True),
)


class Job(msgspec.Struct, frozen=True):
    id: str
    kind: str
    actor: str | None
    status: Status
    started: datetime
    # The last sign of life; once the job is over, when it ended.
    updated: datetime
    message: str
    done: int
    total: int | None
    error: str | None
    # What the work returned, after a trip through JSON.
    result: Any

    @property
    def running(self) -> bool:
        return self.status == "running"


class AlreadyRunning(ConflictError):
    """An exclusive job of this kind is under way."""


Watcher = Callable[[str, int, int | None], None]


class Progress:
    """Call it as often as you like: ``progress(_("Reading people"), 120, 4000)``.

    A job whose thread is told to stop ends at its next call, so make none once the work is saved.
    """

    def __init__(self, watch: Watcher | None = None) -> None:
        self.latest: tuple[str, int, int | None] = ("", 0, None)
        self._watch = watch

    def __call__(self, message: str, done: int = 0, total: int | None = None) -> None:
        if is_stopping():
            raise Stopped
        self.latest = (message, done, total)
        if self._watch:
            self._watch(message, done, total)


Work = Callable[[Progress], object]


def start(
    database: Database,
    kind: str,
    work: Work,
    *,
    actor: str | None = None,
    exclusive: bool = False,
    wait: float = 0,
) -> str:
    """Run ``work`` in a thread, with an app context and this language. Gives the job's id.

    It returns after ``wait`` seconds, or sooner if the job ends. Where the database has a single
    connection, the work runs here and now. ``exclusive`` may raise ``AlreadyRunning``.
    """
    job_id = _enter(database, kind, actor, exclusive)
    app: Flask = current_app._get_current_object()  # type: ignore[attr-defined]
    spoken, real_user = language.get(), acting.real_user()

    def attempt() -> None:
        try:
            _perform(database, job_id, work, Progress())
        except RBACError as error:
            log.warning("The %s job %s failed: %r", kind, job_id, str(error)[:1000])
        except Exception:
            log.exception("The %s job %s failed.", kind, job_id)

    def in_background(_task: Task) -> None:
        language.set(spoken)
        acting.behind_job.set(real_user)
        with app.app_context():
            attempt()

    if cannot_use_threads(database):
        attempt()
    else:
        Task(database, f"job-{kind}", in_background).start().join(wait)
    return job_id


def run(
    database: Database,
    kind: str,
    work: Callable[[Progress], Any],
    *,
    actor: str | None = None,
    exclusive: bool = False,
    watch: Watcher | None = None,
) -> Any:
    """Run a job in this thread, as a command does. Returns or raises what ``work`` does."""
    return _perform(database, _enter(database, kind, actor, exclusive), work, Progress(watch))


def find(database: Database, job_id: str) -> Job | None:
    return _newest(database, table.c.id == job_id)


def latest(
    database: Database, kind: str, *, succeeded: bool = False, actor: str | None = None
) -> Job | None:
    """The newest job of a kind; with ``succeeded``, the newest that ended well."""
    where = [table.c.status == "done"] if succeeded else []
    where += [table.c.actor == actor] if actor else []
    return _newest(database, table.c.kind == kind, *where)


def _newest(database: Database, *where: ColumnElement[bool]) -> Job | None:
    columns = [table.c[field] for field in Job.__struct_fields__]
    query = select(*columns).where(*where).order_by(table.c.started.desc()).limit(1)
    with database.reading() as connection:
        row = connection.execute(query).first()
    if row is None:
        return None
    job = Job(**{**row._mapping, "result": row.result and msgspec.json.decode(row.result)})
    if job.running and job.updated < clock.now() - DEAD_AFTER:
        error = _("The work stopped without a result: its process ended or was restarted.")
        return msgspec.structs.replace(job, status="failed", error=error)
    return job


def cannot_use_threads(database: Database) -> bool:
    return database.has_one_connection or database.must_join_host()


def _enter(database: Database, kind: str, actor: str | None, exclusive: bool) -> str:
    now, job_id = clock.now(), token_hex(16)
    row = {"id": job_id, "kind": kind, "actor": actor, "status": "running", "message": ""}
    # Apart from the insert: on MySQL, two starters that held range locks would deadlock on it.
    with database.transaction() as connection:
        _tidy(connection, kind, now)
    with database.transaction() as connection:
        try:
            slot = kind if exclusive else None
            connection.execute(
                table.insert().values(started=now, updated=now, done=0), {**row, "slot": slot}
            )
        except IntegrityError:
            raise AlreadyRunning(_("This is already under way. Wait for it to end.")) from None
    return job_id


def _tidy(connection: Connection, kind: str, now: datetime) -> None:
    """Free a dead job's slot and drop old rows, but for the last that ended well."""
    dead = (table.c.slot == kind, table.c.updated < now - DEAD_AFTER)
    if connection.scalar(select(table.c.id).where(*dead)):
        connection.execute(table.update().where(*dead).values(slot=None))
    good = select(table.c.id).where(table.c.kind == kind, table.c.status == "done")
    kept = connection.scalar(good.order_by(table.c.started.desc()).limit(1))
    old = (table.c.kind == kind, table.c.updated < now - KEPT_FOR, table.c.id != (kept or ""))
    if connection.scalar(select(table.c.id).where(*old).limit(1)):
        connection.execute(table.delete().where(*old))


def _perform(database: Database, job_id: str, work: Work, progress: Progress) -> object:
    try:
        with _copying(database, job_id, progress):
            result = work(progress)
            encoded = msgspec.json.encode(result).decode()
    except BaseException as error:
        _finish(database, job_id, status="failed", error=storable(_explanation(error), _MAX_TEXT))
        raise
    _finish(database, job_id, status="done", result=encoded)
    return result


def _explanation(error: BaseException) -> str:
    if isinstance(error, RBACError):
        return str(error)
    if not isinstance(error, Exception):
        return _("The work was interrupted.")
    # Another library's message may hold an address with a secret in it.
    return _("Something unexpected went wrong. The server's log tells more.")


def _finish(database: Database, job_id: str, **values: object) -> None:
    update = table.update().where(table.c.id == job_id)
    for _attempt in range(_ATTEMPTS_TO_FINISH):
        with suppress(Unavailable):
            with database.transaction() as connection:
                connection.execute(update.values(updated=clock.now(), slot=None, **values))
            return
    log.error("The end of job %s could not be recorded.", job_id)


@contextmanager
def _copying(database: Database, job_id: str, progress: Progress) -> Iterator[None]:
    if cannot_use_threads(database):
        yield
        return
    update = table.update().where(table.c.id == job_id, table.c.status == "running")

    def copy(task: Task) -> None:
        copied, copied_at = None, clock.now()
        while not task.stop.wait(_COPY_SECONDS):
            seen, now = progress.latest, clock.now()
            if seen == copied and now - copied_at < _QUIET_FOR:
                continue
            values = {
                "message": storable(seen[0], _MAX_TEXT),
                "done": seen[1],
                "total": seen[2],
            }
            # A locked database is expected, most often by the job itself: the next round will do.
            with suppress(Unavailable), database.transaction(one_write=True) as connection:
                try:
                    connection.execute(update.values(updated=now, **values))
                    copied, copied_at = seen, now
                except OperationalError:
                    connection.rollback()

    # It ends with the job and no sooner, or a job that still runs would be taken for dead.
    copier = Task(None, "job-progress", copy)
    with suppress(RuntimeError):  # No thread is to be had, as at exit on some Pythons.
        copier.start()
    try:
        yield
    finally:
        copier.interrupt()
        copier.join()
