"""A tenant's teams: who is in each, and what it holds."""

from functools import partial
from itertools import count

from flask import abort, request
from msgspec.structs import replace
from werkzeug import Response
from wtforms import BooleanField, HiddenField, SelectField
from wtforms.validators import DataRequired

from rbac_admin.changes import fields
from rbac_admin.changes import teams as steps
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import quoted
from rbac_admin.engine.records import Assignment, Department, Membership
from rbac_admin.guards.decorators import signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names, stale_edits
from rbac_admin.pages.managed.giving import person_meant
from rbac_admin.pages.shared import forms, record_forms
from rbac_admin.pages.tenant.base import (
    NameField,
    TenantsPicker,
    asked,
    blueprint,
    confirm_removal,
    frame,
    own,
    url,
)
from rbac_admin.queries import users
from rbac_admin.support.i18n import N_, _

_PAGE_SIZE = 25


class TeamForm(kit.Form):
    name = NameField()
    parent = SelectField(N_("Inside"), description=N_("Its members also get what that team holds."))
    reason = kit.ReasonField()
    seen = HiddenField()


class MemberForm(kit.Form):
    person = TenantsPicker(
        N_("Add a person"),
        [DataRequired(N_("Choose someone."))],
        kind="person",
        description=N_("A member. For someone new, type their whole email."),
    )
    leader = BooleanField(N_("As a leader"))


def _label(team: Department) -> str:
    return names.holder(team.target).label


def _sorted(tenant: str) -> list[Department]:
    return sorted(own(tenant).departments.values(), key=lambda team: _label(team).casefold())


def _held_by(team: Department) -> list[Assignment]:
    """Without another tenant's role, which an administrator may have given it."""
    policy = current().snapshot().policy
    held = (a for h in (team.target, f"leaders:{team.id}") for a in policy.assignments.get(h, ()))
    return [one for one in held if policy.tenants_of(one) == (team.domain,)]


def _asked_team(tenant: str) -> Department:
    return kit.found(own(tenant).departments.get(request.args.get("id", "")))


@blueprint.get("/teams")
@signed_in
def teams() -> Response:
    tenant = asked()
    page = kit.paginate(kit.matching(_sorted(tenant), kit.argument("q"), _label), _PAGE_SIZE)
    counts = users.count_members(current().database, [team.id for team in page])
    return kit.render(
        "rbac/tenant/teams.html",
        teams=page,
        counts=counts,
        roles_of=lambda team: sorted({one.role for one in _held_by(team)}),
        **frame(tenant, "teams"),
    )


@blueprint.route("/team", methods=["GET", "POST"])
@signed_in
def team() -> Response:
    state, tenant = current().snapshot(), asked(to_edit=request.method == "POST")
    record, form = _asked_team(tenant), MemberForm()
    form.person.source = url("pick", kind="person")
    if form.validate_on_submit() and (user := person_meant(form, [], tenant)):
        is_leader = form.leader.data or f"leaders:{record.id}" in state.subject(user).holders
        step = partial(steps.place, membership=Membership(user, record.id, is_leader))
        if saved := kit.save(
            lambda change: change.edit(step),
            form=form,
            field="person",
            done=_("%(name)s is in the team.", name=names.holder(f"user:{user}").label),
            confirm=kit.Confirm(_("Add them to the team?"), _("Add"), only_with_impact=True),
        ):
            return saved
    where = [users.member_of([record.id])]
    page = kit.fetch_page(partial(users.find_users, current().database, where), _PAGE_SIZE)
    state.preload(page)
    contacts, leaders = current().people.contacts(state, page), f"leaders:{record.id}"
    places = (Membership(id, record.id, leaders in state.subject(id).holders) for id in page)
    roles = kit.paginate(sorted(_held_by(record), key=str), _PAGE_SIZE, "roles_page")
    return kit.render(
        "rbac/tenant/team.html",
        team=record,
        form=form,
        members=page.holding((place, contacts[place.user]) for place in places),
        roles=roles.holding((one, True) for one in roles),
        **frame(tenant, "teams", [one.domain for one in roles]),
    )


@blueprint.post("/team/member")
@signed_in
def edit_member() -> Response:
    tenant, posted = asked(to_edit=True), stale_edits.posted(Membership)
    old = Membership(fields.name(posted.user), posted.department, posted.leader)
    kit.found(own(tenant).departments.get(old.department))
    if (wanted := request.form.get("make")) not in ("leader", "member", "remove"):
        abort(400)

    def fill(change: Transaction) -> None:
        change.expect(old, old)
        step = steps.take_out if wanted == "remove" else steps.place
        change.edit(partial(step, membership=replace(old, leader=wanted == "leader")))

    confirm = kit.Confirm(_("Save this change?"), _("Save changes"), only_with_impact=True)
    return kit.save(fill, done=_("The changes were saved."), confirm=confirm)


def _offer_parents(form: TeamForm, tenant: str, team: str | None = None) -> None:
    below = own(tenant).departments_below([team] if team else [])
    others = [(one.id, _label(one)) for one in _sorted(tenant) if one.id not in below]
    form.parent.choices = [("", _("No other team")), *others]


@blueprint.route("/team/new", methods=["GET", "POST"])
@signed_in
def add_team() -> Response:
    tenant, form = asked(to_edit=True), TeamForm()
    _offer_parents(form, tenant)
    name, taken = form.name.data, {id.casefold() for id in own(tenant).departments}
    ids = (f"{tenant}/{name[:60]}{f' {n}' * (n > 1)}" for n in count(1))
    id = next(one for one in ids if one.casefold() not in taken)

    def fill(change: Transaction) -> None:
        change.add_department(id, name=name, parent=form.parent.data, domain=tenant)

    done = _("%(name)s was created.", name=name)
    if (
        form.validate_on_submit()
        and _is_free(form, tenant)
        and (saved := kit.save(fill, form=form, field="name", done=done, to=url("team", id=id)))
    ):
        return saved
    text = _("A role that you give to a team reaches everyone in it.")
    return forms.form_page(form, _("New team"), _("Create team"), (_("Teams"), url("teams")), text)


def _is_free(form: TeamForm, tenant: str, team: str | None = None) -> bool:
    """The pages show only names, so two teams with one could not be told apart."""
    others = (one for one in own(tenant).departments.values() if one.id != team)
    if any(_label(one).casefold() == form.name.data.casefold() for one in others):
        form.refuse(_("The name %(name)s is taken.", name=quoted(form.name.data)), "name")
        return False
    return True


@blueprint.route("/team/edit", methods=["GET", "POST"])
@signed_in
def edit_team() -> Response:
    tenant = asked(to_edit=True)
    record = _asked_team(tenant)
    editor = record_forms.Editor(record, TeamForm)
    form, above = editor.form, (_label(record), url("team", id=record.id))
    _offer_parents(form, tenant, record.id)
    if not form.is_submitted():
        form.name.data, form.parent.data = above[0], record.parent or ""

    def update(change: Transaction) -> None:
        change.update_department(record.id, name=form.name.data, parent=form.parent.data)

    is_valid = form.validate_on_submit() and _is_free(form, tenant, record.id)
    saved = editor.save(update, to=above[1]) if is_valid else None
    return saved or forms.form_page(form, _("Edit details"), _("Save changes"), above)


@blueprint.post("/team/remove")
@signed_in
def remove_team() -> Response:
    record = _asked_team(asked(to_edit=True))

    def remove(change: Transaction) -> None:
        change.edit(partial(steps.empty, team=record.id))
        change.remove_department(record.id)

    text = _("Its members lose what it holds. This can be undone from the history.")
    return confirm_removal(remove, _label(record), text, "teams")
