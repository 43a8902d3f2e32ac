"""The owner of a whole system edits its roles and permissions. The write path sets the limits."""

from typing import Any, NamedTuple

from flask import request, url_for
from werkzeug import Response
from wtforms import BooleanField

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import UPDATE_RBAC, system_name_of
from rbac_admin.engine.records import Delta, Permission, Role, Rule
from rbac_admin.guards.decorators import signed_in, viewer_can
from rbac_admin.installation import current
from rbac_admin.owners.system_guard import SystemOwner
from rbac_admin.pages import kit
from rbac_admin.pages import rules as rule_pages
from rbac_admin.pages.kit import names, pickers, stale_edits
from rbac_admin.pages.managed.base import asked_role, blueprint, delegations, whole_systems
from rbac_admin.pages.permissions import NewPermissionForm
from rbac_admin.pages.roles.editing import NewRoleForm
from rbac_admin.pages.shared import forms, record_forms
from rbac_admin.pages.shared.catalogue import searched
from rbac_admin.support.errors import NotAllowed
from rbac_admin.support.i18n import N_, _

_RULES_A_PAGE = 15


# The administrators' forms, without the fields that an owner may not set.
_LEFT_OUT: Any = None


class RoleForm(NewRoleForm):
    system = groups = _LEFT_OUT
    enabled = BooleanField(N_("Enabled"), default=True)


class RuleForm(rule_pages.RuleForm):
    expires = domain = objects = _LEFT_OUT


class PermissionForm(NewPermissionForm):
    kind = route = _LEFT_OUT
    validate = kit.Form.validate


class Design(NamedTuple):
    """A role as its system's owner edits it; or else why they cannot."""

    rules: kit.Page[Rule] | None = None
    inherits: tuple[str, ...] = ()
    objection: str | None = None
    # Why they cannot delete or rename it, although they edit it.
    pinned: str | None = None


def design_of(role: Role) -> Design | None:
    """None unless the viewer owns the role's whole system."""
    if role.system not in whole_systems():
        return None
    state = current().snapshot()
    if objection := SystemOwner(state, state.policy, delegations()).objection(Delta(role, role)):
        return Design(objection=objection)
    rules = sorted(state.policy.rules_of(role.target), key=lambda rule: rule.pattern)
    page = kit.paginate(rules, _RULES_A_PAGE, "rules_page")
    return Design(page, tuple(state.policy.inherits.get(role.name, ())), pinned=_pinned(role))


def _pinned(role: Role) -> str | None:
    """Deleting or renaming a role edits its assignments, and an owner edits only users'."""
    if viewer_can(UPDATE_RBAC) or not current().snapshot().reader.shared_assignments([role.name]):
        return None
    return _(
        "This role is given to a department or to everyone, so only an administrator can delete "
        "or rename it."
    )


def _refuse_if_pinned(role: Role) -> None:
    if reason := _pinned(role):
        raise NotAllowed(reason)


def _asked_system() -> str:
    name = request.args.get("system", "")
    return kit.found(name if name in whole_systems() else None)


def _editable_role() -> Role:
    role = asked_role().role
    if objection := kit.found(design_of(role)).objection:
        raise NotAllowed(objection)
    return role


def _asked_permission() -> Permission:
    key = request.args.get("key", "")
    permissions = current().snapshot().policy.permissions
    return kit.found(permissions.get(key) if system_name_of(key) in whole_systems() else None)


def _keys_of(system: str) -> list[str]:
    return [key for key in current().snapshot().policy.permissions if system_name_of(key) == system]


@blueprint.get("/system")
@signed_in
def system() -> Response:
    name = _asked_system()
    keys = searched(current().snapshot(), _keys_of(name), kit.argument("q"))
    return kit.render("rbac/managed/system.html", system=name, keys=kit.paginate(keys))


@blueprint.get("/system/pick")
@signed_in
def pick() -> Response:
    """The system's roles, if ``kind`` is role; else its permissions."""
    name, policy = _asked_system(), current().snapshot().policy
    if request.args.get("kind") == "role":
        roles = sorted(role.name for role in policy.roles.values() if role.system == name)
        found = [names.holder(f"role:{role}") for role in _first(roles)]
    else:
        found = [names.permission(key) for key in _first([*sorted(_keys_of(name)), f"*:{name}.*"])]
    return pickers.options(found, _("Nothing matches."))


def _first(texts: list[str]) -> list[str]:
    return kit.matching(texts, pickers.typed())[: pickers.MAX_OPTIONS]


def _picking(field: kit.PickerField | kit.ManyPickerField, system: str | None) -> None:
    field.source = url_for(".pick", system=system, kind=field.kind)


def _role_url(name: str) -> str:
    return url_for(".role", role=name)


@blueprint.route("/role/new", methods=["GET", "POST"])
@signed_in
def add_role() -> Response:
    system, form = _asked_system(), RoleForm()
    del form.enabled
    _picking(form.inherits, system)
    name = form.name.data
    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.add_role(
                name, system=system, description=form.description.data, inherits=form.inherits.data
            ),
            form=form,
            field="name",
            done=_("%(role)s was created. Nobody holds it yet.", role=name),
            to=_role_url(name),
        )
    ):
        return saved
    text = _("Name it after a job. Its permissions come next.")
    above = _("Roles I manage"), url_for(".index")
    return forms.form_page(form, _("New role"), _("Create role"), above, text)


@blueprint.route("/role/edit", methods=["GET", "POST"])
@signed_in
def edit_role() -> Response:
    role = _editable_role()
    editor = record_forms.Editor(role, RoleForm)
    form = editor.form
    if not form.is_submitted():
        form.inherits.data = list(current().snapshot().policy.inherits.get(role.name, ()))
    _picking(form.inherits, role.system)
    name = record_forms.new_name(role.name, form.name.data)

    def update(change: Transaction) -> None:
        stated = ("description", "inherits", "enabled")
        change.update_role(role.name, **{field: form[field].data for field in stated})
        if name != role.name:
            _refuse_if_pinned(role)
            change.rename_role(role.name, name)

    confirm = kit.Confirm(_("Save this change?"), _("Save changes"))
    saved = editor.save(update, to=_role_url(name), confirm=confirm)
    above = role.name, _role_url(role.name)
    return saved or forms.form_page(form, _("Edit details"), _("Save changes"), above)


@blueprint.post("/role/remove")
@signed_in
def remove_role() -> Response:
    role = _editable_role()
    _refuse_if_pinned(role)
    name = role.name
    text = _("Its rules, assignments and links go with it.")
    return kit.save(
        lambda change: change.remove_role(name),
        done=_("%(name)s was deleted.", name=name),
        to=url_for(".index"),
        confirm=kit.Confirm(_("Delete %(name)s?", name=name), _("Delete"), text, danger=True),
    )


@blueprint.route("/rule/new", methods=["GET", "POST"])
@signed_in
def add_rule() -> Response:
    role, form = _editable_role(), RuleForm()
    _picking(form.pattern, role.system)

    def fill(change: Transaction) -> None:
        put = change.allow if form.effect.data == "allow" else change.deny
        put(role.target, form.pattern.data)

    if form.validate_on_submit() and (
        saved := kit.save(
            fill,
            form=form,
            field="pattern",
            done=_("The changes were saved."),
            to=_role_url(role.name),
            confirm=kit.Confirm(_("Save this change?"), _("Add rule"), only_with_impact=True),
        )
    ):
        return saved
    return forms.form_page(form, _("Add rule"), _("Add rule"), (role.name, _role_url(role.name)))


@blueprint.post("/rule/remove")
@signed_in
def remove_rule() -> Response:
    role, old = _editable_role(), stale_edits.posted(Rule)
    kit.found(old if old in current().snapshot().policy.rules_of(role.target) else None)

    def fill(change: Transaction) -> None:
        change.expect(old, old)
        change.revoke(old.holder, old.pattern, domain=old.domain, objects=old.objects)

    confirm = kit.Confirm(_("Save this change?"), _("Remove"), danger=True)
    return kit.save(fill, done=_("The changes were saved."), confirm=confirm)


@blueprint.route("/permission/new", methods=["GET", "POST"])
@signed_in
def add_permission() -> Response:
    system, form = _asked_system(), PermissionForm()
    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.add_permission(form.key.data, description=form.description.data),
            form=form,
            field="key",
            done=_("The changes were saved."),
            to=url_for(".system", system=system),
            confirm=kit.Confirm(_("Save this change?"), _("Save"), only_with_impact=True),
        )
    ):
        return saved
    text = _(
        "An action and one of the system's resources, such as edit:%(system)s.page.", system=system
    )
    above = system, url_for(".system", system=system)
    return forms.form_page(form, _("New permission"), _("Save"), above, text)


@blueprint.route("/permission/edit", methods=["GET", "POST"])
@signed_in
def edit_permission() -> Response:
    permission = _asked_permission()
    editor = record_forms.Editor(permission, record_forms.DetailsForm)
    system = str(system_name_of(permission.key))
    above = system, url_for(".system", system=system)

    def update(change: Transaction) -> None:
        change.update_permission(permission.key, description=editor.form.description.data)

    saved = editor.save(update, to=above[1])
    return saved or forms.form_page(editor.form, permission.key, _("Save changes"), above)


@blueprint.post("/permission/remove")
@signed_in
def remove_permission() -> Response:
    key = _asked_permission().key
    return kit.save(
        lambda change: change.remove_permission(key),
        done=_("%(name)s was deleted.", name=key),
        confirm=kit.Confirm(_("Delete %(name)s?", name=key), _("Delete"), danger=True),
    )
