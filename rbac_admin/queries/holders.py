"""From a role, a group or a department to the people whom it reaches. There are two walks.

The cautious one, ``shared_holders_reached`` and ``users_reached``, follows every link, even an
expired assignment or a disabled role. It never misses anyone, so the safeguards use it.

The exact one, ``Reach``, follows only what is in force, to enabled people. It reads ids alone,
which is quick enough for a page.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache, cached_property, lru_cache
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Select, bindparam, case, func, or_, select, true

from rbac_admin.engine.check_arguments import Domain, as_text, field_of, spellings, split_domain
from rbac_admin.engine.domains import Domains
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import SIGNED_IN, holder_name, patterns_covering, tenant_in
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Assignment, Grant, Holdings, Membership, Rule, in_force
from rbac_admin.engine.subject import NOBODY, user_subject
from rbac_admin.engine.tenants import Layered
from rbac_admin.queries.grants import rows_in_force
from rbac_admin.queries.users import IS_ACTIVE, IdQuery, inactive_ids, member_of, read_ids
from rbac_admin.store import tables
from rbac_admin.store.reader import held_by_a_user
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState

# Under every supported database's limit on bound values, and above most policies' count of roles.
_BATCH = 10_000

_users, _given, _members = tables.users.c, tables.assignments.c, tables.memberships.c

# Every field but the first, which names the user.
_MEMBERSHIP, _ASSIGNMENT, _RULE = (
    attrgetter(*kind.__struct_fields__[1:]) for kind in (Membership, Assignment, Rule)
)


def names_of(kind: str, holders: Iterable[str]) -> list[str]:
    prefix = f"{kind}:"  # Not ``split_holder``: a page may pass thousands, many times over.
    return [holder.removeprefix(prefix) for holder in holders if holder.startswith(prefix)]


def shared_holders_reached(policy: Policy, holders: Collection[str]) -> set[str]:
    """The holders, and every shared holder that gets what they have.

    It leaves out the teams that hold a global role, which only the tables can list.
    """
    using = [r for group in names_of("group", holders) for r in policy.roles_using.get(group, ())]
    roles = set(reachable([*names_of("role", holders), *using], policy.heirs))
    found = {*holders, *(f"role:{role}" for role in roles)}
    tenants = set(filter(None, (policy.tenant_of(f"role:{role}") for role in roles)))
    for part in (policy, *map(policy.of_tenant, tenants)):
        found.update(h for h, own in part.assignments.items() if any(a.role in roles for a in own))
    tops = policy.departments if SIGNED_IN in found else names_of("department", found)
    for department in policy.departments_below(tops):
        found.update((f"department:{department}", f"leaders:{department}"))
    return found


def users_reached(state: PolicyState, holders: Collection[str]) -> set[str] | None:
    """The ids of the users who get what the holders have; None for everyone."""
    if state.policy.tenants:
        state.reader.preload_tenants(map(holder_name, holders))
    reached = shared_holders_reached(state.policy, holders)
    if SIGNED_IN in reached:
        return None
    find = state.reader.find
    assigned = find(Assignment, "role", names_of("role", reached))
    if state.policy.tenants:
        teams = {given.holder for given in assigned if state.policy.tenant_of(given.holder)}
        state.reader.preload_tenants(map(holder_name, teams))
        reached |= shared_holders_reached(state.policy, teams)
    return {
        *names_of("user", reached),
        *names_of("user", (assignment.holder for assignment in assigned)),
        *(
            membership.user
            for membership in find(Membership, "department", names_of("leaders", reached))
            if membership.leader or f"department:{membership.department}" in reached
        ),
    }


def holders_mentioning(state: PolicyState, keys: Collection[str]) -> set[str]:
    """The holders, users too, with a rule that matches one of the keys."""
    patterns = {pattern for key in keys for pattern in patterns_covering(key)}
    return {rule.holder for rule in state.reader.find(Rule, "pattern", patterns)}


def possible_holders(state: PolicyState, key: str) -> dict[str, Holdings]:
    """The holdings of every user on record who could be allowed the key."""
    superusers = {f"role:{role}" for role in state.policy.superuser_roles}
    holders = holders_mentioning(state, [key]) | superusers
    return state.reader.many_holdings(users_reached(state, holders))


def roles_with_a_say(policy: Policy, keys: set[str]) -> set[str]:
    """The global roles that could bear on one of the keys, or on a key yet to be added."""
    patterns = keys | policy.wildcards
    speaking = [h for h, rules in policy.rules.items() if not rules.keys().isdisjoint(patterns)]
    return {*names_of("role", shared_holders_reached(policy, speaking)), *policy.superuser_roles}


def has_a_say(role: str, roles: Collection[str]) -> bool:
    """``roles`` are from ``roles_with_a_say``. Any tenant's role is taken to have one."""
    return ("/" in role and tenant_in(role) is not None) or role in roles


def equivalence_key(holdings: Holdings, roles: Collection[str]) -> Hashable:
    """Equal for users who get the same answers, but for scopes that use their id or email.

    Only ``roles`` count, so that people who differ in the others fall together.
    """
    user, memberships, assignments, rules = msgspec.structs.astuple(holdings)
    return (
        user is None or user.active,
        memberships and frozenset(map(_MEMBERSHIP, memberships)),
        assignments
        and frozenset([_ASSIGNMENT(a) for a in assignments if has_a_say(a.role, roles)]),
        rules and frozenset(map(_RULE, rules)),
    )


def personal_fields(policy: Policy) -> set[tuple[str, str]]:
    """The (resource, field) pairs that some scope compares with a user's id or email."""
    return {
        (condition.resource, condition.field)
        for scope in policy.scopes.values()
        for condition in scope.tests
        if condition.relation in ("user", "email")
    }


def alike(everyone: Mapping[str, Holdings], key: Callable[[str], Hashable]) -> Iterable[list[str]]:
    """The ids, in lists that share a key."""
    groups: dict[Hashable, list[str]] = {}
    for user in everyone:
        groups.setdefault(key(user), []).append(user)
    return groups.values()


def domains_named(question: Question) -> list[Domain]:
    """Each of a check's domains, under each spelling."""
    place = question.domain
    if not isinstance(place, tuple):
        return []
    nested = map(split_domain, place.within if isinstance(place, Domains) else ())
    return [*((place[0], id) for id in spellings(place[1]) if place[0]), *nested]


def who_can(state: PolicyState, key: str, domain: object = None, obj: object = None) -> list[str]:
    asked = state.question(NOBODY, key, domain, obj)
    everyone, roles = possible_holders(state, key), roles_with_a_say(state.policy, {key})
    # Only someone whose id or email the check names can differ from others who hold the same.
    named = {id for _resource, id in domains_named(asked)}
    domain = asked.domain if isinstance(asked.domain, Domains) else domain  # Read only once.
    if obj is not None:
        for _resource, field in personal_fields(state.policy):
            value = field_of(asked.obj, field)
            named.update(spellings(value) if isinstance(value, str) else ())
            named.update((as_text(value), as_text(value).removesuffix(".0")))

    def group_key(user: str) -> Hashable:
        record = everyone[user].user
        return (
            user
            if user in named or (record and record.email in named)
            else equivalence_key(everyone[user], roles)
        )

    allowed: list[str] = []
    for users in alike(everyone, group_key):
        subject = user_subject(state.policy, users[0], everyone[users[0]])
        if state.question(subject, key, domain, obj).answer()[0]:
            allowed += users
    return sorted(allowed)


class Limits(NamedTuple):
    """Values of a grant's ``domain`` and ``objects``."""

    domains: frozenset[str] = frozenset()
    objects: frozenset[str] = frozenset()


class Reach:
    """Follows grants in force to enabled people.

    Without ``limited``, it follows only those that have no limits but the ones that are ``met``.
    The roles in ``stop_at`` inherit nothing.
    """

    def __init__(
        self,
        state: PolicyState,
        *,
        limited: bool = True,
        met: Limits | None = None,
        stop_at: Collection[str] = (),
    ) -> None:
        self._state = state
        self._database = state.reader.database
        self._policy = policy = state.policy
        self._met = None if limited else met or Limits()

        def heirs(role: str) -> list[str]:
            found = policy.heirs.get(role, ())
            return [heir for heir in found if policy.roles[heir].enabled and heir not in stop_at]

        self._heirs = Layered({}, cache(heirs))
        self._teams: dict[str, list[str]] = {}

    def counts(self, grant: Grant) -> bool:
        if self._met is not None:
            if not self._met.domains.issuperset(self._policy.tenants_of(grant)):
                return False
            for limit, met in zip((grant.domain, grant.objects), self._met, strict=True):
                if limit and limit not in met:
                    return False
        return in_force(grant, self._state.now())

    def people(self, holders: Collection[str]) -> set[str]:
        """Who gets what the holders have. Quicker than ``people_of_each`` for very many."""
        found = self.people_among(reached := self.holders_reached(holders))
        if SIGNED_IN not in reached:
            found -= self._inactive
        return found

    def people_among(self, reached: Collection[str]) -> set[str]:
        """The people who count as one of ``holders_reached``. Some may be inactive."""
        if SIGNED_IN in reached:
            return self._everyone
        assigned, now = _ids_assigned(self._met), self._state.now()
        found = set(names_of("user", reached))
        for roles in batches(names_of("role", reached), _BATCH):
            found.update(assigned.read(self._database, roles=list(roles), now=now))
        members = self._in_departments(reached)
        found.update(*(members.get(holder, ()) for holder in reached))
        return found

    def preload(self, roles: Iterable[str]) -> None:
        """Read in one query which teams hold the roles, before asking about each."""
        if self._policy.tenants:
            self._teams_holding(reachable(roles, self._heirs))

    def people_of_each(self, sources: Sequence[Collection[str]]) -> list[set[str]]:
        """For each set of holders, who gets what they have; in a fixed number of queries."""
        self.preload(names_of("role", chain.from_iterable(sources)))
        reached = [self.holders_reached(holders) for holders in sources]
        wanted = set[str]().union(*(found for found in reached if SIGNED_IN not in found))
        direct = self._assigned(names_of("role", wanted)) | self._in_departments(wanted)
        return [
            self._everyone
            if SIGNED_IN in found
            else set(names_of("user", found)).union(*(direct.get(h, ()) for h in found))
            - self._inactive
            for found in reached
        ]

    def condition(self, holders: Collection[str]) -> ColumnElement[bool]:
        """Who gets what the roles or departments have, enabled or not, for a query of users."""
        reached = self.holders_reached(holders)
        if SIGNED_IN in reached:
            return true()
        user = func.substr(_given.holder, len("user:") + 1)
        directly = select(user).where(_given.role.in_(names_of("role", reached)), *self._counting())
        return or_(
            _users.id.in_(directly),
            member_of(names_of("department", reached)),
            member_of(names_of("leaders", reached), leading=True),
        )

    def ways_to(self, role: str) -> dict[str, str | None]:
        """Each role that gets what this one has, with the next on its shortest way here."""
        onward: dict[str, str | None] = {role: None}
        queue = [role]
        for name in queue:
            further = [heir for heir in self._heirs.get(name, ()) if heir not in onward]
            onward.update(dict.fromkeys(further, name))
            queue += further
        return onward

    def holders_reached(self, holders: Collection[str]) -> set[str]:
        """The holders, and every shared holder that gets what they have."""
        policy = self._policy
        using = [r for g in names_of("group", holders) for r in policy.roles_using.get(g, ())]
        starts = [*names_of("role", holders), *(r for r in using if policy.roles[r].enabled)]
        if policy.tenants:
            self._state.reader.preload_tenants(map(holder_name, holders))
        found, roles = set(holders), reachable(starts, self._heirs)
        for role in roles:
            found.update((f"role:{role}", *self._assignees.get(role, ())))
        found.update(self._teams_holding(roles) if policy.tenants else ())
        below = policy.departments_below(names_of("department", found))
        return found.union(f"department:{department}" for department in below)

    def _teams_holding(self, roles: list[str]) -> set[str]:
        if missing := [role for role in roles if role not in self._teams]:
            self._teams |= {role: [] for role in missing}
            for given in self._state.reader.shared_assignments(missing):
                if self._policy.tenant_of(given.holder) and self.counts(given):
                    self._teams[given.role].append(given.holder)
        teams = {team for role in roles for team in self._teams[role]}
        self._state.reader.preload_tenants(map(holder_name, teams))
        return teams

    @cached_property
    def _assignees(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for given in self._policy.assignments.values():
            for assignment in filter(self.counts, given):
                found.setdefault(assignment.role, []).append(assignment.holder)
        return found

    def _counting(self) -> list[ColumnElement[bool]]:
        return _rows_counting(self._met, self._state.now())

    def _assigned(self, roles: list[str]) -> dict[str, list[str]]:
        query = select(_given.role, _given.holder).where(*self._counting())
        by_role: dict[str, list[str]] = {role: [] for role in roles}
        for role, holder in self._rows(query, _given.role, roles):
            by_role[role].append(holder.removeprefix("user:"))
        return {f"role:{role}": users for role, users in by_role.items()}

    def _in_departments(self, holders: Collection[str]) -> dict[str, list[str]]:
        departments = {*names_of("department", holders), *names_of("leaders", holders)}
        if not departments:
            return {}
        query = select(_members.department, _members.user, _members.leader)
        found: dict[str, list[str]] = {}
        for department, user, leader in self._rows(query, _members.department, departments):
            found.setdefault(f"department:{department}", []).append(user)
            if leader:
                found.setdefault(f"leaders:{department}", []).append(user)
        return found

    def _rows(self, query: Select[Any], column: Any, values: Collection[str]) -> list[Any]:
        rows: list[Any] = []
        with self._database.reading() as connection:
            for batch in batches(values, _BATCH):
                rows += connection.execute(query.where(column.in_(batch))).all()
        return rows

    @cached_property
    def _everyone(self) -> set[str]:
        return set(read_ids(self._database, _users.id, IS_ACTIVE))

    @cached_property
    def _inactive(self) -> set[str]:
        return inactive_ids(self._database)


def _rows_counting(
    limits: Limits | None, now: datetime | ColumnElement[datetime]
) -> list[ColumnElement[bool]]:
    """``Reach.counts``, for the rows of users' assignments."""
    counting = rows_in_force(tables.assignments, now)
    within = [
        # Not "null or", for the reason given in ``rows_in_force``.
        func.coalesce(column, "").in_(["", *sorted(met)]) if met else column.is_(None)
        for column, met in zip((_given.domain, _given.objects), limits or (), strict=False)
    ]
    # Not a bare range, or the database would prefer the index of holders.
    return [case((held_by_a_user(_given.holder), 1), else_=0) == 1, counting, *within]


@lru_cache(maxsize=16)
def _ids_assigned(met: Limits | None) -> IdQuery:
    """Kept, since building the query takes longer than running it for a small role."""
    roles = bindparam("roles", expanding=True, type_=_given.role.type)
    now = bindparam("now", type_=_given.expires.type)
    return IdQuery(_given.holder, _given.role.in_(roles), *_rows_counting(met, now), prefix="user:")


def rules_matching(state: PolicyState, key: str) -> list[Rule]:
    """Every holder's rules for the key, by name or by wildcard."""
    patterns = patterns_covering(key)
    shared = (rules[p] for rules in state.policy.rules.values() for p in patterns if p in rules)
    if state.policy.tenants:
        return state.reader.find(Rule, "pattern", patterns)
    return [*chain.from_iterable(shared), *state.reader.overrides(patterns)]


def changed_since(state: PolicyState) -> set[str]:
    """The users whose rows are no longer as they were at the state's revision."""
    c = tables.deltas.c
    with state.reader.database.reading() as connection:
        targets = connection.scalars(select(c.target).where(c.revision > state.revision)).all()
    return set(names_of("user", targets))
