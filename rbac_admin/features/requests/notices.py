"""The notices of a new request, of its decision, and of one that gets none."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial

from rbac_admin.engine.durations import written
from rbac_admin.feature import Reminder
from rbac_admin.features.notifications.notices import Kind, Notice
from rbac_admin.features.requests import approvers, obstacles, rows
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
_BLOCKED = Kind(
    "request.blocked",
    N_("Cannot be approved: %(access)s"),
    N_("The request of %(user)s for %(access)s cannot be approved now. Its page says why."),
    holders=("user",),
)
_LAPSED = Kind(
    "request.lapsed",
    N_("Lapsed: %(access)s"),
    N_("The request of %(user)s for %(access)s has lapsed after seven days undecided."),
    holders=("user",),
)
# How late a lapse is still told, if no worker ran at the time.
_LAPSE_TOLD_FOR = timedelta(days=7)


def notice_of(state: PolicyState, request: Request) -> Notice:
    """The notice for a request that was just made, approved or rejected."""
    about = _about(request)
    if request.state == "pending":
        kind = _CREATED if request.duration else _CREATED_FOR_GOOD
        people = approvers.to_be_told(state, request)
        return kind.to(people, f"/requests/show?id={request.id}", **about)
    decision: dict[str, object] = {"by": f"user:{request.decided_by}", "answer": request.answer}
    if request.state != "approved":
        return _to_asker(_REJECTED, request, **decision)
    kind = _APPROVED if request.expires else _APPROVED_FOR_GOOD
    return _to_asker(kind, request, **decision, expires=request.expires)


def due_reminders(state: PolicyState) -> Iterator[Reminder]:
    """Tell the requester, once each, that a request cannot be approved and that it has lapsed."""
    for request in rows.pending(state):
        once = _BLOCKED.name, request.id, request.created
        yield Reminder(once, request.lapses, partial(_if_blocked, state, request))
    for request in rows.lapsed_since(state, state.now() - _LAPSE_TOLD_FOR):
        once = _LAPSED.name, request.id, request.created
        yield Reminder(once, request.lapses + _LAPSE_TOLD_FOR, partial(_to_asker, _LAPSED, request))


def _if_blocked(state: PolicyState, request: Request) -> Notice | None:
    # A request that is newer than the state may name what the state lacks.
    if request.revision <= state.revision and obstacles.obstacle(state, request, request.user_id):
        return _to_asker(_BLOCKED, request)
    return None


def _to_asker(kind: Kind, request: Request, **more: object) -> Notice:
    path = f"/me/requests/show?id={request.id}"
    return kind.to([request.user_id], path, **_about(request), **more)


def _about(request: Request) -> dict[str, object]:
    return {
        "request": request.id,
        "user": request.holder,
        "role": request.role,
        "domain": request.domain,
        "access": f"{request.role} ({request.domain})" if request.domain else request.role,
        "duration": written(request.duration),
        "reason": request.reason,
    }
