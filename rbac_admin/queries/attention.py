"""What an administrator should look at. Only the lists' first pages leave the database."""

from datetime import timedelta
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, Table, case, exists, literal, or_, select, union, union_all

from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import ADMIN_KEYS, ANONYMOUS, SIGNED_IN, is_wildcard, patterns_covering
from rbac_admin.engine.records import Assignment, Grant, Rule, in_force
from rbac_admin.queries import users
from rbac_admin.queries.grants import rows_in_force
from rbac_admin.queries.holders import names_of
from rbac_admin.queries.paging import Found, read_stretch
from rbac_admin.store import audit_log, tables
from rbac_admin.store.reader import held_by_a_user
from rbac_admin.store.state import PolicyState

SOON = timedelta(days=14)

_assignments, _rules, _members = tables.assignments.c, tables.rules.c, tables.memberships.c


class Attention:
    def __init__(self, state: PolicyState) -> None:
        self._policy = state.policy
        self._now = state.now()
        self._database = state.reader.database

    def unheld_roles(self) -> list[str]:
        """The enabled roles that reach no enabled user, directly or by inheritance."""
        roles = self._policy.roles
        return sorted(name for name in roles.keys() - self._held_roles if roles[name].enabled)

    def ungiven_permissions(self) -> list[str]:
        """The keys that no rule in force allows to anyone. Superusers have them all the same."""
        policy = self._policy
        holders = {h for role in self._held_roles for h in policy.rule_holders_of(role)}
        given = self._allowed_to_users | self._given_in_tenants[1]
        # Looking only at the patterns that are still open keeps this quick on a large policy.
        wanted = {*policy.permissions, *policy.wildcards} - given
        held = [policy.rules.get(holder, {}) for holder in holders | self._shared_holders]
        for rules in sorted(held, key=len, reverse=True):
            allowed = {
                pattern
                for pattern in rules.keys() & wanted
                for rule in rules[pattern]
                if rule.effect == "allow" and in_force(rule, self._now)
            }
            given |= allowed
            wanted -= allowed
        keys = policy.permissions.keys() - given - set(ADMIN_KEYS)
        if wildcards := set(filter(is_wildcard, given)):
            keys = {key for key in keys if wildcards.isdisjoint(patterns_covering(key))}
        return sorted(keys)

    def gives_anything(self) -> bool:
        """Whether anyone but a superuser has been given a role or a permission."""
        shared = self._shared_holders & self._policy.rules.keys()
        ordinary = self._held_roles - self._policy.superuser_roles
        return bool(shared or ordinary or self._allowed_to_users)

    def entry_dated_ahead(self) -> audit_log.Entry | None:
        with self._database.reading() as connection:
            return audit_log.dated_ahead(connection)

    def superusers(self, query: str, offset: int, size: int) -> Found[Grant]:
        """The assignments in force that make someone a superuser."""
        found = select(*_as_row(tables.assignments)).where(
            _assignments.role.in_(self._policy.superuser_roles),
            rows_in_force(tables.assignments, self._now),
            *_relevant(tables.assignments, query),
        )
        return self._stretch(found.subquery(), offset, size, "holder", "name")

    def expiring(self, query: str, offset: int, size: int) -> Found[Grant]:
        """The assignments and rules that run out soon, the first to do so first."""

        def of(table: Table, *where: ColumnElement[bool]) -> Any:
            soon = (table.c.expires > self._now, table.c.expires <= self._now + SOON)
            return select(*_as_row(table)).where(*soon, *where, *_relevant(table, query))

        both = union_all(of(tables.assignments, _assignments.active), of(tables.rules))
        return self._stretch(both.subquery(), offset, size, "expires", "holder", "name")

    def lapsed(self, ago: timedelta, query: str, offset: int, size: int) -> Found[Grant]:
        """The assignments and allowing rules that ran out at least so long ago, oldest first."""

        def of(table: Table, *where: ColumnElement[bool]) -> Any:
            old = table.c.expires <= self._now - ago
            return select(*_as_row(table)).where(old, *where, *_matching(table, query))

        both = union_all(of(tables.assignments), of(tables.rules, _rules.effect == "allow"))
        return self._stretch(both.subquery(), offset, size, "expires", "holder", "name")

    def _stretch(self, rows: Any, offset: int, size: int, *order: str) -> Found[Grant]:
        query = select(rows).order_by(*(rows.c[name] for name in (*order, "fingerprint")))
        with self._database.reading() as connection:
            found, total = read_stretch(connection, query, offset, size)
        grants: list[Grant] = [
            Rule(holder, name, effect, *limits)
            if effect
            else Assignment(holder, name, True, *limits)
            for holder, name, effect, *limits, _fingerprint in found
        ]
        return Found(grants, total)

    @cached_property
    def _shared_holders(self) -> set[str]:
        """The shared holders that stand for somebody: an empty department does not."""
        policy, departments = self._policy, tables.departments.c
        member = exists().where(
            _members.department == departments.id,
            tables.users.c.id == _members.user,
            users.IS_ACTIVE,
        )
        with_leaders = names_of("leaders", {*policy.rules, *policy.assignments})
        is_led = departments.id.in_(with_leaders) & member.where(_members.leader)
        query = select(departments.id, case((is_led, 1), else_=0)).where(member)
        with self._database.reading() as connection:
            rows = connection.execute(query).all()
        staffed, leaders = [id for id, _led in rows], [id for id, led in rows if led]
        parents = {d.id: [d.parent] for d in policy.departments.values() if d.parent}
        return {
            SIGNED_IN,
            ANONYMOUS,
            *(f"department:{id}" for id in reachable(staffed, parents)),
            *(f"leaders:{id}" for id in leaders),
        }

    @cached_property
    def _held_roles(self) -> set[str]:
        policy, roles = self._policy, tables.roles.c
        first_holder = select(_assignments.holder).where(
            _assignments.role == roles.name,
            rows_in_force(tables.assignments, self._now),
            users.user_behind(_assignments.holder, users.IS_ACTIVE),
        )
        with self._database.reading() as connection:
            assigned = list(connection.scalars(select(roles.name).where(first_holder.exists())))
        assigned += [
            assignment.role
            for holder in self._shared_holders
            for assignment in policy.assignments.get(holder, ())
            if in_force(assignment, self._now)
        ]
        assigned += self._given_in_tenants[0]
        enabled = {name for name, role in policy.roles.items() if role.enabled}
        edges = {name: enabled.intersection(others) for name, others in policy.inherits.items()}
        return set(reachable(enabled.intersection(assigned), edges))

    @cached_property
    def _given_in_tenants(self) -> tuple[set[str], set[str]]:
        """The roles and the keys of tenants' roles and teams. Even an empty team's are in use."""

        def of(table: Table, *where: ColumnElement[bool]) -> Any:
            shared = ~held_by_a_user(table.c.holder), table.c.holder.contains("/")
            found = select(_granted(table), literal(table is tables.rules))
            return found.where(*shared, *where, rows_in_force(table, self._now))

        if not self._policy.tenants:
            return set(), set()
        both = union(of(tables.assignments), of(tables.rules, _rules.effect == "allow"))
        with self._database.reading() as connection:
            rows = connection.execute(both).all()
        return {name for name, is_key in rows if not is_key}, {n for n, is_key in rows if is_key}

    @cached_property
    def _allowed_to_users(self) -> set[str]:
        query = select(_rules.pattern).where(
            _rules.effect == "allow",
            rows_in_force(tables.rules, self._now),
            users.user_behind(_rules.holder, users.IS_ACTIVE),
        )
        with self._database.reading() as connection:
            # With DISTINCT, SQLite would read every role's rules by the index on patterns.
            return set(connection.scalars(query).all())


def _granted(table: Table) -> ColumnElement[str]:
    return table.c.pattern if table is tables.rules else table.c.role


def _as_row(table: Table) -> list[Any]:
    """The same columns for a rule and an assignment, which has no effect."""
    c = table.c
    effect = c.effect if table is tables.rules else literal("")
    named = (_granted(table).label("name"), effect.label("effect"))
    return [c.holder, *named, c.expires, c.domain, c.objects, c.fingerprint]


def _relevant(table: Table, query: str) -> list[ColumnElement[bool]]:
    """Matches the search, and is not a disabled user's."""
    holder = table.c.holder
    active = or_(~held_by_a_user(holder), users.user_behind(holder, users.IS_ACTIVE))
    return [active, *_matching(table, query)]


def _matching(table: Table, query: str) -> list[ColumnElement[bool]]:
    holder = table.c.holder
    words = users.having_words(query, holder, _granted(table))
    return [or_(word, users.user_behind(holder, *users.user_matching(query))) for word in words]
