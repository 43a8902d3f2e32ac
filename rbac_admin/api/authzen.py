"""The OpenID AuthZEN Authorization API 1.0. Unlike our own, it ignores unknown fields."""

from typing import Annotated, Any, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from rbac_admin.api import parsing
from rbac_admin.api.checks import Domains, comparable, decide, limit_batch
from rbac_admin.api.endpoints import Routes
from rbac_admin.api.errors import Refused
from rbac_admin.engine.keys import CHECK_RBAC, quoted
from rbac_admin.guards.decorators import public, require
from rbac_admin.installation import current_state
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.public_url import public_url_for

METADATA = "/.well-known/authzen-configuration"
_EVALUATION = "/access/v1/evaluation"
_STOPS_AT = {"deny_on_first_deny": False, "permit_on_first_permit": True}

routes = Routes()


class Subject(Struct):
    type: Annotated[str, Meta(description="user, or anonymous.", examples=["user"])]
    id: str
    properties: dict[str, Any] | None = None


class Action(Struct):
    name: str
    properties: dict[str, Any] | None = None


class Resource(Struct):
    type: str
    id: str
    properties: dict[str, Any] | None = None


class Context(Struct):
    domain: Domains = None


class Evaluation(Struct):
    """The key is action.name:resource.type."""

    subject: Subject
    action: Action
    resource: Resource
    context: Context | None = None


class Parts(Struct):
    subject: Subject | None = None
    action: Action | None = None
    resource: Resource | None = None
    context: Context | None = None


class Options(Struct):
    evaluations_semantic: Literal["execute_all", "deny_on_first_deny", "permit_on_first_permit"] = (
        "execute_all"
    )


class Evaluations(Parts):
    """The top-level parts are defaults, and a part of an item replaces its default whole."""

    # Read one by one, since a faulty item must not fail the others.
    evaluations: list[dict[str, Any]] | None = None
    options: Options | None = None


class Decision(Struct):
    decision: bool
    context: Annotated[dict[str, Any], Meta(description="Only on an error.")] | UnsetType = UNSET


class Decisions(Struct):
    """Has evaluations; or, if the request had none, the decision on its top-level parts."""

    evaluations: list[Decision] | UnsetType = UNSET
    decision: bool | UnsetType = UNSET
    context: dict[str, Any] | UnsetType = UNSET


class Metadata(Struct):
    policy_decision_point: str
    access_evaluation_endpoint: str
    access_evaluations_endpoint: str


@routes.add("POST", _EVALUATION, require(CHECK_RBAC))
def evaluation(body: Evaluation) -> Decision:
    """Evaluate one AuthZEN request."""
    return _evaluate(current_state(), body)


@routes.add("POST", "/access/v1/evaluations", require(CHECK_RBAC))
def evaluations(body: Evaluations) -> Decisions:
    """Evaluate several AuthZEN requests."""
    state = current_state()
    if not body.evaluations:
        only = _evaluate(state, _completed(Parts(), body))
        return Decisions(decision=only.decision, context=only.context)
    limit_batch(len(body.evaluations), "evaluations")
    items = [_item(stated, body) for stated in body.evaluations]
    state.preload(item.subject.id for item in items if isinstance(item, Evaluation))
    stops_at = _STOPS_AT.get((body.options or Options()).evaluations_semantic)
    decisions = []
    for item in items:
        decisions.append(_evaluate(state, item) if isinstance(item, Evaluation) else item)
        if decisions[-1].decision is stops_at:
            break
    return Decisions(decisions)


@routes.add("GET", METADATA, public)
def authzen_metadata() -> Metadata:
    """Describe this AuthZEN decision point."""
    single, several = map(public_url_for, (".evaluation", ".evaluations"))
    return Metadata(single.removesuffix(_EVALUATION), single, several)


def _item(stated: dict[str, Any], defaults: Parts) -> Evaluation | Decision:
    try:
        return _completed(parsing.convert(stated, Parts), defaults)
    except Refused as error:
        return _failed(error)


def _completed(own: Parts, defaults: Parts) -> Evaluation:
    parts: Any = {
        name: getattr(own, name) or getattr(defaults, name) for name in Parts.__struct_fields__
    }
    for name in ("subject", "action", "resource"):
        if parts[name] is None:
            raise Refused(400, f"The field {name} is missing.")
    return Evaluation(**parts)


def _evaluate(state: PolicyState, asked: Evaluation) -> Decision:
    subject, resource = asked.subject, asked.resource
    try:
        # The group "admin" must not be taken for the user of that name.
        if subject.type not in ("user", "anonymous"):
            raise InvalidCheck(
                f"A subject's type is user or anonymous, not {quoted(subject.type)}."
            )
        allowed, _reason = decide(
            state,
            subject.id if subject.type == "user" else None,
            f"{asked.action.name}:{resource.type}",
            asked.context and asked.context.domain,
            {**comparable(resource.properties or {}), "id": resource.id},
            is_use=True,
        )
    except InvalidCheck as error:
        return _failed(error)
    return Decision(allowed)


def _failed(error: Exception) -> Decision:
    return Decision(False, {"error": {"status": 400, "message": str(error)}})
