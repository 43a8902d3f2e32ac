"""Creating, renaming, moving and deleting a department."""

from itertools import count

from flask import abort, request, url_for
from werkzeug import Response
from wtforms import HiddenField
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import CREATE_RBAC, DELETE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Department
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.departments.views import asked_for, blueprint
from rbac_admin.pages.kit import stale_edits
from rbac_admin.pages.shared import forms
from rbac_admin.support.i18n import N_, _

_ID_FROM_NAME = 60


def _parent_field() -> kit.PickerField:
    return kit.PickerField(
        N_("Inside"),
        [Optional()],
        kind="department",
        description=N_("The department above it. Leave it empty for one at the top."),
    )


class NewDepartmentForm(kit.Form):
    name = kit.TextField(N_("Name"), [DataRequired()])
    parent = _parent_field()
    id = kit.TextField(
        N_("Id"),
        [Optional()],
        description=N_("What files and scopes call it. Leave it empty to make one from the name."),
    )
    reason = kit.ReasonField()


class RenameForm(kit.Form):
    name = kit.TextField(N_("Name"), [DataRequired()])
    reason = kit.ReasonField()
    seen = HiddenField()


class MoveForm(kit.Form):
    parent = _parent_field()
    seen = HiddenField()


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, CREATE_RBAC)
def new() -> Response:
    form = NewDepartmentForm(parent=request.args.get("parent"))
    if form.validate_on_submit():
        name, id = form.name.data, form.id.data or _free_id(form.name.data)
        if saved := kit.save(
            lambda change: change.add_department(id, name=name, parent=form.parent.data),
            form=form,
            field="id",
            done=_("%(name)s was added.", name=name),
            to=url_for(".show", id=id),
        ):
            return saved
    above = _("Departments"), forms.back(url_for(".index"))
    return forms.form_page(form, _("New department"), _("Create department"), above)


def _free_id(name: str) -> str:
    taken = current().snapshot().policy.departments
    stem = "-".join(name.lower().split())[:_ID_FROM_NAME]
    return next(id for n in count(1) if (id := stem if n == 1 else f"{stem}-{n}") not in taken)


def _local() -> Department:
    department = asked_for()
    if department.source:
        abort(409, _("This department comes from the directory. Change it there."))
    return department


def _edit(
    kind: type[kit.Form], field: str, title: str, done: str, confirm: kit.Confirm | None = None
) -> Response:
    department = _local()
    old = stale_edits.version_of(department)
    form = kind(obj=old, seen=stale_edits.token(old))
    above = forms.above(department.target, url_for(".show", id=department.id))

    def fill(change: Transaction) -> None:
        change.expect(old, old)
        change.update_department(department.id, **{field: form[field].data})

    if form.validate_on_submit():
        if saved := kit.save(fill, form=form, field=field, done=done, to=above[1], confirm=confirm):
            return saved
        stale_edits.allow_saving_over(form, department)
    return forms.form_page(form, title, _("Preview") if confirm else _("Save"), above)


@blueprint.route("/rename", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def rename() -> Response:
    return _edit(RenameForm, "name", _("Rename the department"), _("The department was renamed."))


@blueprint.route("/move", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def move() -> Response:
    text = _("Its members, and all below it, get what the new departments above it give.")
    confirm = kit.Confirm(_("Move the department?"), _("Move"), text)
    return _edit(
        MoveForm, "parent", _("Move the department"), _("The department was moved."), confirm
    )


@blueprint.post("/delete")
@require(READ_RBAC, DELETE_RBAC)
def delete() -> Response:
    department = _local()
    old, name = stale_edits.version_of(department), department.name or department.id

    def fill(change: Transaction) -> None:
        change.expect(old, old)
        change.remove_department(department.id)

    return kit.save(
        fill,
        done=_("%(name)s was deleted.", name=name),
        to=url_for(".index"),
        confirm=kit.Confirm(_("Delete %(name)s?", name=name), _("Delete"), danger=True),
    )
