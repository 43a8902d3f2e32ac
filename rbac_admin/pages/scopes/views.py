"""The list of scopes, and the page of one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flask import Blueprint, request, url_for
from werkzeug import Response
from wtforms import HiddenField
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import DELETE_RBAC, READ_RBAC, UPDATE_RBAC, name_fault
from rbac_admin.engine.records import Condition, Scope
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit, resources
from rbac_admin.pages.kit import host_rows
from rbac_admin.pages.scopes import conditions
from rbac_admin.pages.shared import limited_grants
from rbac_admin.pages.shared.record_forms import confirm_deletion, history_of
from rbac_admin.queries.grants import count_by_scope
from rbac_admin.support.errors import ConflictError
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("scopes", __name__, url_prefix="/scopes")

# Each one shown costs queries on the host's table.
_CONDITIONS_A_PAGE = 10
_VALUES_IN_SENTENCE = 8


class DetailsForm(kit.Form):
    name = kit.TextField(N_("Name"), [DataRequired()])
    description = kit.TextField(N_("Description"), [Optional()])
    seen = HiddenField()
    reason = kit.ReasonField()


class ShownTest(NamedTuple):
    condition: Condition
    mark: str
    labels: dict[str, str]
    # The host has a model for the resource, and does not expose this field of it.
    unexposed: bool


class Shown(NamedTuple):
    tests: list[ShownTest]
    # The mark under which the editor adds a test.
    narrower: str
    rows: conditions.Count | None


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    every = current().snapshot().policy.scopes.values()
    found = kit.matching(every, kit.argument("q"), _searched_text)
    scopes = kit.paginate(sorted(found, key=lambda scope: scope.name.casefold()))
    with current().database.reading() as connection:
        used = count_by_scope(connection, [scope.name for scope in scopes])
    return kit.render("rbac/scopes/index.html", scopes=scopes, used=used, total=len(every))


def _searched_text(scope: Scope) -> str:
    return " ".join(
        [scope.name, scope.description, *(f"{c.resource} {c.field}" for c in scope.tests)]
    )


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    scope, tab = conditions.asked_scope(), kit.argument("tab")
    if tab == "history":
        return _render_tab(tab, scope, changes=history_of(scope.target))
    if tab == "settings":
        return _render_tab(tab, scope, form=DetailsForm(obj=scope, seen=scope.description))
    return _show(scope)


def _render_tab(tab: str, scope: Scope, **values: Any) -> Response:
    return kit.render(f"rbac/scopes/{tab}.html", tab=tab, scope=scope, **values)


def _show(scope: Scope, give: limited_grants.GiveForm | None = None) -> Response:
    user = kit.argument("user").strip()
    user = "" if name_fault(user) else user
    page = kit.paginate(scope.match, _CONDITIONS_A_PAGE, "conditions")
    exposed = current().exposed
    together = {
        resource: conditions.count(resource, own, user)
        for resource in sorted({condition.resource for condition in page})
        if len(own := [c for c in scope.match if c.resource == resource]) > 1
    }
    return _render_tab(
        "show",
        scope,
        shown=page.holding(_shown(condition, user) for condition in page),
        together={resource: count for resource, count in together.items() if count},
        personal=any(c.relation and c.resource in exposed for c in scope.tests),
        user=user,
        uses=limited_grants.uses([scope.name], [scope.name]),
        give=give or limited_grants.give_form(_resources(scope)),
    )


def _shown(condition: Condition, user: str) -> Shown:
    resource = condition.resource
    tests = [
        ShownTest(
            test,
            mark,
            labels_for(test, test.values[:_VALUES_IN_SENTENCE]),
            resource in current().exposed and test.field not in resources.fields_of(resource),
        )
        for mark, test in conditions.marks(condition).items()
    ]
    narrower = conditions.mark(condition) + conditions.AND
    return Shown(tests, narrower, conditions.count(resource, [condition], user))


def labels_for(condition: Condition, values: Sequence[str]) -> dict[str, str]:
    is_id = condition.field == "id" and values
    return host_rows.labels(condition.resource, list(values)) if is_id else {}


def _resources(scope: Scope) -> set[str]:
    return {condition.resource for condition in scope.match}


@blueprint.get("/values")
@require(READ_RBAC)
def values() -> Response:
    scope = conditions.asked_scope()
    condition = kit.found(conditions.marked(scope, request.args.get("condition", "")))
    found = kit.matching(condition.values, kit.argument("q"))
    if all(map(str.isdigit, found)):
        found.sort(key=len)  # They are in the order of text, so this puts 9 before 10.
    page = kit.paginate(found, size=100)
    return kit.render(
        "rbac/scopes/values.html",
        scope=scope,
        condition=condition,
        values=page,
        labels=labels_for(condition, page.items),
    )


@blueprint.post("/give")
@require(READ_RBAC, UPDATE_RBAC)
def give() -> Response:
    scope = conditions.asked_scope()
    form = limited_grants.give_form(_resources(scope))
    return limited_grants.give(form, scope.name, _resources(scope)) or _show(scope, give=form)


@blueprint.post("/details")
@require(READ_RBAC, UPDATE_RBAC)
def details() -> Response:
    scope, form = conditions.asked_scope(), DetailsForm()

    def fill(change: Transaction) -> None:
        change.expect(scope, scope)
        # A browser sends line breaks in its own way.
        if scope.description.split() != (form.seen.data or "").split():
            raise ConflictError(
                _(
                    "Someone else changed the description meanwhile, to: %(text)s",
                    text=scope.description or _("none"),
                )
            )
        change.update_scope(scope.name, description=form.description.data)
        change.rename_scope(scope.name, form.name.data)

    if form.validate_on_submit():
        to = url_for(".show", name=form.name.data, tab="settings")
        if saved := kit.save(fill, form=form, field="name", done=_("The scope was saved."), to=to):
            return saved
        form.seen.data = scope.description  # The viewer has now been told, and may save over it.
    return _render_tab("settings", scope, form=form)


@blueprint.post("/remove-condition")
@require(READ_RBAC, UPDATE_RBAC)
def remove_condition() -> Response:
    name, mark = request.form["name"], request.form["condition"]
    return kit.save(
        lambda change: conditions.replace(change, name, mark, None),
        done=_("The condition was removed."),
        confirm=kit.Confirm(_("Remove this condition?"), _("Remove condition"), danger=True),
    )


@blueprint.post("/delete")
@require(READ_RBAC, DELETE_RBAC)
def delete() -> Response:
    name = conditions.asked_scope().name
    return confirm_deletion(lambda change: change.remove_scope(name), name, "", url_for(".index"))
