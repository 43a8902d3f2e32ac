"""Why a request cannot be approved as things stand, in words that the viewer may read."""

from itertools import islice

from rbac_admin.engine.keys import quoted
from rbac_admin.engine.records import Assignment
from rbac_admin.features.requests import approvers
from rbac_admin.features.requests.records import Request
from rbac_admin.features.requests.trial import preloaded
from rbac_admin.features.separations.guard import objection as separations_objection
from rbac_admin.installation import current
from rbac_admin.owners.delegations import lasts_as_long
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import NotAllowed, SeparationError
from rbac_admin.support.i18n import _


def obstacle(state: PolicyState, request: Request, viewer: str) -> str | None:
    """Why the request would wait in vain. None if it is not pending."""
    if request.state_at(state.now()) != "pending":
        return None
    state = preloaded(state, [request.user_id])
    found = refusal(state, request, viewer)
    return str(found) if found else too_few_approvers(state, request)


def refusal(
    state: PolicyState, request: Request, viewer: str
) -> NotAllowed | SeparationError | None:
    """What any approval would raise."""
    user = request.user_id
    if not approvers.is_eligible(state, request) or current().people.has_left(state, user):
        if viewer == user:
            return NotAllowed(_("You may no longer ask for this role."))
        return NotAllowed(_("This person may no longer ask for this role."))
    if not state.policy.roles[request.role].enabled:
        role = quoted(request.role)
        return NotAllowed(_("The role %(role)s is disabled, so it gives nothing.", role=role))
    wanted = approvers.assignment_for(state, request)
    if approvers.outlasting(state, wanted):
        return None
    if shortens := shortening(state, wanted):
        return shortens
    objection = separations_objection(state, wanted, viewer)
    return SeparationError(objection) if objection else None


def shortening(state: PolicyState, wanted: Assignment) -> NotAllowed | None:
    """Keeping the later end instead would switch on more than was asked for."""
    off = approvers.switched_off(state, wanted)
    if off is None or lasts_as_long(wanted.expires, off.expires):
        return None
    return NotAllowed(
        _(
            "This role was given already for longer, and is switched off. The request would "
            "shorten that, so an owner or an administrator has to switch it on or remove it."
        )
    )


def too_few_approvers(state: PolicyState, request: Request) -> str | None:
    needed = approvers.votes_needed(state, request)
    able = len(list(islice(approvers.deciders(state, request), needed)))
    if not able:
        return _("Nobody can answer this request. An administrator has to name an owner.")
    if able < needed:
        return _(
            "This request needs two approvals, and only one person can give one. An administrator "
            "has to name another owner."
        )
    return None
