"""Two roles side by side."""

from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.engine.subject import holder_subject
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.roles.base import blueprint
from rbac_admin.pages.shared.compared_keys import compared_keys


@blueprint.get("/compare")
@require(READ_RBAC)
def compare() -> Response:
    """The roles of the arguments ``name`` and ``with``. Until both are found, it asks for them."""
    state = current().snapshot()
    roles = [state.policy.roles.get(kit.chosen(name, "role")) for name in ("name", "with")]
    subjects = [holder_subject(state.policy, role.target) for role in roles if role]
    keys = compared_keys(state, *subjects) if all(roles) else None
    return kit.render("rbac/roles/compare.html", roles=roles, keys=keys)
