"""Asking for a role, and following one's own request."""

from datetime import timedelta

from flask import Blueprint, abort, redirect, request, url_for
from werkzeug import Response
from wtforms import SelectField
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes import fields
from rbac_admin.engine.durations import parsed, written
from rbac_admin.engine.records import Role
from rbac_admin.features.requests import approvers, giving_back, obstacles, offers, rows, steps
from rbac_admin.features.requests.facade import Requests
from rbac_admin.features.requests.forms import attempt
from rbac_admin.features.requests.records import Request
from rbac_admin.guards.decorators import signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.times import length_in_words
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("asking", __name__, url_prefix="/me/requests")

_LENGTHS = [parsed(text) for text in ("1h", "4h", "8h", "1d", "7d", "30d", "90d")]
_USUAL_LENGTH = timedelta(days=1)
_NO_END = "never"
# How long an open page polls for the answer. Polling for ever would keep its session alive.
_WATCHED_FOR = timedelta(minutes=30)


class AskForm(kit.Form):
    reason = kit.ReasonField(
        N_("Why do you need it?"),
        validators=[DataRequired(N_("Say why you need it."))],
        description=N_("Whoever decides reads this. It is kept in the audit log."),
    )
    duration = SelectField(N_("For how long"), description=N_("The time starts when you get it."))
    domain = kit.TextField(
        N_("Only in this domain"),
        [Optional()],
        description=N_("Where it holds: a scope, or one thing such as app:billing."),
    )


def _form_for(role: Role, domain: str | None) -> AskForm:
    longest = role.longest
    lengths = [*(n for n in _LENGTHS if not longest or n < longest), *filter(None, [longest])]
    form = AskForm(duration=written(min(lengths[-1], _USUAL_LENGTH)), domain=domain)
    form.duration.choices = [(written(length), length_in_words(length)) for length in lengths]
    form.duration.choices += [] if longest else [(_NO_END, _("With no end"))]
    return form


@blueprint.route("/new", methods=["GET", "POST"])
@signed_in
def ask() -> Response:
    state, user = current().snapshot(), kit.actor()
    name, domain = request.args.get("role", ""), _domain(request.args.get("domain"))
    if not steps.may_ask(state, user, name, domain):
        abort(404, _("This is not a role that you may ask for."))
    role = state.policy.roles[name]
    form = _form_for(role, domain)
    back = kit.local_url(request.args.get("next"))
    back = back if back and len(back) <= offers.MAX_RETURN else None
    chosen = form.duration.data if form.duration.data in dict(form.duration.choices) else _NO_END
    length = None if chosen == _NO_END else parsed(chosen)
    if form.validate_on_submit() and (
        made := attempt(
            lambda: Requests("page", back).create(
                user,
                name,
                reason=form.reason.data,
                duration=length,
                domain=domain or form.domain.data or None,
            ),
            form,
        )
    ):
        kit.mark_saved()
        if made.state != "approved":
            return redirect(url_for(".show", id=made.id), 303)
        if not back:
            kit.flash(_("You now have the role %(role)s.", role=name))
        return redirect(back or url_for("rbac.me.index"), 303)
    others = dict.fromkeys(request.args.getlist("other")[:10])
    waiting = (r for r in rows.pending(state, user) if (r.role, r.domain) == (name, domain))
    return kit.render(
        "rbac/requests/ask.html",
        form=form,
        role=role,
        domain=domain,
        back=back,
        keys=offers.keys_of_roles(state, [name])[name],
        held=offers.held_by(state, user).get(offers.Offer(name, domain)),
        waiting=next(waiting, None),
        obstacle=obstacles.refusal(state, steps.drafted(state, user, name, domain, length), user),
        others=[o for o in others if o != name and steps.may_ask(state, user, o, domain)],
    )


def _domain(text: str | None) -> str | None:
    try:
        return fields.limit(text or None)
    except InvalidChange:
        abort(404, _("This is not a role that you may ask for."))


def _own(id: int | None) -> Request:
    found = rows.find(current().snapshot(), id)
    if found is None or not found.is_by(kit.actor()):
        abort(404, _("You have no such request."))
    return found


@blueprint.get("/show")
@signed_in
def show() -> Response:
    state, asked = current().snapshot(), _own(request.args.get("id", type=int))
    status = giving_back.statuses(state, [asked])[asked.id]
    watching = status == "pending" and state.now() < asked.created + _WATCHED_FOR
    if "watch" in request.args and "HX-Request" in request.headers:
        onward = (status == "approved" and asked.return_to) or url_for(".show", id=asked.id)
        return Response(status=204, headers={} if watching else {"HX-Redirect": onward})
    returnable = giving_back.returnable(state, asked.user_id) if status == "approved" else {}
    returned = returnable.get(asked.id)
    if returned and "give_back" in request.args:
        return kit.render("rbac/requests/give_back.html", asked=asked, left=returned.left)
    role = state.policy.roles.get(asked.role)
    kit.load_users([asked.user_id, asked.decided_by, *(vote.user for vote in asked.votes)])
    return kit.render(
        "rbac/requests/own.html",
        asked=asked,
        status=status,
        watching=watching,
        holds=offers.Offer(asked.role, asked.domain) in offers.held_by(state, asked.user_id),
        votes=approvers.counting_votes(state, asked) if status == "pending" else asked.votes,
        in_words=length_in_words,
        obstacle=obstacles.obstacle(state, asked, asked.user_id),
        disabled=role is not None and not role.enabled,
        can_give_back=returned is not None,
        can_ask=steps.may_ask(state, asked.user_id, asked.role, asked.domain),
    )


@blueprint.post("/cancel")
@signed_in
def cancel() -> Response:
    asked = _own(request.form.get("request", type=int))
    if attempt(lambda: Requests("page").cancel(asked.id, kit.actor())):
        kit.flash(_("The request was cancelled."))
    return redirect(url_for("rbac.me.index"), 303)


@blueprint.post("/give-back")
@signed_in
def give_back() -> Response:
    asked = _own(request.form.get("request", type=int))
    if attempt(lambda: Requests("page").give_back(asked.id, kit.actor())):
        kit.flash(_("You gave back what your request for %(role)s gave.", role=asked.role))
    return redirect(url_for("rbac.me.index"), 303)
