"""Giving a role to people, and taking it away."""

from flask import request
from werkzeug import Response
from wtforms.validators import DataRequired

from rbac_admin.changes.transaction import Transaction
from rbac_admin.decorators import require
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN
from rbac_admin.engine.records import Assignment, Role, User
from rbac_admin.i18n import N_, _
from rbac_admin.installation import current
from rbac_admin.pages import kit, seen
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
    form = GiveForm(data=_prefilled(role))
    back = role_url(role.name, "holders")
    if form.validate_on_submit():
        holders = _whole_holders(form.holders.data)

        def fill(change: Transaction) -> None:
            change.edit(lambda draft: draft.preload_users(names_of("user", holders)))
            for holder in holders:
                change.assign(holder, role.name, **form.limits())

        confirm = kit.Confirm(_("Give %(role)s?", role=role.name), _("Give role"))
        if saved := kit.save(
            fill,
            form=form,
            field="holders",
            done=_("%(role)s was given.", role=role.name),
            to=back,
            confirm=None if _is_plain(role, holders) else confirm,
        ):
            return saved
    kit.load_users(names_of("user", form.holders.data))
    return kit.render("rbac/roles/give.html", role=role, form=form, back=back, action=requested())


@blueprint.post("/take")
@require("read:rbac", "update:rbac")
def take() -> Response:
    given = seen.posted(Assignment)

    def fill(change: Transaction) -> None:
        change.expect(given, given)
        change.unassign(given.holder, given.role, domain=given.domain, objects=given.objects)

    title = _("Take %(role)s away?", role=given.role)
    return kit.save(
        fill,
        done=_("%(role)s was taken away.", role=given.role),
        confirm=kit.Confirm(title, _("Take away"), danger=True),
    )


def _prefilled(role: Role) -> dict[str, object]:
    """The assignment that the address names, so that its expiry can be changed."""
    asked = request.args
    if request.method == "POST" or "to" not in asked:
        return {}
    limits = {"domain": asked.get("domain"), "objects": asked.get("objects")}
    like = Assignment(asked["to"], role.name, True, None, *limits.values())
    held = current().snapshot().about(like.holder)
    stored = next((record for record in held if record.identity == like.identity), None)
    return {"holders": [like.holder], "expires": getattr(stored, "expires", None), **limits}


def _whole_holders(typed: list[str]) -> list[str]:
    """Without the picker's help, people type a user's bare id."""
    bare = [text for text in typed if ":" not in text and text not in (SIGNED_IN, ANONYMOUS)]
    known = {user.id for user in current().snapshot().reader.find(User, "id", bare)}
    return [f"user:{text}" if text in known else text for text in typed]


def _is_plain(role: Role, holders: list[str]) -> bool:
    """Whether the form says it all: it names single users, and replaces nothing that they have."""
    if not all(holder.startswith("user:") for holder in holders):
        return False
    held = current().snapshot().reader.find(Assignment, "holder", holders)
    return all(assignment.role != role.name for assignment in held)
