"""Everyone's requests, for those who may read the policy."""

from functools import partial
from typing import get_args

from flask import Blueprint
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.features.requests import giving_back, rows
from rbac_admin.features.requests.records import State
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.times import length_in_words

blueprint = Blueprint("all_requests", __name__, url_prefix="/requests/all")


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    state, chosen = current().snapshot(), kit.argument("state")
    status = chosen if chosen in get_args(State) else ""
    page = kit.fetch_page(partial(rows.search, state, kit.argument("q"), status))
    kit.load_users(one.user_id for one in page)
    return kit.render(
        "rbac/requests/all.html",
        page=page,
        statuses=giving_back.statuses(state, page),
        in_words=length_in_words,
    )
