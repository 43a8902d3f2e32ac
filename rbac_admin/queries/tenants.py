"""What belongs to one tenant: its members, their roles, and its part of the audit log."""

from collections.abc import Collection, Sequence, Set
from typing import NamedTuple

from sqlalchemy import ColumnElement, String, and_, exists, func, or_, select, type_coerce, union

from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Department,
    Membership,
    Record,
    Role,
    Rule,
    User,
    owner_of,
)
from rbac_admin.queries.audit import first_deltas
from rbac_admin.queries.paging import Found, read_stretch
from rbac_admin.queries.users import having_words, member_of, read_ids
from rbac_admin.row_filters.exact_match import Among
from rbac_admin.store import facts, tables
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.reader import held_by_a_user
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState

_given, _deltas, _changes = tables.assignments.c, tables.deltas.c, tables.changes.c
# How many entries a page of history looks through for the tenant's, and in what steps.
_MAX_SEARCHED, _STEP = 2000, 100
# Of a larger entry, only the start is looked at.
_MAX_DELTAS = 1000
# The kind of the fact that a tenant was forgotten.
TENANT_ENDED = "tenant_ended"


class Part(NamedTuple):
    """A tenant's deltas in one entry of the log."""

    entry: Entry
    deltas: list[Delta]
    # Whether the entry has no others, but for the records of users whom it first names.
    is_whole: bool


def belongs_to(state: PolicyState, record: Record, tenant: str) -> bool:
    """Whether it is of the tenant's roles or teams, or else a user's grant inside the tenant."""
    policy = state.policy
    if isinstance(record, Role | Department):
        return record.domain == tenant
    ends = {policy.tenant_of(end) for end in (record.target, record.related or "")} - {None}
    if ends or not (isinstance(record, Assignment | Rule) and record.holder.startswith("user:")):
        return ends == {tenant}
    return tenant in state.locator.around(record.domain).get(record.domain or "", ())


def held_in(state: PolicyState, user: str, tenant: str) -> list[Assignment | Membership]:
    """The user's own assignments and teams in the tenant. A member is whoever has any."""
    subject = state.subject(user)
    teams = (Membership(user, d, f"leaders:{d}" in subject.holders) for d in subject.departments)
    own: list[Assignment | Membership] = [*teams, *subject.own_assignments]
    with state.remembering():
        state.locator.around(*(given.domain for given in subject.own_assignments))
        return [record for record in own if belongs_to(state, record, tenant)]


def in_or_inside(state: PolicyState, domains: Collection[str]) -> ColumnElement[bool]:
    """The assignments whose domain is one of these, or inside one."""
    things = frozenset(domains).union(state.locator.inside(domains))
    return Among(type_coerce(_given.domain, String), "", things, indexed=True)


def of_no_tenant_but(state: PolicyState, tenants: Collection[str]) -> list[ColumnElement[bool]]:
    """Leaves out other tenants' assignments, such as those that came with a moved project."""
    roles, teams = tables.roles.c, tables.departments.c
    ids = [func.substr(_given.holder, len(kind) + 1) for kind in ("department:", "leaders:")]
    others = [
        exists().where(roles.name == _given.role, roles.domain > "", roles.domain.not_in(tenants)),
        exists().where(
            ~held_by_a_user(_given.holder),
            teams.id.in_(ids),
            teams.domain > "",
            teams.domain.not_in(tenants),
        ),
    ]
    return [~other for other in others] if state.policy.tenants else []


def of_own_roles_or_teams(state: PolicyState, tenant: str) -> ColumnElement[bool]:
    """The assignments of the tenant's roles, and its teams', wherever they are."""
    own = state.policy.of_tenant(tenant)
    either = or_(_given.role.in_(list(own.roles)), _given.holder.in_(list(own.assignments)))
    return and_(either, *of_no_tenant_but(state, [tenant]))


def is_member(state: PolicyState, tenant: str) -> ColumnElement[bool]:
    """``held_in``, for a query of users."""
    own = state.policy.of_tenant(tenant)
    user = select(func.substr(_given.holder, len("user:") + 1)).where(held_by_a_user(_given.holder))
    assigned = union(
        user.where(_given.role.in_(list(own.roles))),
        user.where(in_or_inside(state, [tenant]), *of_no_tenant_but(state, [tenant])),
    )
    return or_(tables.users.c.id.in_(assigned), member_of(list(own.departments)))


def find_tenants(
    state: PolicyState, search: str, offset: int, size: int
) -> Found[tuple[str, int, int]]:
    """Each tenant that has roles or teams, with how many of each."""
    kinds = tables.roles.c.domain, tables.departments.c.domain
    names = union(
        *(select(one).where(one > "", *having_words(search, one)) for one in kinds)
    ).subquery()
    counts = (select(func.count()).where(one == names.c.domain).scalar_subquery() for one in kinds)
    with state.reader.database.reading() as connection:
        return read_stretch(
            connection, select(names.c.domain, *counts).order_by(names.c.domain), offset, size
        )


def last_ended(state: PolicyState, tenant: str) -> int:
    """The revision up to which the log is about an earlier tenant with this id; else 0."""
    c = facts.table.c
    query = select(func.max(c.revision)).where(
        c.target == f"tenant:{tenant}", c.kind == TENANT_ENDED
    )
    with state.reader.database.reading() as connection:
        return connection.scalar(query) or 0


def history(
    state: PolicyState, tenant: str, before: int | None, size: int
) -> tuple[list[Part], int | None]:
    """The newest entries before a revision, as far as they are the tenant's; and the next cursor.

    The log is searched for the tenant's roles and teams, and for what was done to or by its
    present members.
    """
    members = read_ids(state.reader.database, tables.users.c.id, is_member(state, tenant))
    present, start = set(members), last_ended(state, tenant)
    found: list[Part] = []
    cursor = state.revision + 1 if before is None else max(0, min(before, state.revision + 1))
    for _step in range(_MAX_SEARCHED // _STEP):
        entries = [e for e in _candidates(state, tenant, members, cursor) if e.revision > start]
        with state.reader.database.reading() as connection:
            deltas = first_deltas(connection, entries, _MAX_DELTAS)
        state.locator.around(
            *(getattr(d.record, "domain", None) for own in deltas.values() for d in own)
        )
        for entry in entries:
            own = [d for d in deltas[entry.revision] if belongs_to(state, d.record, tenant)]
            if entry.actor not in present:
                own = [d for d in own if not _may_have_moved_in(state, d.record, tenant, present)]
            if own:
                if len(found) == size:
                    return found, cursor
                users = sum(type(d.record) is User and not d.before for d in deltas[entry.revision])
                found.append(Part(entry, own, len(own) + users == entry.size))
            cursor = entry.revision
        if len(entries) < _STEP:
            return found, None
    return found, cursor


def _may_have_moved_in(state: PolicyState, record: Record, tenant: str, members: Set[str]) -> bool:
    """Whether it is a stranger's grant on a row that could have been another tenant's then."""
    user, is_ours = owner_of(record), state.policy.tenant_of(record.related or "") == tenant
    return bool(user) and not (
        user in members or is_ours or getattr(record, "domain", "") == tenant
    )


def _candidates(
    state: PolicyState, tenant: str, members: Sequence[str], before: int
) -> list[Entry]:
    # A range, which the indexes answer: "0" is the character after the slash.
    searches = [
        select(_deltas.revision).where(end > f"{kind}:{tenant}/", end < f"{kind}:{tenant}0")
        for kind in ("role", "department", "leaders")
        for end in (_deltas.target, _deltas.related)
    ]
    for some in batches(members):
        searches.append(
            select(_deltas.revision).where(_deltas.target.in_([f"user:{id}" for id in some]))
        )
        searches.append(select(_changes.revision).where(_changes.actor.in_(some)))
    revisions: set[int] = set()
    with state.reader.database.reading() as connection:
        for search in searches:
            revision = search.selected_columns[0]
            newest = search.where(revision < before).distinct().order_by(revision.desc())
            revisions.update(connection.scalars(newest.limit(_STEP)))
        query = select(tables.changes).where(_changes.revision.in_(sorted(revisions)[-_STEP:]))
        return [Entry(*row) for row in connection.execute(query.order_by(_changes.revision.desc()))]
