"""For each key, how often the old check and ours agreed, who would lose or gain, and why."""

from flask import Blueprint, url_for
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.features.denials import why
from rbac_admin.features.shadow.feature import Shadow
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.support.i18n import _

blueprint = Blueprint("shadow", __name__, url_prefix="/shadow")

_KEYS_AT_ONCE = 15


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    shadow, key = Shadow.of(current()), kit.argument("permission").strip()
    totals = [total for total in shadow.totals.by_key() if key in ("", total.key)]
    return kit.render(
        "rbac/shadow/index.html",
        totals=kit.paginate(totals, _KEYS_AT_ONCE),
        differences=why.page_of(shadow.differences, kit.chosen("user", "user"), key),
    )


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    trail = [(_("Overview"), url_for("rbac.overview.index")), (_("Shadow"), url_for(".index"))]
    return why.explained(Shadow.of(current()).differences, trail=trail, in_shadow=True)
