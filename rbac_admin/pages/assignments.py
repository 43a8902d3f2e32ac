"""Giving a role to a user, a department, its leaders or everyone; changing and ending that."""

from collections.abc import Iterable
from datetime import datetime

from flask import Blueprint, abort, request, url_for
from werkzeug import Response
from wtforms import HiddenField
from wtforms.validators import DataRequired

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sections import read_keywords
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Assignment, Role
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names, stale_edits
from rbac_admin.pages.kit.forms import Limits
from rbac_admin.pages.shared import forms
from rbac_admin.queries.holders import names_of
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("assignments", __name__, url_prefix="/assignments")

_READERS = {
    "holder": fields.assignee,
    "role": fields.name,
    "expires": fields.optional(fields.moment),
    "domain": fields.limit,
    "objects": fields.limit,
}


class GiveForm(kit.LimitsForm):
    holders = kit.ManyPickerField(
        N_("Give it to"),
        [DataRequired(N_("Choose someone."))],
        kind="assignee",
        description=N_("People, departments, their leaders, everyone signed in, or visitors."),
    )
    role = kit.PickerField(N_("Role"), [DataRequired()], kind="role")


class EditForm(kit.LimitsForm):
    seen = HiddenField()


def _give(change: Transaction, holders: Iterable[str], role: str, limits: Limits) -> None:
    """Those who already have the role for longer keep what they have."""
    wanted = [checked(Assignment(holder, role, **limits)) for holder in holders]

    def step(draft: Draft) -> None:
        draft.needs.add(UPDATE_RBAC)
        forms.refuse_strangers(draft, names_of("user", (one.holder for one in wanted)), "holders")
        for assignment in wanted:
            there = draft.current(assignment)
            if not (there and there.active and _outlasts(there.expires, assignment.expires)):
                draft.put(assignment)
            elif len(wanted) == 1:
                message = _("This role is already held for longer. To shorten that, edit it.")
                raise InvalidChange([Problem(message, "role")])

    change.edit(step)


def _outlasts(expires: datetime | None, other: datetime | None) -> bool:
    return other is not None and (expires is None or expires > other)


def checked(assignment: Assignment) -> Assignment:
    """Raises ``InvalidChange`` if a field is malformed."""
    stated = {field: getattr(assignment, field) for field in _READERS}
    return Assignment(active=assignment.active, **read_keywords(_READERS, stated))


def _holder() -> str:
    try:
        return fields.assignee(request.args.get("holder", ""))
    except InvalidChange as error:
        abort(404, str(error))


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def add() -> Response:
    """The arguments ``holder`` (any number), ``role``, ``domain`` and ``objects`` fill it in."""
    asked = {name: request.args.get(name) for name in ("role", "domain", "objects")}
    form = GiveForm(data={**asked, "holders": request.args.getlist("holder")})
    is_valid = form.validate_on_submit()
    holders, role = form.holders.data, form.role.data
    kit.load_users(names_of("user", holders))
    if is_valid:
        done = _("The role %(role)s was given.", role=role)
        if not holders[1:]:
            name = names.holder(holders[0]).label
            done = _("%(name)s now has the role %(role)s.", name=name, role=role)
        if saved := kit.save(
            lambda change: _give(change, holders, role, form.limits()),
            form=form,
            field="role",
            done=done,
            to=lambda _change: forms.back(_showing(holders, role)),
            confirm=kit.Confirm(_("Give this role?"), _("Give role"), only_with_impact=True),
        ):
            return saved
    text = _("To one person or to many. Whoever already has it for longer keeps that.")
    warnings = _warnings(current().snapshot().policy.roles.get(role))
    return forms.form_page(form, _("Give a role"), _("Give role"), _came_from(), text, warnings)


def _showing(holders: list[str], role: str) -> str:
    return _holders_of(role) if holders[1:] else forms.page_of(holders[0])


def _holders_of(role: str) -> str:
    return url_for("rbac.roles.show", name=role, tab="holders")


def _came_from() -> tuple[str, str]:
    holders, role = request.args.getlist("holder"), request.args.get("role")
    if len(holders) == 1:
        return forms.above(_holder())
    if role and not holders:
        return role, forms.back(_holders_of(role))
    return _("Users"), forms.back(url_for("rbac.users.index"))


def _warnings(role: Role | None) -> list[str]:
    if role and not role.enabled:
        return [_("This role is disabled, so it gives nothing until it is enabled.")]
    if role and role.name in current().snapshot().policy.superuser_roles:
        return [
            _("This is a superuser role: its holders may do everything, whatever any rule says.")
        ]
    return []


@blueprint.route("/edit", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    holder, asked = _holder(), request.args
    like = Assignment(
        holder, asked.get("role", ""), domain=asked.get("domain"), objects=asked.get("objects")
    )
    stored = Draft(current().snapshot()).current(like)
    old = checked(stale_edits.version_of(like)) if request.method == "POST" else kit.found(stored)
    form = EditForm(obj=old, seen=stale_edits.token(old))
    above = forms.above(holder)

    def fill(change: Transaction) -> None:
        new = checked(Assignment(holder, old.role, old.active, **form.limits()))

        def refuse_to_replace(draft: Draft) -> None:
            if draft.current(new):
                raise InvalidChange(_("This role is already held with those limits."))

        _remove(change, old)
        change.edit(refuse_to_replace)
        change.assign(holder, old.role, active=old.active, **form.limits())

    if form.validate_on_submit():
        if saved := kit.save(
            fill,
            form=form,
            done=_("The limits of %(role)s were changed.", role=old.role),
            to=above[1],
            confirm=kit.Confirm(_("Change these limits?"), _("Save"), only_with_impact=True),
        ):
            return saved
        stale_edits.allow_saving_over(form, stored)
    title = _("The role %(role)s of %(name)s", role=old.role, name=above[0])
    return forms.form_page(form, title, _("Save"), above, _("Set when it ends and where it holds."))


@blueprint.post("/switch")
@require(READ_RBAC, UPDATE_RBAC)
def switch() -> Response:
    return save_switch(checked(stale_edits.posted(Assignment)))


def save_switch(old: Assignment) -> Response:
    """Switch the assignment on or off, if it is still as the viewer saw it."""

    def fill(change: Transaction) -> None:
        change.expect(old, old)
        limits = Limits(expires=old.expires, domain=old.domain, objects=old.objects)
        change.assign(old.holder, old.role, active=not old.active, **limits)

    if old.active:
        done = _("The role %(role)s is switched off.", role=old.role)
        confirm = kit.Confirm(_("Switch this role off?"), _("Switch off"), only_with_impact=True)
    else:
        done = _("The role %(role)s is switched on.", role=old.role)
        confirm = kit.Confirm(_("Switch this role on?"), _("Switch on"), only_with_impact=True)
    return kit.save(fill, done=done, confirm=confirm)


@blueprint.post("/remove")
@require(READ_RBAC, UPDATE_RBAC)
def remove() -> Response:
    return save_removal(checked(stale_edits.posted(Assignment)))


def save_removal(old: Assignment) -> Response:
    """Preview taking the assignment away, and do it once that is confirmed."""
    role = names.shortened(old.related)
    return kit.save(
        lambda change: _remove(change, old),
        done=_("The role %(role)s was taken away.", role=role),
        confirm=kit.Confirm(
            _("Take away the role %(role)s?", role=role), _("Take away"), danger=True
        ),
    )


def _remove(change: Transaction, old: Assignment) -> None:
    change.expect(old, old)
    change.unassign(old.holder, old.role, domain=old.domain, objects=old.objects)
