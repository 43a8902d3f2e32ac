"""Import and export.

An upload is stored, and a job works out its preview; saving is a second job, bound to the revision
that was previewed. So no request waits on a long file, and no page carries one.
"""

from typing import Literal

import msgspec
from flask import Blueprint, abort, redirect, request, url_for
from msgspec.structs import replace
from werkzeug import Response
from wtforms import BooleanField, FileField

from rbac_admin.changes.export import export
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.features.people_import import dates, uploads
from rbac_admin.features.people_import.options import PeopleOptions
from rbac_admin.features.people_import.views import choices
from rbac_admin.features.people_import.views.outcomes import Outcome, UploadTask, carry_out
from rbac_admin.formats import encodings, policy_text
from rbac_admin.formats.csv_text import as_csv
from rbac_admin.formats.faults import size_text
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.store import jobs
from rbac_admin.support.i18n import N_, _, language

blueprint = Blueprint("transfer", __name__, url_prefix="/transfer")

_JOB_KIND = "upload"
# A small file is done by then, and its uploader never sees a progress bar.
_WAIT_SECONDS = 1.5
_MEDIA_TYPES = {"yaml": "application/yaml", "json": "application/json"}


class PeopleForm(kit.Form):
    file = FileField(N_("CSV or Excel file"))
    replace_departments = BooleanField(
        N_("Take people out of departments that their rows do not list")
    )
    replace_roles = BooleanField(
        N_("Take away roles that their rows do not list"),
        description=N_("Only roles given to the person, and not limited to a domain or objects."),
    )


class PolicyForm(kit.Form):
    file = FileField(N_("YAML or JSON file"))
    prune = BooleanField(
        N_("Also remove what the file lacks"),
        description=N_("Only within the sections that the file has."),
    )


class SaveForm(kit.Form):
    confirmed = BooleanField(N_("I have checked who loses access"))
    reason = kit.ReasonField()


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    return _index(PeopleForm(), PolicyForm())


def _index(people: PeopleForm, policy: PolicyForm) -> Response:
    installation = current()
    job = jobs.latest(installation.database, _JOB_KIND, actor=kit.actor())
    outcome = _outcome(job) if job else None
    return kit.render(
        "rbac/transfer/index.html",
        people=people,
        policy=policy,
        job=job,
        outcome=outcome,
        waiting=outcome and uploads.is_kept(installation.database, outcome.task.upload),
        limit=size_text(installation.settings.max_file_bytes),
        zone=installation.settings.timezone.key,
    )


@blueprint.get("/policy.<any(yaml, json):syntax>")
@require(READ_RBAC)
def download(syntax: str) -> Response:
    content = policy_text.WRITERS[syntax](export(current().snapshot()))
    return _attachment(content, f"policy.{syntax}", _MEDIA_TYPES[syntax])


@blueprint.get("/policy.schema.json")
@require(READ_RBAC)
def schema() -> Response:
    return _attachment(
        policy_text.as_json(policy_text.json_schema()), "policy.schema.json", "application/json"
    )


@blueprint.get("/people-sample.csv")
@require(READ_RBAC)
def sample() -> Response:
    """A sample people file. Its roles are empty, so that trying it out gives nobody a role."""
    rows = [
        ("id", "name", "email", "departments", "leads", "roles", "enabled", "roles_expire"),
        ("sample-1", _("Sample Person"), "one@example.com", _("Company/Sales"), "", "", "yes", ""),
        (
            "sample-2",
            _("Sample Leader"),
            "two@example.com",
            *[_("Company/Sales")] * 2,
            "",
            "yes",
            "",
        ),
    ]
    return _attachment(b"".join(as_csv(rows)), "people-sample.csv", "text/csv")


def _attachment(content: bytes, filename: str, media_type: str) -> Response:
    response = Response(content, mimetype=media_type)
    response.headers.set("Content-Disposition", "attachment", filename=filename)
    return response


@blueprint.post("/<any(people, policy):kind>")
@require(READ_RBAC, UPDATE_RBAC)
@kit.accepts_files
def upload(kind: Literal["people", "policy"]) -> Response:
    people, policy = PeopleForm(), PolicyForm()
    file = kit.uploaded("file")
    if file is None:
        (people if kind == "people" else policy).refuse(_("Choose a file."), "file")
        return _index(people, policy)
    options = PeopleOptions(
        replace_departments=people.replace_departments.data, replace_roles=people.replace_roles.data
    )
    stored = uploads.keep(current().database, file.content)
    return _start(UploadTask(kind, stored, file.filename[:200], options, policy.prune.data))


@blueprint.get("/review")
@require(READ_RBAC, UPDATE_RBAC)
def review() -> Response:
    job = _own_job()
    outcome = _outcome(job)
    return _review(job, SaveForm(reason=outcome.reason if outcome else ""))


def _review(job: jobs.Job, form: SaveForm) -> Response:
    outcome = _outcome(job)
    return kit.render(
        "rbac/transfer/review.html",
        job=job,
        outcome=outcome,
        problems=kit.paginate(outcome.problems if outcome else [], 100),
        form=form,
        reword=outcome and _needs_rewording(outcome),
        uses=choices.uses(),
        encodings={name: name for name in encodings.OFFERED},
        date_orders={order: dates.order_name(order) for order in dates.ORDERS},
    )


def _needs_rewording(outcome: Outcome) -> bool:
    """Whether the job wrote its texts in another language, and can be run again in this one."""
    is_foreign = outcome.language not in ("", language.get())
    return is_foreign and uploads.is_kept(current().database, outcome.task.upload)


@blueprint.post("/again")
@require(READ_RBAC, UPDATE_RBAC)
def again() -> Response:
    """Preview the same file with other options. Those that are not posted stay as they were."""
    outcome, form = kit.found(_outcome(_own_job())), request.form
    try:
        options = choices.posted(outcome.task.options, outcome.reading, form)
    except (ValueError, msgspec.ValidationError):
        abort(400)
    task = replace(outcome.task, options=options)
    if "switches" in form:  # A box that is not ticked is not sent.
        task = replace(task, prune="prune" in form)
    if "forget" in form:
        task = replace(task, recalled=False)
    if (options.sheet, options.header_row) != (
        outcome.task.options.sheet,
        outcome.task.options.header_row,
    ):
        task = replace(task, headings_key="")
    return _start(task)


@blueprint.post("/save")
@require(READ_RBAC, UPDATE_RBAC)
def save() -> Response:
    job, form = _own_job(), SaveForm()
    outcome = _outcome(job)
    if outcome and outcome.state == "saved":
        return redirect(url_for(".review", job=job.id), 303)
    if outcome is None or outcome.state != "preview":
        abort(409, _("Only a file that has been previewed can be saved."))
    if not form.validate_on_submit():
        return _review(job, form)
    if outcome.concerns and not form.confirmed.data:
        form.refuse(_("Confirm that these people are to lose access."), "confirmed")
        return _review(job, form)
    return _start(outcome.task, previewed=outcome.revision, reason=form.reason.data)


@blueprint.post("/cancel")
@require(READ_RBAC, UPDATE_RBAC)
def cancel() -> Response:
    job = _own_job()
    if outcome := _outcome(job):
        uploads.discard(current().database, outcome.task.upload)
    return redirect(url_for(".index"), 303)


def _start(task: UploadTask, *, previewed: int | None = None, reason: str = "") -> Response:
    actor = kit.actor()
    job_id = jobs.start(
        current().database,
        _JOB_KIND,
        lambda progress: carry_out(task, actor, progress, previewed=previewed, reason=reason),
        actor=actor,
        wait=_WAIT_SECONDS,
    )
    return redirect(url_for(".review", job=job_id), 303)


def _own_job() -> jobs.Job:
    job = jobs.find(current().database, request.values.get("job", ""))
    if job is None or job.kind != _JOB_KIND or job.actor != kit.actor():
        abort(404, _("This upload is someone else's, or is no longer kept."))
    return job


def _outcome(job: jobs.Job) -> Outcome | None:
    if not job.result:
        return None
    outcome = msgspec.convert(job.result, Outcome)
    # Back, or a second click, leads to a preview of a file that another job has saved since.
    revision = uploads.saved_as(current().database, outcome.task.upload)
    if revision and outcome.state != "saved":
        return Outcome(outcome.task, "saved", revision)
    return outcome
