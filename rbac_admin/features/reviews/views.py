"""Access reviews for administrators: starting one, its progress, closing it, and its evidence."""

from collections.abc import Iterable
from functools import partial

from flask import Blueprint, abort, redirect, request, stream_with_context, url_for
from werkzeug import Response
from wtforms.validators import DataRequired, Length, Optional

from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.features.reviews import closing, item_rows, lists, starting, stored
from rbac_admin.features.reviews.evidence import as_rows, names_of, referral_reasons
from rbac_admin.features.reviews.facade import Reviews
from rbac_admin.features.reviews.records import Item, Review
from rbac_admin.features.reviews.since_start import with_changes
from rbac_admin.formats.csv_text import as_csv
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.shared.as_of import read_moment
from rbac_admin.store import jobs
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("reviews", __name__, url_prefix="/reviews")

_JOB = "review"
_BARS = 15
_EVIDENCE_LINES = 200


class StartForm(kit.Form):
    name = kit.TextField(N_("Name"), [DataRequired(), Length(max=200)])
    roles = kit.ManyPickerField(N_("Only these roles"), [Optional()], kind="role")
    system = kit.PickerField(N_("Only this system"), [Optional()], kind="system")
    department = kit.PickerField(
        N_("Only this department"),
        [Optional()],
        kind="department",
        description=N_("With those below it. Their memberships are reviewed too."),
    )
    due = kit.TextField(
        N_("Due"), [Optional()], description=N_("Reviewers are reminded before the day ends.")
    )


def _review(argument: str = "id") -> Review:
    with current().database.reading() as connection:
        return kit.found(stored.find_review(connection, request.args.get(argument, type=int)))


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    database = current().database
    job = jobs.find(database, kit.argument("job")) if kit.argument("job") else None
    job = job if job and job.kind == _JOB else None
    if job and job.status == "done":
        return redirect(url_for(".show", id=job.result), 303)
    found = kit.fetch_page(partial(lists.find_reviews, database, kit.argument("q")))
    return kit.render("rbac/reviews/index.html", reviews=found, job=job)


@blueprint.route("/start", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def start() -> Response:
    form = StartForm()
    if request.method == "GET" and "again" in request.args:
        earlier = _review("again")
        form = StartForm(name=earlier.name, **starting.choices_of(current(), earlier.id)._asdict())
    if form.validate_on_submit() and (started := _started(form)):
        return started
    return kit.render("rbac/reviews/start.html", form=form)


def _started(form: StartForm) -> Response | None:
    installation, actor, name = current(), kit.actor(), form.name.data
    choices = starting.Choices(
        form.roles.data, form.system.data or None, form.department.data or None
    )
    try:
        due = read_moment(form.due.data)
        starting.check(installation.snapshot(), choices, due)
    except InvalidChange as error:
        for problem in error.problems:
            form.refuse(problem.message, problem.place)
        return None
    except ValueError as error:
        form.refuse(str(error), "due")
        return None

    def work(progress: jobs.Progress) -> int:
        return starting.start(
            installation, name, choices, actor=actor, due=due, door="page", progress=progress
        ).id

    id = jobs.start(installation.database, _JOB, work, actor=actor, wait=1)
    if (job := jobs.find(installation.database, id)) and job.error:
        form.refuse(job.error)
        return None
    kit.mark_saved()
    return redirect(url_for(".index", job=id), 303)


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    review = _review()
    tally = partial(lists.tallies, current().database, review)
    tallies = kit.fetch_page(tally, _BARS)
    kit.load_users([review.started_by, review.closed_by, *(one.reviewer for one in tallies)])
    return kit.render("rbac/reviews/show.html", review=review, tallies=tallies)


@blueprint.get("/items")
@require(READ_RBAC)
def items() -> Response:
    review = _review()
    page = item_rows.page(review.id, kit.argument("reviewer") or None, kit.argument("state"))
    return kit.render("rbac/reviews/items.html", review=review, **page)


@blueprint.route("/close", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def close() -> Response:
    review, how = _review(), request.form.get("how")
    evidence_url = url_for(".evidence", id=review.id)
    if request.method == "GET":
        if review.closed:
            return redirect(evidence_url, 303)
        return kit.render("rbac/reviews/close.html", review=review)
    if how not in ("leave", "remove"):
        abort(400)
    actor, done = kit.actor(), _("The review is closed, and its evidence is sealed.")
    if how == "remove" and closing.removable(current().snapshot(), review.id, actor):
        return kit.save(
            lambda change: closing.fill(change, review.id, actor, remove_unanswered=True),
            done=done,
            to=evidence_url,
            confirm=kit.Confirm(
                _("Remove what nobody answered?"), _("Remove and close"), danger=True
            ),
        )
    closing.close(current(), review.id, actor, door="page")
    kit.flash(done)
    return redirect(evidence_url, 303)


@blueprint.get("/evidence")
@require(READ_RBAC)
def evidence() -> Response:
    review, state = _review(), current().snapshot()
    query = partial(lists.find_items, current().database, review=review.id)
    lines = kit.fetch_page(query, _EVIDENCE_LINES)
    if not review.closed:
        lines = lines.holding(with_changes(state, lines.items))
    names = names_of({review.started_by, review.closed_by, *_named(lines)})
    return kit.render(
        "rbac/reviews/evidence.html",
        review=review,
        lines=lines,
        names=names,
        referrals=referral_reasons(review),
        restored=query(0, 1, state="restored").total if review.closed else 0,
    )


def _named(lines: Iterable[Item]) -> Iterable[str | None]:
    for item in lines:
        yield from (item.user, item.decided_by, item.referred_by)
        yield from (*item.reviewers[:3], *item.people[:10])


@blueprint.get("/evidence.csv")
@require(READ_RBAC)
def download() -> Response:
    review = _review()
    rows = as_rows(review, Reviews().items(review.id))
    response = Response(stream_with_context(as_csv(rows)), mimetype="text/csv")
    response.headers.set("Content-Disposition", "attachment", filename=f"review-{review.id}.csv")
    return response
