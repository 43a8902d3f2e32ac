"""Who is in a department, and who leads it. The pages of users and of departments post here."""

from flask import Blueprint, abort, request, url_for
from msgspec.structs import replace
from werkzeug import Response
from wtforms import BooleanField
from wtforms.validators import DataRequired

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.safeguards import directory_owned
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Membership
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names, stale_edits
from rbac_admin.pages.shared import forms
from rbac_admin.support.errors import ConflictError, InvalidChange
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("members", __name__, url_prefix="/members")


class MembersForm(kit.Form):
    users = kit.ManyPickerField(N_("People"), [DataRequired()], kind="user")
    department = kit.PickerField(N_("Department"), [DataRequired()], kind="department")
    leader = BooleanField(
        N_("As leaders"), description=N_("Leaders also get what is given to its leaders.")
    )
    reason = kit.ReasonField()


class MoveForm(kit.Form):
    department = kit.PickerField(N_("Move to"), [DataRequired()], kind="department")
    leader = BooleanField(N_("As a leader there"))
    reason = kit.ReasonField()


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def add() -> Response:
    asked = {"users": request.args.getlist("users"), "department": request.args.get("department")}
    form = MembersForm(data=asked)
    kit.load_users(form.users.data)
    above = _above()

    def step(draft: Draft) -> None:
        department = fields.name(form.department.data)
        draft.needs.add(UPDATE_RBAC)
        forms.refuse_strangers(draft, form.users.data, "users")
        for user in form.users.data:
            _join(draft, Membership(user, department, form.leader.data))

    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.edit(step),
            form=form,
            field="department",
            done=_("They were added to the department."),
            to=above[1],
            confirm=kit.Confirm(_("Add them to the department?"), _("Add"), only_with_impact=True),
        )
    ):
        return saved
    text = _("Members get the roles and rules of the department and of those above it.")
    return forms.form_page(form, _("Add to a department"), _("Add"), above, text)


def _join(draft: Draft, membership: Membership) -> None:
    """Whoever already leads the department goes on leading it."""
    directory_owned.refuse_membership(draft, membership.user, membership.department, "department")
    if membership.leader or not draft.current(membership):
        draft.put(membership)


def _above() -> tuple[str, str]:
    """The department or the user whose page led here."""
    for kind, argument in (("department", "department"), ("user", "users")):
        if came_from := request.args.get(argument):
            return forms.above(f"{kind}:{came_from}")
    return _("Departments"), forms.back(url_for("rbac.departments.index"))


@blueprint.route("/move", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def move() -> Response:
    """One change, so that the person never has both departments' access, or neither's."""
    asked = request.args
    old = Membership(fields.name(asked.get("user", "")), fields.name(asked.get("from", "")))
    if request.method == "GET":
        kit.found(Draft(current().snapshot()).current(old))
    form, above = MoveForm(), forms.above(old.target)
    words = {"name": above[0], "department": names.picked("department", old.department)}
    title = _("Move %(name)s from %(department)s", **words)

    def step(draft: Draft) -> None:
        new = Membership(old.user, fields.name(form.department.data), form.leader.data)
        draft.needs.add(UPDATE_RBAC)
        if new.department == old.department:
            raise InvalidChange(_("Choose another department than the one that they leave."))
        if draft.current(old):
            directory_owned.refuse_membership(draft, old.user, old.department)
            draft.delete(old)
            _join(draft, new)
        elif not draft.current(new):  # Otherwise this very move was sent twice.
            raise ConflictError(_("%(name)s is no longer in %(department)s.", **words))

    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.edit(step),
            form=form,
            field="department",
            done=_("%(name)s was moved.", name=above[0]),
            to=above[1],
            confirm=kit.Confirm(title, _("Move"), only_with_impact=True),
        )
    ):
        return saved
    text = _("They leave it, as a leader too. What was given to them in person stays.")
    return forms.form_page(form, title, _("Move"), above, text)


@blueprint.post("/edit")
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    posted = stale_edits.posted(Membership)
    old = Membership(fields.name(posted.user), fields.name(posted.department), posted.leader)
    words = {
        "leader": (_("Make them a leader?"), _("Make leader"), _("They are now a leader.")),
        "member": (_("End their leadership?"), _("End leadership"), _("They no longer lead it.")),
        "remove": (_("Remove from the department?"), _("Remove"), _("They were removed from it.")),
    }
    wanted = request.form.get("make", "")
    if wanted not in words:
        abort(400)

    def step(draft: Draft) -> None:
        draft.needs.add(UPDATE_RBAC)
        directory_owned.refuse_membership(draft, old.user, old.department)
        if wanted == "remove":
            draft.delete(old)
        else:
            draft.put(replace(old, leader=wanted == "leader"))

    def fill(change: Transaction) -> None:
        change.expect(old, old)
        change.edit(step)

    title, button, done = words[wanted]
    confirm = kit.Confirm(title, button, danger=wanted == "remove", only_with_impact=True)
    return kit.save(fill, done=done, confirm=confirm)
