"""Rules and assignments on one object, found by that object."""

from functools import partial
from itertools import groupby

import msgspec
from flask import Blueprint, abort, redirect, request, url_for
from werkzeug import Response

from rbac_admin.changes import fields
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit, resources
from rbac_admin.pages.kit import pickers
from rbac_admin.pages.kit.names import Named
from rbac_admin.pages.shared import limited_grants
from rbac_admin.queries.grants import find_things, first_things
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

blueprint = Blueprint("objects", __name__, url_prefix="/objects")

# A search with no resource in it asks this many of the host's tables, and no more.
_MAX_MODELS = 5


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    asked = request.args.get("object", "").strip()
    fault = _fault(asked) if "object" in request.args else None
    if asked and not fault:
        return redirect(url_for(".show", object=asked))
    page = kit.fetch_page(partial(find_things, current().database, kit.argument("q")))
    counts = dict(page.items)
    labels = {
        f"{resource}:{id}": label
        for resource, things in groupby(counts, key=lambda thing: thing.partition(":")[0])
        for id, label in resources.labels(resource, [t.partition(":")[2] for t in things]).items()
    }
    things = page.holding(counts.items())
    return kit.render(
        "rbac/objects/index.html", things=things, labels=labels, asked=asked, fault=fault
    )


@blueprint.get("/suggest")
@require(READ_RBAC)
def suggest() -> Response:
    typed = pickers.typed()
    resource, colon, id = typed.partition(":")
    found = dict.fromkeys(first_things(current().database, typed, pickers.MAX_OPTIONS // 2), "")
    for name in [resource] if colon else list(current().exposed)[:_MAX_MODELS]:
        rest = id if colon else "" if name.startswith(typed) else typed
        for value, label in (resources.search(name, "id", rest) or {}).items():
            found[f"{name}:{value}"] = label
    options = [Named(thing, thing, "box", label) for thing, label in found.items()]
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
    policy = current().snapshot().policy
    row = resources.ask(resource, lambda exposed, session: exposed.row(session, id) or {})
    known = {**(row or {}), "id": id}
    # The fields by which each scope takes this object in.
    reaching: dict[str, set[str]] = {}
    undecided = set()
    for scope in policy.scopes:
        for condition, listed in policy.conditions(scope):
            if condition.resource != resource:
                continue
            if condition.relation or condition.field not in known:
                undecided.add(scope)
            elif known[condition.field] in listed:
                reaching.setdefault(scope, set()).add(condition.field)
    # Of a domain, a check knows only the id.
    by_id = [scope for scope, own in reaching.items() if "id" in own]
    return kit.render(
        "rbac/objects/show.html",
        thing=thing,
        resource=resource,
        label=resources.labels(resource, [id]).get(id),
        row=row,
        known=known,
        as_checked=msgspec.json.encode(known).decode() if row else id,
        reaching=sorted(reaching),
        undecided=sorted(undecided - reaching.keys()),
        uses=limited_grants.uses([thing, *reaching], [thing, *by_id]),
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
