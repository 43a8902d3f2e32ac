"""May this user do that? By key, by method and path, in batches, and for nginx."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, get_args
from urllib.parse import quote

import msgspec
from flask import Response, current_app, has_request_context
from msgspec import UNSET, Meta, Struct, UnsetType

from rbac_admin.api.auth import this_request
from rbac_admin.api.endpoints import V1, Routes
from rbac_admin.api.errors import Refused
from rbac_admin.engine.explain import Finding
from rbac_admin.engine.keys import CHECK_RBAC, MAX_LENGTH, READ_RBAC, key_fault
from rbac_admin.engine.resolver import Reason
from rbac_admin.feature import DeniedCheck
from rbac_admin.guards.decorators import require, signed_in
from rbac_admin.guards.refusals import refuse
from rbac_admin.guards.reporting import report_denial
from rbac_admin.installation import current, current_state
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidCheck

Name = Annotated[str, Meta(min_length=1, max_length=MAX_LENGTH)]
Domain = Annotated[str, Meta(max_length=2 * MAX_LENGTH + 1)]
Domains = Annotated[
    Domain | int | list[Domain | int] | None,
    Meta(description="resource:id, or a list: the whole ancestry of one thing."),
]

_NO_ROUTE = "No URL permission matches this method and path, or the path is ambiguous."

_REFERENCE = "rbac_admin.reference"

routes = Routes()


class OwnCheck(Struct, forbid_unknown_fields=True, kw_only=True):
    """Names either a permission, or a method and a path."""

    permission: Annotated[str, Meta(examples=[READ_RBAC])] | None = None
    method: Name | None = None
    path: Annotated[str, Meta(max_length=8192, description="As sent, still encoded.")] | None = None
    domain: Domains = None
    object: Annotated[
        Name | int | dict[str, Any] | None, Meta(description="An id, or the object's fields.")
    ] = None
    any_object: Annotated[
        bool, Meta(description="Instead of object: it is enough that some object could be allowed.")
    ] = False


class Check(OwnCheck):
    """Names either a permission, or a method and a path."""

    user: Annotated[Name | int | None, Meta(description="null is someone who is not signed in.")]
    explain: Annotated[bool, Meta(description="Needs read:rbac.")] = False


class OwnBatch(Struct, forbid_unknown_fields=True):
    checks: list[OwnCheck]


class Batch(Struct, forbid_unknown_fields=True):
    checks: list[Check]


class Answer(Struct, frozen=True):
    """Only allowed and reason are there unless the check asked to explain."""

    allowed: bool
    reason: Literal[Reason, "no_route"]
    message: str | UnsetType = UNSET
    permission: str | UnsetType | None = UNSET
    path: tuple[str, ...] | UnsetType = UNSET
    rules: tuple[Finding, ...] | UnsetType = UNSET
    lost: tuple[Finding, ...] | UnsetType = UNSET
    lapsed: tuple[Finding, ...] | UnsetType = UNSET
    domains: tuple[str, ...] | UnsetType = UNSET


class Answers(Struct):
    results: list[Answer]


class AuthorizeQuery(Struct, forbid_unknown_fields=True):
    domain: Annotated[Domain, Meta(description="The domain that this site belongs to.")] = ""


_PLAIN: dict[tuple[bool, str], Answer] = {
    (allowed, reason): Answer(allowed, reason)
    for reason in get_args(Reason)
    for allowed in (True, False)
}


@require(READ_RBAC)
def _refusal_to_explain() -> Response | None:
    return None


@routes.add("POST", f"{V1}/check", require(CHECK_RBAC), reply=Answer)
def check(body: Check) -> Answer | Response:
    """Check one permission.

    A denial is a 200.
    """
    return (body.explain and _refusal_to_explain()) or answer_to(current_state(), body)


@routes.add("POST", f"{V1}/checks", require(CHECK_RBAC), reply=Answers)
def checks(body: Batch) -> Answers | Response:
    """Check many permissions.

    The results are in the order of the checks, and all from one revision of the policy.
    """
    limit_batch(len(body.checks), "checks")
    if any(each.explain for each in body.checks) and (refusal := _refusal_to_explain()):
        return refusal
    state = current_state()
    state.preload([str(each.user) for each in body.checks if each.user is not None])
    return _answers(answer_to(state, each) for each in body.checks)


@routes.add("POST", f"{V1}/me/checks", signed_in)
def own_checks(body: OwnBatch) -> Answers:
    """Check many permissions of the caller's.

    It is for drawing buttons, so a no is not recorded as a denial, nor a yes as a use.
    """
    limit_batch(len(body.checks), "checks")
    state, user = current_state(), current().user_id()
    return _answers(_own_answer(state, user, each) for each in body.checks)


def _own_answer(state: PolicyState, user: str | None, asked: OwnCheck) -> Answer:
    if (key := _key_of(state, asked)) is None:
        return Answer(False, "no_route")
    _refuse_malformed(state, key)
    allowed, reason = state.decide(user, key, asked.domain, _object_of(asked), asked.any_object)
    # Otherwise anyone who signs in could find out what each of the host's rows is inside.
    return _PLAIN[allowed, "no_rule" if reason == "outside_domain" else reason]


def _answers(each: Iterable[Answer]) -> Answers:
    results: list[Answer] = []
    try:
        for answer in each:
            results.append(answer)
    except InvalidCheck as error:
        raise Refused(400, str(error), f"checks[{len(results)}]") from None
    return Answers(results)


_ORIGINAL = [
    {"name": name, "in": "header", "required": True, "schema": {"type": "string", "minLength": 1}}
    for name in ("X-Original-Method", "X-Original-URI")
]


@routes.add("GET", f"{V1}/authorize", signed_in, reply=None, openapi={"parameters": _ORIGINAL})
def authorize(query: AuthorizeQuery) -> Response:
    """Answer nginx's auth_request.

    204 if the caller holds the URL permission of the original request, else 401 or 403.
    """
    method, uri = (this_request().headers.get(str(header["name"])) for header in _ORIGINAL)
    if not method or not uri:
        raise Refused(400, "Send the headers X-Original-Method and X-Original-URI.")
    user = current().user_id()
    assert user is not None
    # WSGI reads headers as Latin-1, while clients that do not escape a path send UTF-8.
    path = uri.encode("latin-1", "replace").decode(errors="surrogateescape")
    asked = Check(user, method=method, path=path, domain=query.domain)
    answer = answer_to(current_state(), asked)
    if answer.allowed:
        return Response(status=204, headers={"X-RBAC-User": quote(user, safe="@")})
    detail = _NO_ROUTE if answer.reason == "no_route" else "You may not make this request."
    reference = this_request().environ.get(_REFERENCE)
    return current_app.make_response(refuse(403, detail, reason=answer.reason, reference=reference))


def limit_batch(size: int, place: str) -> None:
    if size > (limit := current().settings.max_batch):
        message = f"{size:,} is more than the limit of {limit:,} in a batch (RBAC_MAX_BATCH)."
        raise Refused(400, message, place)


def comparable(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A list or an object equals no value. Left out, it is uncertain, so a deny still applies."""
    return {name: value for name, value in fields.items() if not isinstance(value, dict | list)}


def decide(
    state: PolicyState,
    user: str | None,
    key: str,
    domain: object,
    obj: object,
    any_object: bool = False,
    *,
    is_use: bool,
) -> tuple[bool, Reason]:
    """With ``is_use``, an allowed key counts as used."""
    _refuse_malformed(state, key)
    installation = current()
    answer = installation.decide(state, user, key, domain, obj, any_object, is_use)
    if not answer[0]:
        check = DeniedCheck(key, domain, obj, any_object)
        _note_reference(report_denial(installation, state, user, check, answer[1]))
    return answer


def _note_reference(reference: str | None) -> None:
    """For ``authorize``, the one check whose denial is a 403."""
    if reference and has_request_context():
        this_request().environ[_REFERENCE] = reference


def _refuse_malformed(state: PolicyState, key: str) -> None:
    if key not in state.policy.permissions and (fault := key_fault(key)):
        raise InvalidCheck(fault)


def _key_of(state: PolicyState, asked: OwnCheck) -> str | None:
    """None for a path that matches no permission."""
    if asked.any_object and asked.object is not None:
        raise InvalidCheck("Give object or any_object, not both.")
    if asked.permission is not None and asked.method is None and asked.path is None:
        return asked.permission
    if asked.permission is not None or asked.method is None or asked.path is None:
        raise InvalidCheck("Give either permission, or both method and path.")
    return state.policy.router.key_for(asked.method, asked.path)


def _object_of(asked: OwnCheck) -> object:
    return comparable(asked.object) if type(asked.object) is dict else asked.object


def answer_to(state: PolicyState, asked: Check) -> Answer:
    user = None if asked.user is None else str(asked.user)
    if (key := _key_of(state, asked)) is None:
        return _unrouted(state, user, asked)
    obj = _object_of(asked)
    answer = _PLAIN[
        decide(state, user, key, asked.domain, obj, asked.any_object, is_use=not asked.explain)
    ]
    if not asked.explain:
        return answer
    decision = state.explain(user, key, asked.domain, obj)
    if answer.allowed and not decision.allowed:
        # No one rule decides for all of those objects, so the grounds are the data range.
        message = f"{key} is allowed on some objects. /permissions gives their range."
        return Answer(True, answer.reason, message, key, (), (), (), decision.lapsed)
    path = decision.rules[0].path if decision.rules else ()
    grounds = {**msgspec.structs.asdict(decision), "domains": decision.domains or UNSET}
    return Answer(permission=key, path=path, **grounds)


def _unrouted(state: PolicyState, user: str | None, asked: Check) -> Answer:
    """There is no key, so nobody is allowed: not even a superuser."""
    state.subject(user)  # A malformed id is an error here too.
    # A query string may hold secrets.
    request_line = f"{asked.method} {asked.path}".partition("?")[0]
    _note_reference(report_denial(current(), state, user, DeniedCheck(request_line), "no_route"))
    if meter := current().meter:
        meter.checked(state, request_line, (False, "no_route"), 0)
    if asked.explain:
        return Answer(False, "no_route", _NO_ROUTE, None, (), (), (), ())
    return Answer(False, "no_route")
