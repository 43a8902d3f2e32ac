"""A tenant's own roles: the matrix, and making, editing and deleting one."""

from functools import cache, partial
from typing import Any

from flask import request
from werkzeug import Response
from wtforms import BooleanField

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC, resource_of, short_name
from rbac_admin.engine.records import Role
from rbac_admin.guards.decorators import signed_in, viewer_can
from rbac_admin.installation import current
from rbac_admin.owners.own_denies import holds_throughout
from rbac_admin.pages import kit, matrix
from rbac_admin.pages.matrix.grid import View
from rbac_admin.pages.shared import forms, record_forms
from rbac_admin.pages.tenant.base import (
    NameField,
    TenantsManyPicker,
    asked,
    blueprint,
    confirm_removal,
    frame,
    own,
    url,
)
from rbac_admin.queries.grants import find_assignments
from rbac_admin.queries.holders import names_of
from rbac_admin.support.i18n import N_, _

_HOLDERS_A_PAGE = 25


def _view(tenant: str) -> View:
    """Its rows are the keys that the viewer has there, and those that its roles have already."""
    state, viewer = current().snapshot(), kit.actor()
    may_give = cache(partial(holds_throughout, state, viewer, tenant=tenant))
    keys = set[str]().union(
        *(own(tenant).rules.get(r.target, ()) for r in own(tenant).roles.values())
    )
    if viewer_can(READ_RBAC):
        keys.update(state.policy.permissions)
    else:
        keys.update(filter(may_give, state.possible_keys(state.subject(viewer))))
    keys = {key for key in keys if resource_of(key) != "rbac"}
    return View(tenant, keys, (lambda _key: True) if viewer_can(UPDATE_RBAC) else may_give)


@blueprint.route("/roles", methods=["GET", "POST"])
@signed_in
def roles() -> Response:
    is_saving = request.method == "POST"
    tenant = asked(to_edit=is_saving)
    view = _view(tenant)
    page = partial(matrix.render, "rbac/tenant/roles.html", view, **frame(tenant, "roles"))
    return matrix.saved(page, view) if is_saving else matrix.shown(page)


class RoleForm(record_forms.DetailsForm):
    name = NameField()
    inherits = TenantsManyPicker(
        N_("Inherits"), kind="role", description=N_("It gets all that these roles have.")
    )
    enabled = BooleanField(N_("Enabled"), default=True)


@blueprint.route("/role/new", methods=["GET", "POST"])
@signed_in
def add_role() -> Response:
    tenant, form = asked(to_edit=True), RoleForm()
    del form.enabled, form.inherits

    def fill(change: Transaction) -> None:
        name = f"{tenant}/{form.name.data}"
        change.add_role(name, domain=tenant, description=form.description.data)

    done = _("%(role)s was created. Now tick what it may do.", role=form.name.data)
    if form.validate_on_submit() and (
        saved := kit.save(fill, form=form, field="name", done=done, to=url("roles"))
    ):
        return saved
    text = _("Name it after a job. Its permissions come next.")
    return forms.form_page(form, _("New role"), _("Create role"), (_("Roles"), url("roles")), text)


def _asked_role(tenant: str) -> Role:
    return kit.found(own(tenant).roles.get(request.args.get("name", "")))


@blueprint.route("/role", methods=["GET", "POST"])
@signed_in
def role() -> Response:
    tenant = asked(to_edit=request.method == "POST")
    record = _asked_role(tenant)
    editor = record_forms.Editor(record, RoleForm)
    form = editor.form
    form.inherits.source = url("pick", kind="role")
    if not form.is_submitted():
        form.name.data = short_name(record.name)
        form.inherits.data = list(map(short_name, own(tenant).inherits.get(record.name, ())))
    name = f"{tenant}/{record_forms.new_name(short_name(record.name), form.name.data)}"

    def update(change: Transaction) -> None:
        stated: Any = {field: form[field].data for field in ("description", "enabled")}
        inherits = [f"{tenant}/{other}" for other in form.inherits.data]
        change.update_role(record.name, inherits=inherits, **stated)
        if name != record.name:
            change.rename_role(record.name, name)

    if saved := editor.save(update, to=url("role", name=name)):
        return saved
    find = partial(find_assignments, current().snapshot(), None, record.name, tenant)
    holders = kit.fetch_page(find, _HOLDERS_A_PAGE)
    kit.load_users(names_of("user", (one.holder for one in holders)))
    return kit.render(
        "rbac/tenant/role.html",
        role=record,
        form=form,
        holders=holders.holding((one, True) for one in holders),
        **frame(tenant, "roles", [one.domain for one in holders]),
    )


@blueprint.post("/role/remove")
@signed_in
def remove_role() -> Response:
    name = _asked_role(asked(to_edit=True)).name
    text = _("Everyone who has it loses it. This can be undone from the history.")
    return confirm_removal(lambda change: change.remove_role(name), short_name(name), text, "roles")
