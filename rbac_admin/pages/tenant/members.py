"""A tenant's members, and giving a role to one of them or to a team."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from flask import request
from werkzeug import Response
from wtforms import SelectField
from wtforms.validators import DataRequired

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.tenant_rules import may_be_inside
from rbac_admin.engine.keys import UPDATE_RBAC, name_fault, short_name
from rbac_admin.engine.records import Assignment
from rbac_admin.guards.decorators import signed_in, viewer_can
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.owners.delegations import Delegation, lasts_as_long
from rbac_admin.pages import assignments, kit
from rbac_admin.pages.kit import host_rows, names, pickers, stale_edits
from rbac_admin.pages.kit.names import Named
from rbac_admin.pages.kit.urls import in_a_tenant
from rbac_admin.pages.managed.giving import person_meant
from rbac_admin.pages.shared import forms
from rbac_admin.pages.tenant.base import TenantsPicker, asked, blueprint, frame, own, url
from rbac_admin.queries import tenants, users
from rbac_admin.support.i18n import N_, _

_PAGE_SIZE = 25
# Someone may have thousands of shares. Their own page lists them all.
_GRANTS_EACH = 5


@blueprint.get("")
@signed_in
def members() -> Response:
    state, tenant = current().snapshot(), asked()
    where = [tenants.is_member(state, tenant), *users.user_matching(kit.argument("q"))]
    page = kit.fetch_page(partial(users.find_users, current().database, where), _PAGE_SIZE)
    state.preload(page)
    state.locator.around(*(a.domain for id in page for a in state.subject(id).own_assignments))
    contacts = current().people.contacts(state, page)
    rows = [(id, contacts[id], *_teams_and_roles(id, tenant)) for id in page]
    domains = [one.domain for *_rest, roles in rows for one in roles[:_GRANTS_EACH]]
    return kit.render(
        "rbac/tenant/members.html",
        members=page.holding(rows),
        most=_GRANTS_EACH,
        **frame(tenant, "members", domains),
    )


def _teams_and_roles(user: str, tenant: str) -> tuple[list[Any], list[Assignment]]:
    held = tenants.held_in(current().snapshot(), user, tenant)
    roles = [one for one in held if isinstance(one, Assignment)]
    roles.sort(key=lambda one: (one.domain != tenant, one.role, one.domain or ""))
    return [one for one in held if not isinstance(one, Assignment)], roles


@blueprint.get("/member")
@signed_in
def member() -> Response:
    state, tenant, id = current().snapshot(), asked(), request.args.get("id", "")
    teams, roles = _teams_and_roles(kit.found(None if name_fault(id) else id), tenant)
    kit.found(teams or roles or None)
    page = kit.paginate(roles, _PAGE_SIZE)
    return kit.render(
        "rbac/tenant/member.html",
        id=id,
        contact=current().people.contacts(state, [id])[id],
        teams=teams,
        roles=page.holding((one, may_take(one, tenant)) for one in page),
        **frame(tenant, "members", [one.domain for one in page]),
    )


def may_take(given: Assignment, tenant: str) -> bool:
    state = current().snapshot()
    is_tenants = tenant in state.policy.tenants_of(given)
    return (
        is_tenants or viewer_can(UPDATE_RBAC) or bool(ownership.covering(state, kit.actor(), given))
    )


@blueprint.get("/pick")
@signed_in
def pick() -> Response:
    """Suggests only the tenant's own. ``kind`` is that of the picker."""
    state, tenant, kind = current().snapshot(), asked(), request.args.get("kind")
    typed, most = pickers.typed(), pickers.MAX_OPTIONS
    if kind == "domain":
        nested = sorted(state.policy.nesting.resources)
        found = host_rows.find_rows(typed, most, nested, inside=[tenant])
        return pickers.options(found, _("Nothing matches."))
    if kind == "role":
        roles = kit.matching(sorted(map(short_name, own(tenant).roles)), typed)
        return pickers.options([Named(r, r, "person-badge") for r in roles], _("Nothing matches."))
    teams = [names.holder(team.target) for team in own(tenant).departments.values()]
    teams = kit.matching(sorted(teams, key=lambda one: one.label), typed, lambda one: one.label)
    where = [tenants.is_member(state, tenant), users.IS_ACTIVE, *users.user_matching(typed)]
    ids = users.find_users(current().database, where, 0, most).rows
    contacts = current().people.contacts(state, ids)
    found = [Named(id, contacts[id].name or id, "person", contacts[id].email or "") for id in ids]
    if kind == "assignee":
        holders = (team._replace(value=f"department:{team.value}", icon="people") for team in teams)
        found[:0] = list(holders)[: most // 2]
    return pickers.options(found, _("No member matches. For someone new, type their whole email."))


def recipient_field() -> Any:
    return TenantsPicker(
        N_("Person or team"),
        [DataRequired(N_("Choose someone."))],
        kind="assignee",
        description=N_("A member or a team. For someone new, type their whole email."),
    )


def role_choices(roles: Iterable[str]) -> list[tuple[str, str]]:
    labelled = ((role, names.shortened(f"role:{role}")) for role in roles)
    return sorted(labelled, key=lambda choice: choice[1].casefold())


def holder_meant(form: kit.Form, there: list[Delegation], domain: str) -> str | None:
    """As ``person_meant``, but it may be a team of a tenant that the domain is in."""
    state, typed = current().snapshot(), form.person.data
    tenant = (
        request.args["domain"]
        if in_a_tenant()
        else ownership.tenant_around(state, kit.actor(), domain)
    )
    for team in own(tenant).departments.values() if tenant else ():
        if typed == team.target or typed.casefold() == names.holder(team.target).label.casefold():
            return team.target
    person = person_meant(form, there, domain)
    return person and f"user:{person}"


class GiveForm(kit.Form):
    person = recipient_field()
    role = SelectField(N_("Role"), [DataRequired()])
    where = TenantsPicker(
        N_("Only in"),
        kind="domain",
        description=N_("One thing, such as a project. Leave it empty for the whole tenant."),
    )
    expires = kit.ExpiryField()
    reason = kit.ReasonField()


@blueprint.route("/give", methods=["GET", "POST"])
@signed_in
def give() -> Response:
    """The arguments ``person`` and ``role`` fill it in."""
    state, tenant = current().snapshot(), asked(to_edit=True)
    form = GiveForm(data={name: request.args.get(name) for name in ("person", "role")})
    roles = {*own(tenant).roles, *ownership.assignable(state, kit.actor(), tenant)}
    form.role.choices = role_choices(name for name in roles if state.policy.roles[name].enabled)
    form.person.source, form.where.source = url("pick", kind="assignee"), url("pick", kind="domain")
    if not any(tenant.partition(":")[0] in above for above in state.policy.nesting.above.values()):
        del form.where
    above = _("Members"), forms.back(url("members"))
    if form.validate_on_submit() and (saved := _give(form, tenant, above[1])):
        return saved
    warnings = [] if form.role.choices else [_("There is no role to give yet. Make one first.")]
    return forms.form_page(form, _("Give a role"), _("Give role"), above, warnings=warnings)


def _give(form: GiveForm, tenant: str, to: str) -> Response | None:
    if (domain := _domain_meant(form, tenant)) is None or (
        holder := holder_meant(form, [], tenant)
    ) is None:
        return None
    wanted = Assignment(holder, form.role.data, expires=form.expires.data, domain=domain)
    there = Draft(current().snapshot()).current(wanted)
    if there and there.active and not lasts_as_long(wanted.expires, there.expires):
        form.refuse(_("This role is already held for longer. To shorten that, take it away first."))
        return None
    words = {"name": names.holder(holder).label, "role": names.shortened(wanted.related)}
    return kit.save(
        lambda change: change.assign(holder, wanted.role, domain=domain, expires=wanted.expires),
        form=form,
        field="role",
        done=_("%(name)s now has the role %(role)s.", **words),
        to=to,
        confirm=kit.Confirm(_("Give this role?"), _("Give role"), only_with_impact=True),
    )


def _domain_meant(form: GiveForm, tenant: str) -> str | None:
    """One thing inside the tenant, by ``resource:id`` or by its whole label."""
    if not (typed := form.where.data if "where" in form else ""):
        return tenant
    state = current().snapshot()
    if ":" in typed and not name_fault(typed) and may_be_inside(state, typed, tenant):
        return str(typed)
    nested = sorted(state.policy.nesting.resources)
    rows = host_rows.find_rows(typed, pickers.MAX_OPTIONS, nested, inside=[tenant])
    found = [row.value for row in rows if row.detail.casefold() == typed.casefold()]
    if len(found) == 1:
        return found[0]
    form.refuse(_("Pick one thing in this tenant from the list."), "where")
    return None


@blueprint.post("/take")
@signed_in
def take() -> Response:
    tenant, given = asked(to_edit=True), assignments.checked(stale_edits.posted(Assignment))
    is_ours = tenants.belongs_to(current().snapshot(), given, tenant) and may_take(given, tenant)
    return assignments.save_removal(kit.found(given if is_ours else None))
