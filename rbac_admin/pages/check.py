"""Check access: one question, its answer, and the way from the user to each rule."""

from datetime import datetime
from typing import NamedTuple

import msgspec
from flask import Blueprint, request
from werkzeug import Response
from wtforms import SelectField
from wtforms.validators import Optional

from rbac_admin.changes.fields import nearest
from rbac_admin.engine.check_arguments import ANY, parse_domains
from rbac_admin.engine.domains import Domains
from rbac_admin.engine.explain import MAX_SUGGESTIONS, Decision, explain, suggested_roles
from rbac_admin.engine.formula import is_possible
from rbac_admin.engine.keys import READ_RBAC, key_fault, name_fault, quoted, resource_of
from rbac_admin.engine.records import Assignment, in_force
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import host_rows, names
from rbac_admin.pages.shared.as_of import read_moment, state_at, state_before
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("check", __name__, url_prefix="/check")

_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS")

_read_fields = msgspec.json.Decoder(dict[str, str | int | float | bool | None]).decode


class CheckForm(kit.Form):
    user = kit.PickerField(
        N_("User"),
        kind="user",
        description=N_("Leave it empty for a visitor who is not signed in."),
    )
    permission = kit.PickerField(N_("Permission"), kind="permission")
    method = SelectField(N_("Method"), choices=_METHODS, default="GET")
    path = kit.TextField(
        N_("Path"), [Optional()], description=N_("In place of a permission, such as /apps/7.")
    )
    domain = kit.PickerField(
        N_("Domain"), [Optional()], kind="domain", description=N_("Where, such as app:billing.")
    )
    object = kit.TextField(
        N_("Object"),
        [Optional()],
        description=N_("Its id, such as 17, or its fields: id=17, region=north."),
    )
    at = kit.TextField(N_("As of"), [Optional()])
    before = kit.TextField(
        N_("Just before change"), [Optional()], description=N_("Its number in the audit log.")
    )


class Answer(NamedTuple):
    user: str | None
    key: str
    # As resource:id, however it was typed.
    domain: str | None
    then: datetime | None
    decision: Decision
    message: str
    on_record: bool
    # The host's names for the decision's domains.
    labels: dict[str, str]
    # For a denial: whether naming the domain or the object that it lacks could change it.
    depends: bool
    # For a denial: the roles that would give the key, the narrowest first.
    roles: list[str]
    # The user's own assignments that would give it, had they not ended or been switched off.
    renewable: list[Assignment]


class _Fault(Exception):
    """What is wrong, and the field that it stands beside."""


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    form = CheckForm(formdata=request.args)
    if current().snapshot().policy.nesting.resources:
        form.domain.description = N_("Where. With commas, a whole ancestry: folder:3, project:7.")
    answer = unrouted = None
    try:
        if form.permission.data or form.path.data:
            answer = _answer(form)
            unrouted = answer is None
        elif "permission" in request.args:
            raise _Fault(_("Choose a permission to check."), "permission")
    except _Fault as fault:
        form.refuse(*fault.args)
    return kit.render("rbac/check/index.html", form=form, answer=answer, unrouted=unrouted)


def _answer(form: CheckForm) -> Answer | None:
    """None for a path that no permission covers."""
    user, state = _user(form), _state(form)
    domain = _domain(form.domain.data, state)
    key, obj = _key(form, state), _object(form.object.data)
    if key is None:
        return None
    if isinstance(obj, str):  # A rule writes it as order:7, and so may the reader.
        obj = obj.removeprefix(f"{resource_of(key)}:").strip()
        obj = {"id": obj} if obj.startswith(f"{resource_of(key)}:") else obj
    try:
        parse_domains(state.policy, key, domain)
    except InvalidCheck as error:
        raise _Fault(str(error), "domain") from None
    return answer_to(state, user, key, domain, obj)


def answer_to(
    state: PolicyState,
    user: str | None,
    key: str,
    domain: object,
    obj: object,
    place: Domains | None = None,
) -> Answer:
    """For ``check/answer.html``. ``place`` is where the check once stood among nested domains."""
    plain, nested = parse_domains(state.policy, key, domain)
    subject = state.subject(user)
    question = state.question(subject, key, place or domain, obj)
    decision = explain(question, _name_of, is_past=state.is_past)
    if obj is None:
        depends = state.allows_some_object(subject, key, domain or ANY)
    else:  # A nested object brings its own domains, unless its ancestors are unknown.
        is_placed = isinstance(found := question.domain, Domains) and not found.unknown
        elsewhere = state.question(subject, key, ANY, obj)
        depends = not (domain or is_placed) and is_possible(elsewhere.truth())
    named = ":".join(plain) if plain else next(iter(nested), None)
    unknown = decision.reason == "unknown_permission"
    return Answer(
        user,
        key,
        named or next((one for one in decision.domains if not one.endswith(":")), None),
        state.now() if state.is_past else None,
        decision,
        decision.message + (nearest(key, state.policy.permissions) if unknown else ""),
        on_record=user is None or state.reader.holdings(user).user is not None,
        labels=host_rows.labels_of(decision.domains),
        depends=not decision and depends,
        roles=suggested_roles(question)[:MAX_SUGGESTIONS] if decision.reason == "no_rule" else [],
        renewable=_renewable(decision, f"user:{user}", state.now()),
    )


def _domain(text: str, state: PolicyState) -> str | list[str] | None:
    """With commas between them, nested domains are a list. Any other id may hold a comma."""
    listed = [part.strip() for part in text.split(",") if part.strip()]
    is_list = "," in text and any(":" in one and state.policy.is_nested(one) for one in listed)
    return listed if is_list and all(":" in one for one in listed) else text or None


def _state(form: CheckForm) -> PolicyState:
    before = form.before.data
    if before and form.at.data:
        raise _Fault(_("Give a date or a change, not both."), "before")
    try:
        return state_before(before) if before else state_at(read_moment(form.at.data))
    except ValueError as error:
        raise _Fault(str(error), "before" if before else "at") from None


def _user(form: CheckForm) -> str | None:
    found = kit.resolve("user", form.user.data)
    if fault := found.question or (found.value and name_fault(found.value)):
        raise _Fault(fault, "user")
    if found.value and not found.known and current().standalone:
        raise _Fault(_("There is no user %(id)s.", id=quoted(found.value)), "user")
    return found.value or None


def _name_of(holder: str) -> str:
    """The engine writes a holder as department:20; a reader knows it by its name."""
    return quoted(names.holder(holder).label)


def _renewable(decision: Decision, holder: str, now: datetime) -> list[Assignment]:
    ended = (
        given
        for found in decision.lapsed
        if (given := found.assignment) and found.rule and found.rule.effect == "allow"
        if given.holder == holder and not in_force(given, now)
    )
    return list(dict.fromkeys(ended))[:MAX_SUGGESTIONS]


def _key(form: CheckForm, state: PolicyState) -> str | None:
    key: str = form.permission.data
    if not form.path.data:
        if fault := key_fault(key):
            raise _Fault(fault, "permission")
        return key
    if key:
        raise _Fault(_("Give a permission or a path, not both."), "path")
    return state.policy.router.key_for(form.method.data, form.path.data)


def _object(text: str) -> object:
    """An id, ``field=value`` pairs, or JSON for values that hold a comma."""
    if text.startswith("{"):
        try:
            return _read_fields(text)
        except (msgspec.DecodeError, RecursionError):
            raise _Fault(_("That is not a JSON object of plain values."), "object") from None
    if "=" not in text:
        return text or None
    found = {}
    for pair in filter(str.strip, text.split(",")):
        field, equals, value = pair.partition("=")
        if not (equals and field.strip()):
            raise _Fault(_("Write %(text)s as field=value.", text=quoted(pair.strip())), "object")
        found[field.strip()] = value.strip()
    return found
