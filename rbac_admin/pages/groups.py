"""Groups: named bundles of allows, and the roles that use them."""

from typing import Any

from flask import Blueprint, request, url_for
from werkzeug import Response
from wtforms.validators import DataRequired

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import CREATE_RBAC, DELETE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Group
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit, rules
from rbac_admin.pages.shared import forms, record_forms
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("groups", __name__, url_prefix="/groups")


class GroupForm(record_forms.DetailsForm):
    name = kit.TextField(N_("Name"), [DataRequired()])


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    policy = current().snapshot().policy
    groups = sorted(policy.groups.values(), key=lambda group: group.name.casefold())
    groups = kit.matching(groups, kit.argument("q"), lambda g: f"{g.name} {g.description}")
    return kit.render("rbac/groups/index.html", groups=kit.paginate(groups), policy=policy)


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    return _page(_asked_group(), kit.argument("tab"))


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, CREATE_RBAC)
def new() -> Response:
    form = GroupForm()
    name = form.name.data
    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.add_group(name, description=form.description.data),
            form=form,
            field="name",
            done=_("%(group)s was created. Add its permissions next.", group=name),
            to=url_for(".show", name=name),
        )
    ):
        return saved
    above, text = (
        (_("Permission groups"), url_for(".index")),
        _("Name the bundle. Its permissions come next."),
    )
    return forms.form_page(form, _("New group"), _("Create group"), above, text)


@blueprint.post("/edit")
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    group = _asked_group()
    editor = record_forms.Editor(group, GroupForm)
    name = record_forms.new_name(group.name, editor.form.name.data)

    def update(change: Transaction) -> None:
        change.update_group(group.name, description=editor.form.description.data)
        change.rename_group(group.name, name)

    saved = editor.save(update, to=url_for(".show", name=name, tab="settings"))
    return saved or _page(group, "settings", editor.form)


@blueprint.post("/delete")
@require(READ_RBAC, DELETE_RBAC)
def delete() -> Response:
    name = _asked_group().name
    text = _("The roles that use it no longer get its permissions from it.")
    return record_forms.confirm_deletion(
        lambda change: change.remove_group(name), name, text, url_for(".index")
    )


def _asked_group() -> Group:
    return kit.found(current().snapshot().policy.groups.get(request.args.get("name", "")))


def _page(group: Group, tab: str, form: GroupForm | None = None) -> Response:
    values: dict[str, Any]
    if tab == "history":
        values = {"changes": record_forms.history_of(group.target)}
    elif tab == "settings":
        values = {"form": form or record_forms.Editor(group, GroupForm).form}
    else:
        using = current().snapshot().policy.roles_using.get(group.name, ())
        tab = "entries"
        values = {"listing": rules.listing(group.target), "roles": kit.paginate(using, 20)}
    return kit.render("rbac/groups/show.html", group=group, tab=tab, **values)
