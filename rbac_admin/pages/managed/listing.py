"""The viewer's roles with their holders, and what one role gives."""

from functools import partial

from werkzeug import Response

from rbac_admin.engine.records import User
from rbac_admin.engine.subject import holder_subject
from rbac_admin.guards.decorators import signed_in
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.owners.listings import assignments_covered, given_to_many
from rbac_admin.pages import kit
from rbac_admin.pages.kit import host_rows
from rbac_admin.pages.kit.times import length_in_words
from rbac_admin.pages.managed import systems
from rbac_admin.pages.managed.base import Owned, asked_role, blueprint, by_role, whole_systems
from rbac_admin.pages.shared.catalogue import searched
from rbac_admin.queries.holders import names_of

_ROLES_A_PAGE = 10
_ROWS_A_PAGE = 25


@blueprint.get("")
@signed_in
def index() -> Response:
    state, owned = current().snapshot(), by_role()
    names = sorted(owned, key=str.casefold)
    roles = kit.paginate(kit.matching(names, kit.argument("find")), _ROLES_A_PAGE, "roles_page")
    chosen = kit.argument("role")
    shown = {chosen: owned[chosen]} if chosen in owned else owned
    holders = kit.fetch_page(
        partial(assignments_covered, state, shown, kit.argument("q")), _ROWS_A_PAGE
    )
    ids = names_of("user", (assignment.holder for assignment in holders))
    kit.load_users(ids)
    tenants = kit.paginate(ownership.tenants(state, kit.actor()), _ROWS_A_PAGE, "tenants_page")
    return kit.render(
        "rbac/managed/index.html",
        names=names,
        roles=roles.holding(Owned(state.policy.roles[name], owned[name]) for name in roles),
        holders=holders,
        users={user.target: user for user in state.reader.find(User, "id", ids)},
        given_to_many=given_to_many(state, shown),
        systems=whole_systems(),
        tenants=tenants,
        labels=host_rows.labels_of(tenants),
        in_words=length_in_words,
    )


@blueprint.get("/role")
@signed_in
def role() -> Response:
    state, owned = current().snapshot(), asked_role()
    keys = set(state.possible_keys(holder_subject(state.policy, owned.role.target)))
    return kit.render(
        "rbac/managed/role.html",
        role=owned.role,
        delegations=owned.delegations,
        keys=kit.paginate(searched(state, keys, kit.argument("q")), _ROWS_A_PAGE),
        superuser=owned.role.name in state.policy.superuser_roles,
        design=systems.design_of(owned.role),
    )
