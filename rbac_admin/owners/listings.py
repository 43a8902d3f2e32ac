"""The lists on the pages about owners: who owns a role, and whom an owner may see."""

from collections.abc import Collection, Iterable

from sqlalchemy import ColumnElement, and_, false, func, or_, select

from rbac_admin.engine.check_arguments import as_text
from rbac_admin.engine.keys import name_fault, split_holder
from rbac_admin.engine.limits import domains_in
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Eligibility, Ownership, User, has_expired
from rbac_admin.owners import ownership
from rbac_admin.owners.delegations import Delegation
from rbac_admin.queries.host_people import HostPeople
from rbac_admin.queries.paging import Found, read_stretch, search_stretch
from rbac_admin.queries.tenants import held_in, in_or_inside, of_own_roles_or_teams
from rbac_admin.queries.users import (
    IS_ACTIVE,
    having_words,
    member_of,
    read_ids,
    user_behind,
    user_matching,
)
from rbac_admin.store import tables
from rbac_admin.store.database import failing_closed
from rbac_admin.store.reader import held_by_a_user
from rbac_admin.store.rows import R, select_records, table_of, to_records
from rbac_admin.store.state import PolicyState

_users, _given = tables.users.c, tables.assignments.c


def owners_listed(
    state: PolicyState, role: str | None, system: str | None, search: str, offset: int, size: int
) -> Found[Ownership]:
    """The records, expired ones too, that name the role or the system."""
    c = tables.ownerships.c
    about = or_(c.role == role if role else false(), c.system == system if system else false())
    return _listed(state, Ownership, about, search, offset, size)


def administrators_listed(state: PolicyState, offset: int, size: int) -> Found[Ownership]:
    """The records, expired ones too, that appoint tenants' administrators."""
    return _listed(state, Ownership, tables.ownerships.c.tenant, "", offset, size)


def eligible_listed(
    state: PolicyState, role: str, search: str, offset: int, size: int
) -> Found[Eligibility]:
    """The records, expired ones too, of who may ask for the role."""
    return _listed(state, Eligibility, tables.eligibilities.c.role == role, search, offset, size)


def _listed(
    state: PolicyState,
    kind: type[R],
    about: ColumnElement[bool],
    search: str,
    offset: int,
    size: int,
) -> Found[R]:
    if not state.delegations.in_use:
        return Found([], 0)
    c = table_of(kind).c
    query = select_records(kind).where(about).order_by(c.holder, c.fingerprint)
    if search.split():
        stated = and_(*having_words(search, c.holder, c.domain))
        query = query.where(stated | user_behind(c.holder, *user_matching(search)))
    with state.reader.database.reading() as connection:
        rows, total = read_stretch(connection, query, offset, size)
    return Found(list(to_records(kind, rows)), total)


def count_system_owners(state: PolicyState) -> dict[str, int]:
    """How many records name each system; one with none is left out."""
    if not state.delegations.in_use:
        return {}
    system = tables.ownerships.c.system
    query = select(system, func.count()).where(system.is_not(None)).group_by(system)
    with state.reader.database.reading() as connection:
        return {row[0]: row[1] for row in connection.execute(query)}


def domains_of(state: PolicyState, delegation: Delegation) -> frozenset[str] | None:
    """The delegation's own domains and scopes, without those inside them. None for any."""
    if delegation.domains is None:
        return None
    scopes = (delegation.record.domain, delegation.through.domain if delegation.through else None)
    return delegation.domains.union(s for s in scopes if s and delegation.has_domain(state, s))


def holds_in(state: PolicyState, assignment: Assignment, domains: Collection[str]) -> list[str]:
    """Those of the domains that the assignment holds in, whoever has it."""
    if assignment.domain is None:
        return list(domains)
    own = domains_in(state.policy, assignment.domain) | {assignment.domain}
    return [one for one, up in state.locator.around(*domains).items() if not own.isdisjoint(up)]


def given_to_many(state: PolicyState, by_role: dict[str, list[Delegation]]) -> list[str]:
    """The roles that a department or everyone has in force, within these delegations' limits."""
    policy = state.policy

    def is_within(given: Assignment, delegation: Delegation) -> bool:
        (kind, id), among = split_holder(given.holder), delegation.among
        if among and kind in ("department", "leaders"):
            above = policy.departments_above(among) if kind == "department" else ()
            if id not in above and among not in policy.departments_above(id):
                return False
        if delegation.has_domain(state, given.domain):
            return True
        return bool(holds_in(state, given, delegation.domains or ()))

    shared = (given for some in policy.assignments.values() for given in some)
    owned = [given for given in shared if given.role in by_role and given.active]
    in_force = (given for given in owned if not has_expired(given, state.now()))
    state.locator.around(*(given.domain for given in owned))  # One query for them all.
    return sorted({a.role for a in in_force for m in by_role.get(a.role, ()) if is_within(a, m)})


def assignments_covered(
    state: PolicyState,
    by_role: dict[str, list[Delegation]],
    search: str,
    offset: int,
    size: int,
) -> Found[Assignment]:
    """The assignments, in force or not, that these delegations cover (``ownership.covering``)."""
    query = select_records(Assignment).where(
        held_by_a_user(_given.holder), or_(false(), *_covered(state, by_role))
    )
    # Appending "" stops the database from scanning all assignments by index just to get the order.
    query = query.order_by(_given.holder.concat(""), _given.role, _given.domain, _given.objects)
    with state.reader.database.reading() as connection:
        if search.split():
            query = query.where(user_behind(_given.holder, *user_matching(search)))
            rows, total = search_stretch(connection, query, offset, size)
        else:
            rows, total = read_stretch(connection, query, offset, size)
    return Found(list(to_records(Assignment, rows)), total)


def covered_by(state: PolicyState, owner: str | None) -> ColumnElement[bool]:
    """The assignments that an owner may list: those that they cover, and their tenants' own."""
    by_role = ownership.by_role(state, owner)
    return or_(
        and_(held_by_a_user(_given.holder), or_(false(), *_covered(state, by_role))),
        *(of_own_roles_or_teams(state, tenant) for tenant in ownership.tenants(state, owner)),
    )


def _covered(
    state: PolicyState, by_role: dict[str, list[Delegation]]
) -> Iterable[ColumnElement[bool]]:
    """One condition for all the roles with the same limits, however many tenants those name."""
    alike: dict[tuple[str | None, frozenset[str] | None], list[str]] = {}
    for role, delegations in by_role.items():
        for among in {delegation.among for delegation in delegations}:
            places = [domains_of(state, m) for m in delegations if m.among == among]
            domains = None if None in places else frozenset().union(*filter(None, places))
            alike.setdefault((among, domains), []).append(role)
    for (among, domains), roles in alike.items():
        where: list[ColumnElement[bool]] = [_given.role.in_(roles)]
        if domains is not None:
            where.append(in_or_inside(state, domains))
        if among:
            where.append(user_behind(_given.holder, _within(state.policy, [among])))
        yield and_(*where)


def _within(policy: Policy, departments: Collection[str]) -> ColumnElement[bool]:
    return member_of(sorted(policy.departments_below(departments)))


def members_matching(
    state: PolicyState, departments: Collection[str], search: str, most: int
) -> list[str]:
    """The ids of the first enabled people who match, in these departments and those below."""
    where = (IS_ACTIVE, _within(state.policy, departments), *user_matching(search))
    query = select(_users.id).where(*where).order_by(_users.name, _users.id).limit(most)
    with state.reader.database.reading() as connection:
        return list(connection.scalars(query))


def people_called(
    state: PolicyState, host: HostPeople, text: str, tenant: str | None = None
) -> list[str]:
    """The person with exactly this id; or else all who have this email, in any case.

    In a tenant, an id finds only a member, so that its administrator cannot list the others.
    """
    if name_fault(text):
        return []
    database, model = state.reader.database, host.sources.model
    record = state.reader.holdings(text).user
    exists = not record.deleted if record else model and not host.lacks([text])
    if exists and (tenant is None or held_in(state, text, tenant)):
        return [text]
    ids = set(read_ids(database, _users.id, func.lower(_users.email) == func.lower(text)))
    if model and model.email:
        theirs = model.select().where(func.lower(model.texts()[-1]) == func.lower(text))
        with failing_closed(), database.session.no_autoflush:
            ids.update(map(as_text, database.session.scalars(theirs)))
    removed = {user.id for user in state.reader.find(User, "id", ids) if user.deleted}
    return sorted(id for id in ids - removed if not name_fault(id))
