"""Asking for a role, and deciding. Any signed-in caller gets in; the request decides the rest."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta, Struct

from rbac_admin.api.endpoints import V1, Routes
from rbac_admin.api.errors import Refused
from rbac_admin.changes import fields
from rbac_admin.engine.durations import parsed, written
from rbac_admin.guards.decorators import signed_in
from rbac_admin.installation import current
from rbac_admin.support.errors import InvalidChange, InvalidCheck

if TYPE_CHECKING:
    from rbac_admin.features.requests import records
    from rbac_admin.features.requests.facade import Requests

Reason = Annotated[str, Meta(description="At most 1,000 characters. Kept in the audit log.")]
Duration = Annotated[str, Meta(examples=["8h"], description="A whole number and m, h or d.")]

routes = Routes()


class NewRequest(Struct, forbid_unknown_fields=True):
    role: str
    reason: Reason
    duration: Duration | None = None
    domain: Annotated[str | None, Meta(description="resource:id, or the name of a scope.")] = None


class Approval(Struct, forbid_unknown_fields=True):
    reason: Reason = ""
    seen_revision: Annotated[
        int | None, Meta(description="The revision at which the approver looked at the role.")
    ] = None


class Rejection(Struct, forbid_unknown_fields=True):
    reason: Reason


class RequestsQuery(Struct, forbid_unknown_fields=True):
    view: Annotated[
        Literal["all", "mine", "waiting"],
        Meta(description="The caller's own, those that wait for the caller, or both."),
    ] = "all"
    limit: Annotated[int, Meta(ge=1, le=1000)] = 100
    before: Annotated[int, Meta(ge=0, description="The last reply's next. 0 for the start.")] = 0


class AccessRequest(Struct):
    id: int
    user: str
    role: str
    state: Literal["pending", "approved", "rejected", "cancelled", "lapsed"]
    domain: str | None
    reason: str
    duration: str | None
    created: datetime
    approvers: tuple[str, ...]
    decided: datetime | None
    decided_by: str | None
    answer: str
    expires: datetime | None
    obstacle: Annotated[
        str | None,
        Meta(description="On the caller's own pending request: why nobody can approve it now."),
    ] = None


class RequestList(Struct):
    revision: int
    requests: list[AccessRequest]
    next: int | None


def _requests() -> "Requests":
    from rbac_admin.features.requests.facade import Requests

    return Requests("api")


def _sent(request: "records.AccessRequest") -> AccessRequest:
    return AccessRequest(**{**vars(request), "duration": written(request.duration)})


def _known(id: int) -> int:
    try:
        return _requests().get(id).id
    except InvalidCheck as error:
        raise Refused(404, str(error)) from None


@routes.add("GET", f"{V1}/requests", signed_in)
def list_requests(query: RequestsQuery) -> RequestList:
    """List the caller's requests and those that wait for the caller, newest first."""
    caller, revision = current().user_id(), current().snapshot().revision
    found = [] if query.view == "waiting" else _requests().made_by(caller)
    found += [] if query.view == "mine" else _requests().waiting_for(caller)
    left = [one for one in found if not query.before or one.id < query.before]
    shown = sorted(left, key=lambda one: -one.id)[: query.limit]
    following = shown[-1].id if len(left) > len(shown) else None
    return RequestList(revision, [_sent(one) for one in shown], following)


@routes.add("POST", f"{V1}/requests", signed_in)
def create_request(body: NewRequest) -> AccessRequest:
    """Ask for a role for oneself.

    It replaces the caller's waiting request for that role and domain.
    """
    try:
        duration = None if body.duration is None else parsed(fields.duration(body.duration))
    except InvalidChange as error:
        raise Refused(400, str(error), "duration") from None
    caller = current().user_id()
    return _sent(
        _requests().create(
            caller, body.role, reason=body.reason, duration=duration, domain=body.domain
        )
    )


@routes.add(
    "POST", f"{V1}/requests/<int:id>/approve", signed_in, conflicts=True, body_optional=True
)
def approve_request(id: int, body: Approval) -> AccessRequest:
    """Approve a request. The last approval gives the role."""

    caller, seen = current().user_id(), body.seen_revision
    return _sent(_requests().approve(_known(id), caller, body.reason, seen_revision=seen))


@routes.add("POST", f"{V1}/requests/<int:id>/reject", signed_in, conflicts=True)
def reject_request(id: int, body: Rejection) -> AccessRequest:
    """Reject a request."""
    return _sent(_requests().reject(_known(id), current().user_id(), body.reason))


@routes.add("POST", f"{V1}/requests/<int:id>/cancel", signed_in, conflicts=True)
def cancel_request(id: int) -> AccessRequest:
    """Withdraw one's own pending request."""
    return _sent(_requests().cancel(_known(id), current().user_id()))


@routes.add("POST", f"{V1}/requests/<int:id>/give-back", signed_in, conflicts=True)
def give_back_request(id: int) -> AccessRequest:
    """End now the access that one's own request gave."""
    return _sent(_requests().give_back(_known(id), current().user_id()))
