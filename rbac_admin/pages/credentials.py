"""Confirming or resetting a user's credentials, in a host as well as standalone."""

from flask import Blueprint, redirect, request, url_for
from werkzeug import Response

from rbac_admin.accounts import credentials
from rbac_admin.decorators import require
from rbac_admin.engine.keys import UPDATE_RBAC, name_fault
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import suspended

blueprint = Blueprint("credentials", __name__, url_prefix="/credentials")


@blueprint.route("", methods=["GET", "POST"])
@require(UPDATE_RBAC)
def index() -> Response:
    state, user = current().snapshot(), request.args.get("user") or kit.actor()
    record = None if name_fault(user) else state.reader.holdings(user).user
    kit.found(user if record or user == kit.actor() else None)
    if request.method == "POST":
        suspended.carry_out(user, request.form.get("choice", ""))
        return redirect(url_for(".index", user=user), 303)
    return kit.render(
        "rbac/account/credentials.html",
        user=user,
        record=record,
        review=suspended.review_of(user),
        obstacle=credentials.obstacle(state, kit.actor(), user),
    )
