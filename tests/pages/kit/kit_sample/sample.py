"""A page that uses every part of the kit. Only the kit's tests mount it."""

from flask import Blueprint, abort, request, url_for
from wtforms import BooleanField, FileField
from wtforms.validators import DataRequired

from rbac_admin import require
from rbac_admin.feature import Feature
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.support import errors

blueprint = Blueprint("sample", __name__, url_prefix="/sample", template_folder=".")


class Sample(Feature):
    @property
    def enabled(self):
        return not self.installation.app.config.get("WITHOUT_SAMPLE")

    def blueprints(self):
        return [blueprint]


class GiveForm(kit.LimitsForm):
    users = kit.ManyPickerField("People", [DataRequired()], kind="user")
    role = kit.PickerField("Role", [DataRequired()], kind="role")
    preview = BooleanField("Preview first")


class FileForm(kit.Form):
    file = FileField("Role names")


def show(**forms):
    policy = current().snapshot().policy
    roles = kit.paginate(kit.matching(sorted(policy.roles), kit.argument("q")), size=5)
    forms = {"give": GiveForm(), "upload": FileForm(), **forms}
    return kit.render("sample.html", policy=policy, roles=roles, **forms)


@blueprint.get("")
@require("read:rbac")
def index():
    return show()


@blueprint.get("/branch")
@require("read:rbac")
def branch():
    policy = current().snapshot().policy
    return kit.render("sample_nodes.html", policy=policy, names=policy.inherits[request.args["of"]])


@blueprint.post("/give")
@require("update:rbac")
def give():
    form = GiveForm()

    def fill(change):
        for user in form.users.data:
            change.assign(f"user:{user}", form.role.data, **form.limits())

    confirm = kit.Confirm("Give the role?", "Give it") if form.preview.data else None
    saved = form.validate_on_submit() and kit.save(fill, form=form, done="Given.", confirm=confirm)
    return saved or show(give=form)


@blueprint.post("/remove")
@require("delete:rbac")
def remove():
    return kit.save(
        lambda change: change.remove_role(request.form["name"]),
        done="Deleted.",
        to=url_for(".index", deleted=1),
        confirm=kit.Confirm("Delete the role?", "Delete", danger=True, only_with_impact=True),
    )


@blueprint.post("/upload")
@kit.accepts_files
@require("create:rbac")
def upload():
    form, file = FileForm(), kit.uploaded("file")

    def fill(change):
        for name in file.content.decode().split():
            change.add_role(name)

    saved = kit.save(fill, form=form, field="file", done="Added.")
    return saved or show(upload=form)


@blueprint.route("/fail/<how>", methods=["GET", "POST"])
@require("read:rbac")
def fail(how):
    if how.isdigit():
        abort(int(how))
    raise getattr(errors, how)("It <went> wrong.")
