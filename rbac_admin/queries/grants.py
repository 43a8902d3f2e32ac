"""Finding and counting rules and assignments: by role, by pattern, or by their limits."""

from collections import Counter
from collections.abc import Collection
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Subquery,
    Table,
    and_,
    case,
    func,
    or_,
    select,
    union_all,
)

from rbac_admin.engine.limits import domains_in
from rbac_admin.engine.records import Assignment, Grant, Rule
from rbac_admin.queries.paging import Found, read_stretch
from rbac_admin.queries.tenants import in_or_inside, of_no_tenant_but, of_own_roles_or_teams
from rbac_admin.queries.users import MAX_WORDS, having_words, user_behind, user_matching
from rbac_admin.store import tables
from rbac_admin.store.database import Database
from rbac_admin.store.rows import select_records, table_of, to_records
from rbac_admin.store.state import PolicyState

_KINDS: tuple[type[Grant], ...] = (Rule, Assignment)


def rows_in_force(table: Table, now: datetime | ColumnElement[datetime]) -> ColumnElement[bool]:
    """``records.in_force``, for the table of rules or of assignments."""
    # As "null or later", SQLite would read nearly every row by the index on expiry.
    unexpired = case((table.c.expires <= now, 0), else_=1) == 1
    return and_(table.c.active, unexpired) if table is tables.assignments else unexpired


class Wanted(NamedTuple):
    """The grants that have one of these limits, and all the words of the search."""

    objects: Collection[str]
    domains: Collection[str]
    search: str = ""

    def where(self, table: Table) -> list[ColumnElement[bool]]:
        c = table.c
        found = [or_(c.objects.in_(sorted(self.objects)), c.domain.in_(sorted(self.domains)))]
        for word in self.search.split()[:MAX_WORDS]:
            in_name = having_words(word, tables.departments.c.name)
            named = [
                select("user:" + tables.users.c.id).where(*user_matching(word)),
                select("department:" + tables.departments.c.id).where(*in_name),
                select("leaders:" + tables.departments.c.id).where(*in_name),
            ]
            texts = having_words(word, c.holder, c[1])
            found.append(or_(*texts, *map(c.holder.in_, named)))
        return found


def _counts(connection: Connection, wanted: Wanted) -> list[int]:
    """How many rules there are, and how many assignments."""
    return [
        connection.scalar(select(func.count()).select_from(table).where(*wanted.where(table))) or 0
        for table in map(table_of, _KINDS)
    ]


def count_grants(database: Database, wanted: Wanted) -> int:
    with database.reading() as connection:
        return sum(_counts(connection, wanted))


def find_grants(database: Database, wanted: Wanted, offset: int, size: int) -> Found[Grant]:
    """A stretch of the list that has the rules first."""
    found: list[Grant] = []
    with database.reading() as connection:
        counts = _counts(connection, wanted)
        for kind, count in zip(_KINDS, counts, strict=True):
            if offset < count and len(found) < size:
                table = table_of(kind)
                query = select_records(kind).where(*wanted.where(table))
                query = query.order_by(table.c.holder, table.c[1], table.c.fingerprint)
                rows = connection.execute(query.offset(offset).limit(size - len(found)))
                found += to_records(kind, rows)
            offset = max(0, offset - count)
    return Found(found, sum(counts))


def domains_over(state: PolicyState, thing: str) -> list[str]:
    """The thing, all that it is inside, and the scopes that list one of those as a domain."""
    policy, around = state.policy, state.locator.around(thing)[thing]
    return [*around, *(s for s in policy.scopes if not domains_in(policy, s).isdisjoint(around))]


def given_in(
    state: PolicyState, thing: str, roles: Collection[str], offset: int, size: int
) -> Found[Assignment]:
    """The assignments of these roles in force that name the thing, then those from above it."""
    c, wanted = tables.assignments.c, Wanted([thing], domains_over(state, thing))
    query = select_records(Assignment).where(
        *wanted.where(tables.assignments),
        c.role.in_(sorted(roles)),
        rows_in_force(tables.assignments, state.now()),
        *of_no_tenant_but(state, wanted.domains),
    )
    query = query.order_by(case((c.domain == thing, 0), else_=1), c.holder, c.fingerprint)
    with state.reader.database.reading() as connection:
        rows, total = read_stretch(connection, query, offset, size)
    return Found(to_records(Assignment, rows), total)


def count_by_scope(connection: Connection, scopes: Collection[str]) -> Counter[str]:
    limits = _limits()
    query = select(limits.c.name, func.count()).where(limits.c.name.in_(sorted(scopes)))
    return Counter(dict(connection.execute(query.group_by("name")).all()))


def find_things(database: Database, search: str, offset: int, size: int) -> Found[tuple[str, int]]:
    """Each ``resource:id`` that a grant is limited to, with how many are."""
    with database.reading() as connection:
        return read_stretch(connection, _things(search), offset, size)


def first_things(database: Database, search: str, most: int) -> list[str]:
    """The first names of ``find_things``, without the cost of counting them all."""
    with database.reading() as connection:
        return list(connection.scalars(_things(search).limit(most)))


def things_of(database: Database, resource: str) -> set[str]:
    """Each ``resource:id`` of one resource that limits a grant, ownership or eligibility."""
    columns = (_limits().c.name, tables.ownerships.c.domain, tables.eligibilities.c.domain)
    # A range, which the indexes answer: the semicolon is the character after the colon.
    queries = [select(c).where(c > f"{resource}:", c < f"{resource};") for c in columns]
    with database.reading() as connection:
        return {thing for query in queries for thing in connection.scalars(query)}


def _things(search: str) -> Any:
    name = _limits().c.name
    words = having_words(search, name)
    return (
        select(name, func.count()).where(name.contains(":"), *words).group_by(name).order_by(name)
    )


def _limits() -> Subquery:
    """A row for each limit of each grant; one, where its domain and its objects are the same."""
    selects = []
    for c in (tables.rules.c, tables.assignments.c):
        apart = or_(c.objects.is_(None), c.objects != c.domain)
        selects.append(select(c.objects.label("name")).where(c.objects.is_not(None)))
        selects.append(select(c.domain.label("name")).where(c.domain.is_not(None), apart))
    return union_all(*selects).subquery()


def count_rules(database: Database, patterns: Collection[str]) -> dict[str, int]:
    """How many rules have exactly each pattern; a pattern with none is left out."""
    pattern = tables.rules.c.pattern
    query = select(pattern, func.count()).where(pattern.in_(patterns)).group_by(pattern)
    with database.reading() as connection:
        return {row[0]: row[1] for row in connection.execute(query)}


def assignments_of(
    database: Database, role: str, search: str, shared: Collection[str], offset: int, size: int
) -> Found[Assignment]:
    """The role's assignments, in force or not. A search keeps its users and those in ``shared``."""
    c = tables.assignments.c
    query = select_records(Assignment).where(c.role == role)
    if search.split():
        query = query.where(user_behind(c.holder, *user_matching(search)) | c.holder.in_(shared))
    # Departments and everyone sort before single users.
    query = query.order_by(c.holder, c.fingerprint)
    with database.reading() as connection:
        rows, total = read_stretch(connection, query, offset, size)
    return Found(list(to_records(Assignment, rows)), total)


def find_assignments(
    state: PolicyState,
    holder: str | None,
    role: str | None,
    domain: str | None,
    offset: int,
    size: int,
    *where: ColumnElement[bool],
) -> Found[Assignment]:
    """The assignments, in force or not, of a holder, of a role, and in or inside a domain."""
    c = tables.assignments.c
    query = select_records(Assignment).where(*where)
    for column, value in ((c.holder, holder), (c.role, role)):
        query = query if value is None else query.where(column == value)
    if domain is not None:
        around = state.locator.around(domain)[domain]
        inside = and_(in_or_inside(state, [domain]), *of_no_tenant_but(state, around))
        query = query.where(inside | of_own_roles_or_teams(state, domain))
    query = query.order_by(c.holder.concat(""), c.role, func.coalesce(c.domain, ""), c.fingerprint)
    with state.reader.database.reading() as connection:
        rows, total = read_stretch(connection, query, offset, size)
    return Found(to_records(Assignment, rows), total)
