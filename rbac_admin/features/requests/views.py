"""The requests that wait for the viewer, and deciding one."""

from flask import Blueprint, abort, redirect, request, url_for
from werkzeug import Response

from rbac_admin.features.requests import approvers, briefing, giving_back, obstacles, rows
from rbac_admin.features.requests.facade import Requests
from rbac_admin.features.requests.forms import attempt, waiting_page
from rbac_admin.features.requests.records import AccessRequest, Request
from rbac_admin.guards.decorators import signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.times import length_in_words
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("requests", __name__, url_prefix="/requests")


class DecisionForm(kit.Form):
    reason = kit.ReasonField(
        validators=[],
        description=N_("Needed for a rejection. The person reads it, and the audit log keeps it."),
    )


@blueprint.get("")
@signed_in
def index() -> Response:
    return kit.render("rbac/requests/index.html", waiting=waiting_page(), in_words=length_in_words)


@blueprint.get("/show")
@signed_in
def show() -> Response:
    asked = _visible(request.args.get("id", type=int))
    if asked.is_by(kit.actor()):
        return redirect(url_for("rbac.asking.show", id=asked.id))
    return _page(asked, DecisionForm())


@blueprint.post("/decide")
@signed_in
def decide() -> Response:
    asked, form = _visible(request.form.get("request", type=int)), DecisionForm()

    def decision() -> AccessRequest:
        desk, seen = Requests("page"), request.form.get("revision", type=int)
        if request.form.get("decision") == "approve":
            return desk.approve(asked.id, kit.actor(), form.reason.data, seen_revision=seen)
        return desk.reject(asked.id, kit.actor(), form.reason.data)

    if request.form.get("decision") not in ("approve", "reject"):
        form.refuse(_("Choose Approve or Reject."))
    elif decided := attempt(decision, form):
        done = {
            "approved": _("The request was approved."),
            "pending": _("Your approval was recorded. The request needs one more."),
            "rejected": _("The request was rejected."),
        }
        kit.flash(done[decided.state])
        return redirect(url_for(".index"), 303)
    current().refresh()
    return _page(_visible(asked.id), form)


def _visible(id: int | None) -> Request:
    state = current().snapshot()
    found = rows.find(state, id)
    if found is None or not briefing.may_see(state, found, kit.actor()):
        abort(404, _("There is no such request, or it is not yours to decide."))
    return found


def _page(asked: Request, form: DecisionForm) -> Response:
    state, viewer = current().snapshot(), kit.actor()
    status = giving_back.statuses(state, [asked])[asked.id]
    deciding = status == "pending" and approvers.may_decide(state, viewer, asked)
    kit.load_users([viewer, asked.user_id, asked.decided_by, *(vote.user for vote in asked.votes)])
    return kit.render(
        "rbac/requests/show.html",
        asked=asked,
        status=status,
        form=form,
        revision=state.revision,
        in_words=length_in_words,
        length=approvers.length_of(state, asked) if deciding else asked.duration,
        brief=briefing.brief(state, asked, viewer) if deciding else None,
        obstacle=None if deciding else obstacles.obstacle(state, asked, viewer),
    )
