"""Giving one role to several holders at once."""

from werkzeug import Response
from wtforms.validators import DataRequired

from rbac_admin.decorators import require
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN
from rbac_admin.engine.records import User
from rbac_admin.i18n import N_, _
from rbac_admin.installation import current
from rbac_admin.pages import assignments, kit
from rbac_admin.pages.kit.urls import requested
from rbac_admin.pages.roles.base import asked_role, blueprint, role_url
from rbac_admin.store.holders import names_of


class GiveForm(kit.LimitsForm):
    holders = kit.ManyPickerField(
        N_("Give it to"),
        [DataRequired(N_("Choose someone."))],
        kind="assignee",
        description=N_("People, departments, their leaders, everyone signed in, or visitors."),
    )


@blueprint.route("/give", methods=["GET", "POST"])
@require("read:rbac", "update:rbac")
def give() -> Response:
    role = asked_role()
    form = GiveForm()
    back = role_url(role.name, "holders")
    if form.validate_on_submit():
        holders = _whole_holders(form.holders.data)
        # A list of users holds no surprise about whom it reaches.
        only_users = all(holder.startswith("user:") for holder in holders)
        confirm = kit.Confirm(_("Give %(role)s?", role=role.name), _("Give role"))
        if saved := kit.save(
            lambda change: assignments.give(change, holders, role.name, form.limits()),
            form=form,
            field="holders",
            done=_("%(role)s was given.", role=role.name),
            to=back,
            confirm=None if only_users else confirm,
        ):
            return saved
    kit.load_users(names_of("user", form.holders.data))
    return kit.render("rbac/roles/give.html", role=role, form=form, back=back, action=requested())


def _whole_holders(typed: list[str]) -> list[str]:
    """Without the picker's help, people type a user's bare id."""
    bare = [text for text in typed if ":" not in text and text not in (SIGNED_IN, ANONYMOUS)]
    known = {user.id for user in current().snapshot().reader.find(User, "id", bare)}
    return [f"user:{text}" if text in known else text for text in typed]
