"""The notices of a new request and of its decision."""

from rbac_admin.engine.durations import written
from rbac_admin.features.notifications.notices import Kind, Notice
from rbac_admin.features.requests import approvers
from rbac_admin.features.requests.records import Request
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import N_

_ASKS = N_("%(user)s asks for %(access)s")
_CREATED = Kind(
    "request.created",
    _ASKS,
    N_("%(user)s asks for %(access)s for %(duration)s. The reason: %(reason)s"),
    holders=("user",),
)
_CREATED_FOR_GOOD = Kind(
    "request.created",
    _ASKS,
    N_("%(user)s asks for %(access)s with no end. The reason: %(reason)s"),
    holders=("user",),
)
_IS_APPROVED = N_("Approved: %(access)s")
_APPROVED = Kind(
    "request.approved",
    _IS_APPROVED,
    N_("%(user)s now has %(access)s, until %(expires)s."),
    holders=("user",),
    times=("expires",),
)
_APPROVED_FOR_GOOD = Kind(
    "request.approved",
    _IS_APPROVED,
    N_("%(user)s now has %(access)s, with no end."),
    holders=("user",),
)
_REJECTED = Kind(
    "request.rejected",
    N_("Rejected: %(access)s"),
    N_("%(by)s rejected the request of %(user)s for %(access)s. The reason: %(answer)s"),
    holders=("user", "by"),
)


def notice_of(state: PolicyState, request: Request) -> Notice:
    """The notice for a request that was just made, approved or rejected."""
    about: dict[str, object] = {
        "request": request.id,
        "user": request.holder,
        "role": request.role,
        "domain": request.domain,
        "access": f"{request.role} ({request.domain})" if request.domain else request.role,
        "duration": written(request.duration),
        "reason": request.reason,
    }
    if request.state == "pending":
        kind = _CREATED if request.duration else _CREATED_FOR_GOOD
        people = approvers.to_be_told(state, request)
        return kind.to(people, f"/requests/show?id={request.id}", **about)
    about |= {"by": f"user:{request.decided_by}", "answer": request.answer}
    kind = _REJECTED
    if request.state == "approved":
        kind = _APPROVED if request.expires else _APPROVED_FOR_GOOD
        about["expires"] = request.expires
    return kind.to([request.user_id], f"/me/requests/show?id={request.id}", **about)
