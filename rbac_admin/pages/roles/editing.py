"""Creating, cloning, editing, linking, flagging and deleting roles."""

from flask import abort, request, url_for
from msgspec.structs import replace
from werkzeug import Response
from wtforms.validators import Optional

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.keywords import RoleFields
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import CREATE_RBAC, DELETE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import GroupUse, Inheritance, Role, Rule
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.roles.base import (
    InheritForm,
    RoleForm,
    UseGroupForm,
    asked_role,
    blueprint,
    role_url,
)
from rbac_admin.pages.roles.owners import TermsForm
from rbac_admin.pages.roles.page import render_tab
from rbac_admin.pages.shared import forms, record_forms
from rbac_admin.support.i18n import N_, _

_LinkKind = type[Inheritance] | type[GroupUse]

# What each switch sets, the title and button of its preview, and the message afterwards.
_SWITCHES: dict[str, tuple[RoleFields, str, str, str]] = {
    "disable": (
        {"enabled": False},
        N_("Disable %(role)s?"),
        N_("Disable"),
        N_("%(role)s is disabled."),
    ),
    "enable": ({"enabled": True}, N_("Enable %(role)s?"), N_("Enable"), N_("%(role)s is enabled.")),
    "promote": (
        {"superuser": True},
        N_("Make %(role)s a superuser role?"),
        N_("Make superuser"),
        N_("%(role)s is a superuser role."),
    ),
    "demote": (
        {"superuser": False},
        N_("Make %(role)s an ordinary role?"),
        N_("Make ordinary"),
        N_("%(role)s is an ordinary role."),
    ),
}


class NewRoleForm(RoleForm):
    inherits = kit.ManyPickerField(
        N_("Inherits"),
        [Optional()],
        kind="role",
        description=N_("It gets all that these roles have, unless its own rules say otherwise."),
    )
    groups = kit.ManyPickerField(N_("Uses groups"), [Optional()], kind="group")


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, CREATE_RBAC)
def new() -> Response:
    form = NewRoleForm()
    text = _("Name it after a job. Its permissions come next.")
    return _create(form, None) or _form_page(form, _("New role"), text)


@blueprint.route("/clone", methods=["GET", "POST"])
@require(READ_RBAC, CREATE_RBAC, UPDATE_RBAC)
def clone() -> Response:
    model, policy = asked_role(), current().snapshot().policy
    form = NewRoleForm()
    if not form.is_submitted():
        form.process(
            name=_("%(role)s copy", role=model.name),
            description=model.description,
            system=model.system,
            inherits=policy.inherits.get(model.name),
            groups=policy.groups_of.get(model.name),
        )
    text = _("The new role gets the same rules and switches. Its holders are not copied.")
    warnings = [_("The clone will be a superuser role too.")] if model.superuser else []
    title = _("Clone %(role)s", role=model.name)
    return _create(form, model) or _form_page(form, title, text, *warnings)


def _form_page(form: NewRoleForm, title: str, text: str, *warnings: str) -> Response:
    above = _("Roles"), url_for(".index")
    return forms.form_page(form, title, _("Create role"), above, text, warnings)


def _create(form: NewRoleForm, model: Role | None) -> Response | None:
    if not form.validate_on_submit():
        return None
    name = form.name.data

    def copy_rules(draft: Draft) -> None:
        assert model is not None
        draft.needs.add(UPDATE_RBAC)
        for rule in draft.about(model.target, Rule):
            draft.put(replace(rule, holder=f"role:{name}"))

    def fill(change: Transaction) -> None:
        stated = ("description", "system", "inherits", "groups")
        # Without the terms, the system's owners could give the clone more freely than its model.
        copied = ("enabled", "superuser", "max_duration", "approvals") if model else ()
        flags = {field: getattr(model, field) for field in copied}
        change.add_role(name, **{field: form[field].data for field in stated}, **flags)
        if model:
            change.edit(copy_rules)

    done = _("%(role)s was created. Nobody holds it yet.", role=name)
    return kit.save(fill, form=form, field="name", done=done, to=role_url(name))


@blueprint.post("/edit")
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    role = asked_role()
    editor = record_forms.Editor(role, RoleForm)
    form = editor.form
    name = record_forms.new_name(role.name, form.name.data)

    def update(change: Transaction) -> None:
        change.update_role(role.name, description=form.description.data, system=form.system.data)
        change.rename_role(role.name, name)

    saved = editor.save(update, to=role_url(name, "settings"))
    return saved or render_tab(role, "settings", form=form)


@blueprint.post("/terms")
@require(READ_RBAC, UPDATE_RBAC)
def terms() -> Response:
    role = asked_role()
    editor = record_forms.Editor(role, TermsForm)
    form = editor.form

    def update(change: Transaction) -> None:
        longest = form.max_duration.data or None
        change.update_role(role.name, max_duration=longest, approvals=form.approvals.data)

    confirm = kit.Confirm(_("Save this change?"), _("Save changes"), only_with_impact=True)
    return editor.save(update, confirm=confirm) or render_tab(role, "owners", form=form)


@blueprint.post("/switch")
@require(READ_RBAC, UPDATE_RBAC)
def switch() -> Response:
    name, asked = asked_role().name, request.form.get("switch", "")
    if asked not in _SWITCHES:
        abort(400)
    flags, title, button, done = _SWITCHES[asked]
    return kit.save(
        lambda change: change.update_role(name, **flags),
        done=_(done, role=name),
        confirm=kit.Confirm(_(title, role=name), _(button), danger=asked != "enable"),
    )


@blueprint.post("/delete")
@require(READ_RBAC, DELETE_RBAC)
def delete() -> Response:
    name = asked_role().name
    text = _("Its rules, assignments and links go with it.")
    return record_forms.confirm_deletion(
        lambda change: change.remove_role(name), name, text, url_for(".index")
    )


@blueprint.post("/link")
@require(READ_RBAC, UPDATE_RBAC)
def link() -> Response:
    words = N_("Let %(role)s inherit %(other)s?"), N_("Inherit")
    done = N_("%(role)s now inherits %(other)s.")
    return _add_link(Inheritance, InheritForm(), "inherited", *words, done)


@blueprint.post("/use-group")
@require(READ_RBAC, UPDATE_RBAC)
def use_group() -> Response:
    words = N_("Let %(role)s use %(other)s?"), N_("Use group")
    return _add_link(GroupUse, UseGroupForm(), "group", *words, N_("%(role)s now uses %(other)s."))


@blueprint.post("/unlink")
@require(READ_RBAC, UPDATE_RBAC)
def unlink() -> Response:
    words = N_("Stop %(role)s inheriting %(other)s?"), N_("Unlink")
    return _drop_link(
        Inheritance, "inherited", *words, N_("%(role)s no longer inherits %(other)s.")
    )


@blueprint.post("/drop-group")
@require(READ_RBAC, UPDATE_RBAC)
def drop_group() -> Response:
    words = N_("Stop %(role)s using %(other)s?"), N_("Stop using")
    return _drop_link(GroupUse, "group", *words, N_("%(role)s no longer uses %(other)s."))


# Both touch one link alone. Stating the role's whole list would undo what others linked meanwhile.


def _add_link(
    kind: _LinkKind, form: kit.Form, field: str, title: str, button: str, done: str
) -> Response:
    role, other = asked_role(), form[field].data

    def step(draft: Draft) -> None:
        draft.needs.add(UPDATE_RBAC)
        draft.put(kind(role.name, fields.name(other)))

    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.edit(step),
            form=form,
            field=field,
            done=_(done, role=role.name, other=other),
            confirm=kit.Confirm(_(title, role=role.name, other=other), _(button)),
        )
    ):
        return saved
    return render_tab(role, "links", **{f"{field}_form": form})


def _drop_link(kind: _LinkKind, field: str, title: str, button: str, done: str) -> Response:
    role, other = asked_role().name, request.form.get(field, "")

    def step(draft: Draft) -> None:
        draft.needs.add(UPDATE_RBAC)
        draft.delete(kind(role, other))

    return kit.save(
        lambda change: change.edit(step),
        done=_(done, role=role, other=other),
        confirm=kit.Confirm(_(title, role=role, other=other), _(button), danger=True),
    )
