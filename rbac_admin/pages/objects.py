"""Rules and assignments on one object, found by that object."""

from functools import partial

import msgspec
from flask import Blueprint, abort, redirect, request, url_for
from werkzeug import Response

from rbac_admin.changes import fields
from rbac_admin.engine.formula import YES
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC, resource_of
from rbac_admin.engine.question import Question
from rbac_admin.engine.subject import NOBODY
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import host_rows, pickers
from rbac_admin.pages.kit.names import Named
from rbac_admin.pages.shared import limited_grants
from rbac_admin.queries.grants import domains_over, find_things, first_things
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

blueprint = Blueprint("objects", __name__, url_prefix="/objects")


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    asked = request.args.get("object", "").strip()
    fault = _fault(asked) if "object" in request.args else None
    if asked and not fault:
        return redirect(url_for(".show", object=asked))
    page = kit.fetch_page(partial(find_things, current().database, kit.argument("q")))
    counts = dict(page.items)
    labels = host_rows.labels_of(counts)
    things = page.holding(counts.items())
    return kit.render(
        "rbac/objects/index.html", things=things, labels=labels, asked=asked, fault=fault
    )


@blueprint.get("/suggest")
@require(READ_RBAC)
def suggest() -> Response:
    typed = pickers.typed()
    named = first_things(current().database, typed, pickers.MAX_OPTIONS // 2)
    rows = host_rows.find_rows(typed, pickers.MAX_OPTIONS, current().exposed)
    found = {thing: Named(thing, thing, "box") for thing in named} | {
        row.value: row for row in rows
    }
    options = list(found.values())
    return pickers.options(options, _("Write it as resource:id, such as order:17."))


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    thing = _thing()
    return _show(thing, limited_grants.give_form([thing.partition(":")[0]]))


@blueprint.post("/give")
@require(READ_RBAC, UPDATE_RBAC)
def give() -> Response:
    thing = _thing()
    own = [thing.partition(":")[0]]
    form = limited_grants.give_form(own)
    return limited_grants.give(form, thing, own) or _show(thing, form)


def _show(thing: str, form: limited_grants.GiveForm) -> Response:
    resource, _colon, id = thing.partition(":")
    state = current().snapshot()
    row = host_rows.ask(resource, lambda exposed, session: exposed.row(session, id) or {})
    known = {**(row or {}), "id": id}
    # Of someone who is nobody in particular, so that a scope about the asker stays undecided.
    question = Question(state.policy, NOBODY, f"*:{resource}", state.now(), None, known)
    reaching, undecided = [], []
    for name, scope in sorted(state.policy.scopes.items()):
        personal = any(test.relation and test.resource == resource for test in scope.tests)
        if question.meets(name, "object", False) == YES:
            reaching.append(name)
        elif personal or question.meets(name, "object", True) == YES:
            undecided.append(name)
    around = state.locator.around(thing)[thing]
    keys = sorted(key for key in state.policy.permissions if resource_of(key) == resource)
    return kit.render(
        "rbac/objects/show.html",
        thing=thing,
        resource=resource,
        labels=host_rows.labels_of(around),
        ancestors=around[1:],
        keys=keys if resource in state.policy.nesting.resources else [],
        row=row,
        known=known,
        as_checked=msgspec.json.encode(known).decode() if row else id,
        reaching=reaching,
        undecided=undecided,
        uses=limited_grants.uses([thing, *reaching], domains_over(state, thing)),
        form=form,
    )


def _thing() -> str:
    thing = request.args.get("object", "")
    if fault := _fault(thing):
        abort(400, fault)
    return thing


def _fault(thing: str) -> str | None:
    if not all(thing.partition(":")):
        return _("Write it as resource:id, such as order:17.")
    try:
        fields.limit(thing)
    except InvalidChange as error:
        return str(error)
    return None
