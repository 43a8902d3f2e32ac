"""Confirming or resetting a user's credentials, in a host as well as standalone."""

from flask import Blueprint, redirect, request, url_for
from werkzeug import Response

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import UPDATE_RBAC, name_fault
from rbac_admin.features.accounts import credentials, suspended
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.notices import flash
from rbac_admin.support.errors import (
    ConflictError,
    EscalationError,
    InvalidChange,
    LockoutError,
    NotAllowed,
)
from rbac_admin.support.i18n import _

blueprint = Blueprint("credentials", __name__, url_prefix="/credentials")


@blueprint.route("", methods=["GET", "POST"])
@require(UPDATE_RBAC)
def index() -> Response:
    state, user = current().snapshot(), request.args.get("user") or kit.actor()
    record = None if name_fault(user) else state.reader.holdings(user).user
    kit.found(user if record or user == kit.actor() else None)
    if request.method == "POST":
        carry_out(user, request.form.get("choice", ""))
        return redirect(url_for(".index", user=user), 303)
    obstacle = credentials.obstacle(state, kit.actor(), user)
    if kit.argument("step") == "reset" and not obstacle:
        return kit.render("rbac/account/reset.html", user=user)
    return kit.render(
        "rbac/account/credentials.html",
        user=user,
        record=record,
        review=suspended.report_on(current(), state, user),
        obstacle=obstacle,
    )


@blueprint.get("/suspended")
@require(UPDATE_RBAC)
def everyone() -> Response:
    found = suspended.suspended_now(current(), current().snapshot())
    page = kit.paginate(list(found.items()))
    kit.load_users(id for user, excess in page for id in (user, excess.set_by))
    return kit.render("rbac/account/suspended.html", people=page)


_REFUSALS = (ConflictError, EscalationError, InvalidChange, LockoutError, NotAllowed)


def settle(change: Transaction) -> None:
    """Once the change is saved, confirm or reset the credentials that it suspended, as chosen."""
    for user, warning in change.suspended.items():
        # A repeated preview posts the earlier choice too, so take the last value.
        choice = ["", *request.form.getlist(f"_credentials:{user}")][-1]
        if not carry_out(user, choice):
            flash(warning, "warning")


def carry_out(user: str, choice: str) -> bool:
    """Act on ``reset`` or ``confirm:SEEN``, and flash the outcome. False for any other choice."""
    actor = current().user_id()
    action, _colon, seen = choice.partition(":")
    if actor is None or action not in ("confirm", "reset"):
        return False
    try:
        if action == "confirm":
            suspended.confirm(current(), user, seen, actor=actor)
            flash(_("The credentials of %(user)s are confirmed.", user=user))
        else:
            suspended.reset(current(), user, actor=actor)
            flash(_("Every credential of %(user)s has ended. Give them a new one.", user=user))
    except _REFUSALS as error:
        flash(str(error), "danger")
    return True
