"""A user's details and history; editing, disabling and removing the user."""

from flask import abort, request, url_for
from werkzeug import Response
from wtforms import HiddenField

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import DELETE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import User
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import picked_names, stale_edits
from rbac_admin.pages.shared import forms
from rbac_admin.pages.shared.record_forms import history_of
from rbac_admin.pages.users.base import UserForm, asked_for, blueprint, name_of, render_tab
from rbac_admin.support.i18n import _

_EDITED = ("name", "email", "phone", "service")


class EditUserForm(UserForm):
    seen = HiddenField()


@blueprint.get("/details")
@require(READ_RBAC)
def details() -> Response:
    user, holdings = asked_for()
    memberships = sorted(holdings.memberships, key=lambda membership: membership.department)
    return render_tab(
        "details",
        user,
        holdings,
        shown=current().people.completed([user])[0],
        memberships=kit.paginate(memberships),
        policy=current().snapshot().policy,
    )


@blueprint.get("/history")
@require(READ_RBAC)
def changes() -> Response:
    user, holdings = asked_for()
    return render_tab("history", user, holdings, changes=history_of(user.target))


def _expect(change: Transaction, old: User) -> None:
    """For a host's user, a blank record and no record are the same."""
    if old == User(old.id):

        def fill_in(draft: Draft) -> None:
            if draft.current(old) is None:
                draft.put(old)

        change.edit(fill_in)
    change.expect(old, old)


@blueprint.route("/edit", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    user, _holdings = asked_for()
    if user.source:
        abort(409, _("These details come from the directory. Change them there."))
    old = stale_edits.version_of(user)
    form = EditUserForm(obj=old, seen=stale_edits.token(old))
    above = forms.above(user.target, url_for(".details", id=user.id))

    def fill(change: Transaction) -> None:
        _expect(change, old)
        change.update_user(user.id, **{field: form[field].data for field in _EDITED})

    if form.validate_on_submit():
        if saved := kit.save(fill, form=form, done=_("The details were saved."), to=above[1]):
            return saved
        stale_edits.allow_saving_over(form, user)
    return forms.form_page(form, _("Edit details"), _("Save"), above)


@blueprint.post("/switch")
@require(READ_RBAC, UPDATE_RBAC)
def switch() -> Response:
    user, _holdings = asked_for()
    old, name = stale_edits.version_of(user), name_of(user)
    enabled = bool(request.form.get("enabled"))

    def fill(change: Transaction) -> None:
        _expect(change, old)
        change.update_user(user.id, enabled=enabled)
        change.edit(lambda draft: picked_names.keep(draft, [user.id]))

    if enabled:
        done = _("%(name)s is enabled.", name=name)
        confirm = kit.Confirm(_("Enable %(name)s?", name=name), _("Enable"), only_with_impact=True)
    else:
        done = _("%(name)s is disabled.", name=name)
        text = _("Every check is denied at once. Their roles are kept for when you enable them.")
        confirm = kit.Confirm(_("Disable %(name)s?", name=name), _("Disable"), text, danger=True)
    return kit.save(fill, done=done, confirm=confirm)


@blueprint.post("/remove")
@require(READ_RBAC, DELETE_RBAC)
def remove() -> Response:
    user, _holdings = asked_for()
    if user.source and not user.departed:
        abort(409, _("This user comes from the directory. Disable them, or remove them there."))
    old, name = stale_edits.version_of(user), name_of(user)

    def fill(change: Transaction) -> None:
        _expect(change, old)
        change.remove_user(user.id)

    text = _("Their roles, overrides and departments are taken away. Their history is kept.")
    return kit.save(
        fill,
        done=_("%(name)s was removed.", name=name),
        to=url_for(".index"),
        confirm=kit.Confirm(_("Remove %(name)s?", name=name), _("Remove user"), text, danger=True),
    )
