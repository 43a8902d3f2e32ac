"""Who has what, and a tenant's own roles and teams."""

from datetime import datetime
from typing import Annotated, Any

from msgspec import UNSET, Meta, Struct, UnsetType
from msgspec.structs import asdict

from rbac_admin.api.changes import (
    ChangeQuery,
    ChangeResult,
    Text,
    changing,
    may_read_or_owns,
    may_write_or_runs_a_tenant,
    person_meant,
    result_of,
)
from rbac_admin.api.endpoints import V1, Routes
from rbac_admin.api.errors import Refused
from rbac_admin.changes import fields, teams
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Membership
from rbac_admin.installation import current, current_state
from rbac_admin.owners import listings, ownership
from rbac_admin.queries.grants import find_assignments

Tenant = Annotated[str, Meta(description="The tenant, as resource:id.", examples=["org:1"])]

routes = Routes()


class AssignmentsQuery(Struct, forbid_unknown_fields=True):
    holder: str | UnsetType = UNSET
    role: str | UnsetType = UNSET
    domain: Annotated[str, Meta(description="In this domain, or inside it.")] | UnsetType = UNSET
    offset: Annotated[int, Meta(ge=0, lt=2**31)] = 0
    limit: Annotated[int, Meta(ge=0, le=1000)] = 100


class ListedAssignment(Struct):
    holder: str
    role: str
    active: bool
    expires: datetime | None
    domain: str | None
    objects: str | None


class Assignments(Struct):
    assignments: list[ListedAssignment]
    total: int


@routes.add("GET", f"{V1}/assignments", may_read_or_owns)
def list_assignments(query: AssignmentsQuery) -> Assignments:
    """List who has which role.

    The caller holds read:rbac, or is an owner and sees only what they cover.
    """
    state, viewer = current_state(), current().user_id()
    stated = (None if one is UNSET else one for one in (query.holder, query.role, query.domain))
    where = [] if state.can(viewer, READ_RBAC) else [listings.covered_by(state, viewer)]
    wanted = fields.assignment_filters(*stated)
    rows, total = find_assignments(state, *wanted, query.offset, query.limit, *where)
    return Assignments([ListedAssignment(**asdict(row)) for row in rows], total)


class TenantQuery(Struct, forbid_unknown_fields=True):
    domain: Tenant


class TenantsRole(Struct):
    name: str
    description: str
    enabled: bool
    inherits: list[str]
    permissions: list[str]


class Team(Struct):
    id: str
    name: str
    parent: str | None
    members: list[str]
    leaders: list[str]


class TenantsOwn(Struct):
    roles: list[TenantsRole]
    teams: list[Team]


@routes.add("GET", f"{V1}/tenant", may_read_or_owns)
def get_tenant(query: TenantQuery) -> TenantsOwn:
    """List a tenant's own roles and teams.

    The caller holds read:rbac, or administers the tenant.
    """
    state, viewer = current_state(), current().user_id()
    if not (state.can(viewer, READ_RBAC) or query.domain in ownership.tenants(state, viewer)):
        raise Refused(403, "You do not administer that tenant.")
    own = state.policy.of_tenant(str(fields.tenant(query.domain)))
    roles = [
        TenantsRole(
            name,
            role.description,
            role.enabled,
            list(own.inherits.get(name, ())),
            sorted(own.rules.get(role.target, ())),
        )
        for name, role in sorted(own.roles.items())
    ]
    found = {id: Team(id, d.name, d.parent, [], []) for id, d in sorted(own.departments.items())}
    for member in sorted(state.reader.find(Membership, "department", found), key=str):
        found[member.department].members.append(member.user)
        found[member.department].leaders += [member.user] if member.leader else []
    return TenantsOwn(roles, list(found.values()))


class RoleName(Struct, forbid_unknown_fields=True, kw_only=True):
    name: Annotated[str, Meta(examples=["org:1/Auditor"])]
    reason: Text = ""


class RoleEntry(RoleName, kw_only=True):
    """As in the policy file's roles. A field that is left out stays as it is."""

    domain: Tenant
    description: str | UnsetType = UNSET
    enabled: bool | UnsetType = UNSET
    inherits: list[str] | UnsetType = UNSET


class TeamId(Struct, forbid_unknown_fields=True, kw_only=True):
    id: Annotated[str, Meta(examples=["org:1/design"])]
    reason: Text = ""


class TeamEntry(TeamId, kw_only=True):
    """As in the policy file's departments. A field that is left out stays as it is."""

    domain: Tenant
    name: str | UnsetType = UNSET
    parent: str | UnsetType | None = UNSET


class MemberEntry(Struct, forbid_unknown_fields=True, kw_only=True):
    team: Annotated[str, Meta(examples=["org:1/design"])]
    user: Annotated[str, Meta(description="A member's id, or anyone's whole email.")]
    leader: bool = False
    reason: Text = ""


def _stated(body: Struct) -> dict[str, Any]:
    return {k: value for k, value in asdict(body).items() if value is not UNSET and k != "reason"}


@routes.add("POST", f"{V1}/roles", may_write_or_runs_a_tenant)
def put_role(body: RoleEntry, query: ChangeQuery) -> ChangeResult:
    """Add a tenant's role, or set its fields."""
    with changing(body.reason, query) as change:
        exists = fields.name(body.name) in change.base.policy.roles
        (change.update_role if exists else change.add_role)(**_stated(body))
    return result_of(change, query)


@routes.add("DELETE", f"{V1}/roles", may_write_or_runs_a_tenant)
def delete_role(body: RoleName, query: ChangeQuery) -> ChangeResult:
    """Remove a role, with its rules and assignments."""
    with changing(body.reason, query) as change:
        change.remove_role(body.name)
    return result_of(change, query)


@routes.add("POST", f"{V1}/teams", may_write_or_runs_a_tenant)
def put_team(body: TeamEntry, query: ChangeQuery) -> ChangeResult:
    """Add a tenant's team, or set its fields."""
    with changing(body.reason, query) as change:
        exists = fields.name(body.id) in change.base.policy.departments
        (change.update_department if exists else change.add_department)(**_stated(body))
    return result_of(change, query)


@routes.add("DELETE", f"{V1}/teams", may_write_or_runs_a_tenant)
def delete_team(body: TeamId, query: ChangeQuery) -> ChangeResult:
    """Remove a team, with its members' places and its roles. It must have no team beneath it."""
    with changing(body.reason, query) as change:
        change.edit(lambda draft: teams.empty(draft, fields.name(body.id)))
        change.remove_department(body.id)
    return result_of(change, query)


@routes.add("POST", f"{V1}/teams/members", may_write_or_runs_a_tenant)
def put_member(body: MemberEntry, query: ChangeQuery) -> ChangeResult:
    """Put someone in a team, or say whether they lead it."""
    with changing(body.reason, query) as change:
        team = fields.name(body.team)
        user = person_meant(fields.name(body.user), _tenant_of(team))
        change.edit(lambda draft: teams.place(draft, Membership(user, team, body.leader)))
    return result_of(change, query)


@routes.add("DELETE", f"{V1}/teams/members", may_write_or_runs_a_tenant)
def delete_member(body: MemberEntry, query: ChangeQuery) -> ChangeResult:
    """Take someone out of a team."""
    with changing(body.reason, query) as change:
        place = Membership(fields.name(body.user), fields.name(body.team))
        change.edit(lambda draft: teams.take_out(draft, place))
    return result_of(change, query)


def _tenant_of(team: str) -> str:
    """Refuses before anyone is looked up, which would tell who is another tenant's member."""
    state, actor = current_state(), current().user_id()
    tenant = state.policy.tenant_of(f"department:{team}")
    if not tenant or not (
        state.can(actor, UPDATE_RBAC) or tenant in ownership.tenants(state, actor)
    ):
        raise Refused(403, "That is no team of a tenant that you administer.")
    return tenant
