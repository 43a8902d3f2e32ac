"""The pages that show each directory's status and start a sync."""

from collections.abc import Iterable
from typing import Any, NamedTuple, cast

import msgspec
from flask import Blueprint, abort, redirect, request, url_for
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.features.directory import registry
from rbac_admin.features.directory.report import Report, take
from rbac_admin.features.directory.sync import Consent
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.store import jobs
from rbac_admin.support.i18n import _
from rbac_admin.support.public_url import public_url_for

blueprint = Blueprint("directory", __name__, url_prefix="/directory")


class Run(NamedTuple):
    job: jobs.Job
    report: Report | None


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    directories = registry.configured(current())
    directory = _chosen(directories)
    frame = {
        "directory": directory,
        "directories": list(directories),
        "census": take(current().database, directory),
    }
    if directory.pulls:
        return _pulled_page(directory, frame)
    address = cast(registry.PushedLink, directories[directory]).address()
    return kit.render("rbac/directory/pushed.html", address=address, **frame)


def _pulled_page(directory: registry.Directory, frame: dict[str, Any]) -> Response:
    link, database = _link(), current().database
    last = _run(jobs.latest(database, link.sync.job_kind()))
    trial = _run(jobs.latest(database, link.sync.job_kind(dry_run=True)))
    if last and trial and trial.job.started < last.job.started:
        trial = None
    failed = last and last.job.status == "failed"
    leavers = kit.paginate(last.report.leavers if last and last.report else [])
    backlog = link.sync.inbox.backlog()
    starters = [run.job.actor for run in (last, trial) if run and run.job.actor]
    kit.load_users([*leavers, *backlog.some_held, *starters])
    return kit.render(
        "rbac/directory/index.html",
        last=last,
        trial=trial,
        last_good=jobs.latest(database, link.sync.job_kind(), succeeded=True) if failed else None,
        leavers=leavers,
        busy=any(run.job.running for run in (last, trial) if run),
        backlog=backlog,
        collection=jobs.latest(database, link.sync.collection_kind),
        settings=link.sync.settings,
        callback=link.webhook and public_url_for(f"rbac_hooks.{directory.name}"),
        source=_(directory.label),
        streams=directory.streams,
        **frame,
    )


@blueprint.post("/sync")
@require(UPDATE_RBAC)
def start() -> Response:
    return _start(dry_run="dry_run" in request.form)


@blueprint.post("/confirm")
@require(UPDATE_RBAC)
def confirm() -> Response:
    """Pull again, with consent to disable the people whom the viewer was shown."""
    job = jobs.find(current().database, request.form.get("job", ""))
    run = _run(job) if job and job.kind == _link().sync.job_kind() else None
    if not (run and run.report and run.report.stopped):
        abort(404, _("That sync is not waiting for an answer."))
    return _start(consent=Consent(people=run.report.leavers))


def _start(*, dry_run: bool = False, consent: Consent | None = None) -> Response:
    link, viewer = _link(), current().user_id()

    def work(progress: jobs.Progress) -> Report:
        report = link.sync.pull(progress, dry_run=dry_run, consent=consent, started_by=viewer)
        if not dry_run:
            link.worker.wake()
        return report

    try:
        kind = link.sync.job_kind(dry_run=dry_run)
        jobs.start(current().database, kind, work, actor=viewer, exclusive=True)
    except jobs.AlreadyRunning as error:
        kit.flash(str(error), "warning")
    return redirect(url_for(".index", source=request.args.get("source") or None), 303)


def _chosen(among: Iterable[registry.Directory]) -> registry.Directory:
    """The one that the URL names, or else the first."""
    name = request.args.get("source")
    return kit.found(next((one for one in among if not name or one.name == name), None))


def _link() -> registry.DirectoryLink:
    links = registry.links(current())
    return links[_chosen(links)]


def _run(job: jobs.Job | None) -> Run | None:
    return Run(job, msgspec.convert(job.result, Report | None)) if job else None
