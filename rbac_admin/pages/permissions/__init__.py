"""The catalogue of permissions, and each permission's own page."""

from typing import Any

from flask import Blueprint, request, url_for
from werkzeug import Response
from wtforms import SelectField
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import ADMIN_KEYS, CREATE_RBAC, DELETE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Permission
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.permissions import tabs
from rbac_admin.pages.shared import catalogue, forms, record_forms
from rbac_admin.queries.grants import count_rules
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("permissions", __name__, url_prefix="/permissions")


class PermissionForm(record_forms.DetailsForm):
    kind = SelectField(
        N_("Kind"),
        choices=lambda: list(catalogue.kinds().items()),
        default="operation",
        description=N_("What it stands for: something to do, a page, an address or some data."),
    )
    route = kit.TextField(
        N_("Route"),
        [Optional()],
        description=N_("For the kind URL alone: a method and a path, such as GET /apps/<id>."),
    )

    def validate(self, extra_validators: object = None) -> bool:
        valid: bool = super().validate(extra_validators)
        if valid and (self.kind.data == "url") != bool(self.route.data):
            self.refuse(_("A URL permission has a route, and no other kind has."), "route")
            return False
        return valid

    def stated(self) -> dict[str, Any]:
        return {field: self[field].data for field in ("description", "kind", "route")}


class NewPermissionForm(PermissionForm):
    key = kit.TextField(
        N_("Key"),
        [DataRequired()],
        description=N_("An action and a resource, such as read:order or edit:blog.entry."),
        render_kw={"autocapitalize": "off", "spellcheck": "false"},
    )


class RenameForm(kit.Form):
    new_key = kit.TextField(
        N_("New key"), [DataRequired()], render_kw={"autocapitalize": "off", "spellcheck": "false"}
    )


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    installation = current()
    policy = installation.snapshot().policy
    page = kit.paginate(catalogue.filtered_keys(policy))
    return kit.render(
        "rbac/permissions/index.html",
        keys=page,
        policy=policy,
        kinds=catalogue.kinds(),
        rule_counts=count_rules(installation.database, page.items),
    )


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    return _page(_asked_permission(), kit.argument("tab"))


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, CREATE_RBAC)
def new() -> Response:
    form = NewPermissionForm()
    key = form.key.data
    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.add_permission(key, **form.stated()),
            form=form,
            field="key",
            done=_("%(key)s was added.", key=key),
            to=url_for(".show", key=key),
        )
    ):
        return saved
    above = _("Permissions"), url_for(".index")
    text = _("Wildcard rules that match it, and superuser roles, give it at once.")
    return forms.form_page(form, _("New permission"), _("Create permission"), above, text)


@blueprint.post("/edit")
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    permission = _asked_permission()
    editor = record_forms.Editor(permission, PermissionForm)

    def update(change: Transaction) -> None:
        change.update_permission(permission.key, **editor.form.stated())

    saved = editor.save(update, to=url_for(".show", key=permission.key, tab="settings"))
    return saved or _page(permission, "settings", editor.form)


@blueprint.post("/rename")
@require(READ_RBAC, UPDATE_RBAC)
def rename() -> Response:
    permission, form = _asked_permission(), RenameForm()
    key, new_key = permission.key, form.new_key.data
    text = _(
        "The rules for exactly this key move to the new one. Wildcard rules stay as they are, so "
        "other wildcards may cover it afterwards."
    )
    if tabs.routes_needing(key):
        text += " " + _("Routes still need it: only superusers will be able to open them.")
    title = _("Rename %(key)s to %(new)s?", key=key, new=new_key)
    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.rename_permission(key, new_key),
            form=form,
            field="new_key",
            confirm=kit.Confirm(title, _("Rename"), text),
            done=_("The changes were saved."),
            to=url_for(".show", key=new_key),
        )
    ):
        return saved
    return _page(permission, "settings", renaming=form)


@blueprint.post("/delete")
@require(READ_RBAC, DELETE_RBAC)
def delete() -> Response:
    key = _asked_permission().key
    text = _("The rules for exactly this key go with it.")
    if tabs.routes_needing(key):
        text += " " + _("Routes still need it: only superusers will be able to open them.")
    return record_forms.confirm_deletion(
        lambda c: c.remove_permission(key), key, text, url_for(".index")
    )


def _asked_permission() -> Permission:
    return kit.found(current().snapshot().policy.permissions.get(request.args.get("key", "")))


def _page(
    permission: Permission,
    tab: str,
    form: PermissionForm | None = None,
    renaming: RenameForm | None = None,
) -> Response:
    values: dict[str, Any]
    if tab == "settings":
        values = {
            "form": form or record_forms.Editor(permission, PermissionForm).form,
            "renaming": renaming or RenameForm(),
        }
    else:
        tab = tab if tab in tabs.TABS else "people"
        values = tabs.TABS[tab](permission)
    return kit.render(
        f"rbac/permissions/{tab}.html",
        permission=permission,
        tab=tab,
        kinds=catalogue.kinds(),
        system=current().snapshot().policy.system_of(permission.key),
        built_in=permission.key in ADMIN_KEYS,
        **values,
    )
