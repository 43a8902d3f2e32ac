"""One's own access. It needs no administrative permission, and shows nothing of anyone else's."""

from flask import Blueprint
from werkzeug import Response

from rbac_admin.decorators import signed_in
from rbac_admin.installation import current
from rbac_admin.pages import effective, kit

blueprint = Blueprint("me", __name__, url_prefix="/me")


@blueprint.get("")
@signed_in
def index() -> Response:
    state, user = current().snapshot(), kit.found(current().user_id())
    subject = state.subject(user)
    keys = effective.searched(state, effective.keys_of(state, subject).possible, kit.argument("q"))
    page = kit.paginate(keys, effective.PAGE_SIZE)
    roles = [held for held in effective.roles_of(state, subject) if held.assignment.active]
    return kit.render(
        "rbac/me/index.html",
        user=user,
        subject=subject,
        policy=state.policy,
        roles=kit.paginate(roles, effective.PAGE_SIZE, "roles"),
        rows=page.holding(effective.access_to(state, subject, key) for key in page),
    )
