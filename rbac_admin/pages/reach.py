"""The people behind roles and permissions, found quickly enough for a page.

It reads ids alone, and loads whole users only where a deny or a limit leaves a doubt.
"""

import heapq
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, Select, func, select

from rbac_admin.engine.check_arguments import parse_domain
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import SIGNED_IN, patterns_covering
from rbac_admin.engine.records import Grant, Rule
from rbac_admin.engine.subject import user_subject
from rbac_admin.pages import kit
from rbac_admin.pages.people import IS_ACTIVE, user_matching
from rbac_admin.queries.holders import names_of
from rbac_admin.store import tables
from rbac_admin.store.columns import is_mysql
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState

# Under every supported database's limit on bound values, and above most policies' count of roles.
_BATCH = 10_000

_users, _given, _members = tables.users.c, tables.assignments.c, tables.memberships.c


def in_force(grant: Grant, state: PolicyState) -> bool:
    return getattr(grant, "active", True) and not (grant.expires and grant.expires <= state.now())


def searched(state: PolicyState, users: Iterable[str], query: str) -> list[str]:
    """The ids, sorted, of those of the users who match the query."""
    return sorted(_matching(state, set(users), query))


def searched_page(state: PolicyState, users: set[str], query: str, size: int) -> kit.Page[str]:
    """The asked-for page of ``searched``, without sorting all that follows it."""
    found = _matching(state, users, query)
    page = kit.window(len(found), size)
    return page.holding(heapq.nsmallest(page.last, found)[page.offset :])


def _matching(state: PolicyState, users: set[str], query: str) -> set[str]:
    if not query.split():
        return users
    return users.intersection(_ids(state, _users.id, *user_matching(query)))


def _ids(state: PolicyState, id: ColumnElement[str], *where: ColumnElement[bool]) -> Sequence[str]:
    with state.reader.database.reading() as connection:
        if is_mysql(connection.dialect):  # It would silently cut a long text short.
            return connection.scalars(select(id).where(*where)).all()
        # One text comes several times quicker than 100,000 rows, and no id holds a line break.
        joined = connection.scalar(select(func.aggregate_strings(id, "\n")).where(*where))
    return joined.split("\n") if joined else []


class Reach:
    """Follows grants in force to enabled people; without ``limited``, only the unlimited ones."""

    def __init__(self, state: PolicyState, *, limited: bool = True) -> None:
        self._state = state
        self._policy = policy = state.policy
        self._limited = limited
        self.heirs = {
            role: [heir for heir in heirs if policy.roles[heir].enabled]
            for role, heirs in policy.heirs.items()
        }

    def counts(self, grant: Grant) -> bool:
        limited = grant.domain or grant.objects
        return in_force(grant, self._state) and (self._limited or not limited)

    def people(self, holders: Collection[str]) -> set[str]:
        """Who gets what the holders have. Quicker than ``people_of_each`` for very many."""
        reached = self.holders_reached(holders)
        if SIGNED_IN in reached:
            return self._everyone
        user = func.substr(_given.holder, len("user:") + 1)
        found = set(names_of("user", reached))
        for roles in batches(names_of("role", reached), _BATCH):
            found.update(_ids(self._state, user, _given.role.in_(roles), *self._counting()))
        members = self._in_departments(reached)
        found.update(*(members.get(holder, ()) for holder in reached))
        found -= self._inactive
        return found

    def people_of_each(self, sources: Sequence[Collection[str]]) -> list[set[str]]:
        """For each set of holders, who gets what they have; in a fixed number of queries."""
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

    def holders_reached(self, holders: Collection[str]) -> set[str]:
        """The holders, and every shared holder that gets what they have."""
        policy = self._policy
        using = [r for g in names_of("group", holders) for r in policy.roles_using.get(g, ())]
        starts = [*names_of("role", holders), *(r for r in using if policy.roles[r].enabled)]
        found = set(holders)
        for role in reachable(starts, self.heirs):
            found.update((f"role:{role}", *self._assignees.get(role, ())))
        below = policy.departments_below(names_of("department", found))
        return found.union(f"department:{department}" for department in below)

    @cached_property
    def _assignees(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for given in self._policy.assignments.values():
            for assignment in filter(self.counts, given):
                found.setdefault(assignment.role, []).append(assignment.holder)
        return found

    def _counting(self) -> list[ColumnElement[bool]]:
        """``counts``, for the rows of users' assignments."""
        unexpired = _given.expires.is_(None) | (_given.expires > self._state.now())
        unlimited = [] if self._limited else [_given.domain.is_(None), _given.objects.is_(None)]
        # A prefix and not a range, or the database would prefer the index of holders.
        return [func.substr(_given.holder, 1, 5) == "user:", _given.active, unexpired, *unlimited]

    def _assigned(self, roles: list[str]) -> dict[str, list[str]]:
        query = select(_given.role, _given.holder).where(*self._counting())
        by_role: dict[str, list[str]] = {role: [] for role in roles}
        for role, holder in self._rows(query, _given.role, roles):
            by_role[role].append(holder.removeprefix("user:"))
        return {f"role:{role}": users for role, users in by_role.items()}

    def _in_departments(self, holders: Collection[str]) -> dict[str, list[str]]:
        departments = {*names_of("department", holders), *names_of("leaders", holders)}
        query = select(_members.department, _members.user, _members.leader)
        found: dict[str, list[str]] = {}
        for department, user, leader in self._rows(query, _members.department, departments):
            found.setdefault(f"department:{department}", []).append(user)
            if leader:
                found.setdefault(f"leaders:{department}", []).append(user)
        return found

    def _rows(self, query: Select[Any], column: Any, values: Collection[str]) -> list[Any]:
        rows: list[Any] = []
        with self._state.reader.database.reading() as connection:
            for batch in batches(values, _BATCH):
                rows += connection.execute(query.where(column.in_(batch))).all()
        return rows

    @cached_property
    def _everyone(self) -> set[str]:
        return set(_ids(self._state, _users.id, IS_ACTIVE))

    @cached_property
    def _inactive(self) -> set[str]:
        return set(_ids(self._state, _users.id, ~IS_ACTIVE))


def rules_matching(state: PolicyState, key: str) -> list[Rule]:
    """Every holder's rules for the key, by name or by wildcard."""
    return state.reader.find(Rule, "pattern", patterns_covering(key))


def _changed_since(state: PolicyState) -> set[str]:
    c = tables.deltas.c
    with state.reader.database.reading() as connection:
        targets = connection.scalars(select(c.target).where(c.revision > state.revision)).all()
    return set(names_of("user", targets))


def people_allowed(state: PolicyState, key: str, domain: str | None, obj: str | None) -> set[str]:
    """The same people as ``who_can``; ``state`` may be of the past."""
    policy = state.policy
    if parse_domain(policy, key, domain) is None and policy.domain_resource_of(key):
        return set()
    disabled = {f"role:{name}" for name, role in policy.roles.items() if not role.enabled}
    matching = rules_matching(state, key) if key in policy.permissions else []
    rules = [rule for rule in matching if rule.holder not in disabled]
    superusers = {f"role:{role}" for role in policy.superuser_roles}

    def holders(reach: Reach, effect: str) -> set[str]:
        return {rule.holder for rule in rules if rule.effect == effect and reach.counts(rule)}

    # An allow with no limit decides unless a deny also reaches the person. The engine is asked
    # about everyone else whom an allow might reach.
    unlimited = Reach(state, limited=False)
    widest = Reach(state) if domain or obj else unlimited
    sure = unlimited.people(holders(unlimited, "allow") | superusers)
    possible = sure if widest is unlimited else widest.people(holders(widest, "allow") | superusers)
    if denying := holders(widest, "deny"):
        sure = sure - widest.people(denying)
    # The tables hold the present, so they say nothing about someone who has changed since.
    changed = _changed_since(state)
    doubtful = changed if possible is sure else (possible - sure) | changed
    if not doubtful:
        return sure
    return (sure - changed) | {
        user
        for user, holdings in state.reader.many_holdings(doubtful).items()
        if state.question(user_subject(policy, user, holdings), key, domain, obj).answer()[0]
    }
