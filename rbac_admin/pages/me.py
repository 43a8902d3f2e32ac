"""One's own access. It needs no administrative permission, and shows nothing of anyone else's."""

from flask import Blueprint
from werkzeug import Response

from rbac_admin.guards.decorators import signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.shared.catalogue import searched
from rbac_admin.queries import user_access

blueprint = Blueprint("me", __name__, url_prefix="/me")

_PAGE_SIZE = 25


@blueprint.get("")
@signed_in
def index() -> Response:
    state, user = current().snapshot(), kit.found(current().user_id())
    subject = state.subject(user)
    keys = searched(state, user_access.keys_of(state, subject).possible, kit.argument("q"))
    page = kit.paginate(keys, _PAGE_SIZE)
    roles = [held for held in user_access.roles_of(state, subject) if held.assignment.active]
    return kit.render(
        "rbac/me/index.html",
        user=user,
        subject=subject,
        policy=state.policy,
        roles=kit.paginate(roles, _PAGE_SIZE, "roles"),
        rows=page.holding(user_access.access_to(state, subject, key) for key in page),
    )
