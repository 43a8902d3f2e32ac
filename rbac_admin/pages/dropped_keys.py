"""Taking a key off the overview's list of those that routes no longer name."""

from flask import Blueprint, redirect, request, url_for
from werkzeug import Response

from rbac_admin.decorators import require
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.i18n import _
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.shared import leftovers
from rbac_admin.store import route_keys

blueprint = Blueprint("dropped_keys", __name__)


@blueprint.post("/attention/keep")
@require(READ_RBAC, UPDATE_RBAC)
def keep() -> Response:
    """For a key that the code still asks about, though no guard names it."""
    key = request.form.get("key", "")
    if key in leftovers.dropped_keys():
        route_keys.forget(current().database, current().app.name, key)
        kit.flash(_("%(key)s is off the list. Its rules are unchanged.", key=key))
    return redirect(url_for("rbac.overview.index"), 303)
