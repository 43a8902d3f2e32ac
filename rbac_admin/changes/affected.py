"""Narrowing a change down to the keys and the people whose answers it could alter."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, is_wildcard, patterns_covering
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Department,
    Grant,
    GroupUse,
    Holdings,
    Inheritance,
    Membership,
    Permission,
    Record,
    Role,
    Rule,
    Scope,
    System,
    User,
    owner_of,
)
from rbac_admin.engine.subject import Subject, user_subject
from rbac_admin.queries import holders
from rbac_admin.store.reader import NO_HOLDINGS
from rbac_admin.store.state import PolicyState

EVERYTHING = "*:*"

# Edits to these fields alter no answer.
_COSMETIC = frozenset(
    ("description", "name", "phone", "avatar", "source", "kind", "route", "fields")
) | {"max_duration", "approvals"}


class Cohort(NamedTuple):
    """Users who get the same answers as each other, before and after. One stands for them all."""

    users: list[str]
    before: Subject
    after: Subject


class Comparison:
    def __init__(self, before: PolicyState, after: PolicyState, deltas: Sequence[Delta]) -> None:
        self.before = before
        self.after = after
        self.deltas = deltas
        self.now = before.now()
        self._apart: Collection[str] = ()

    def including(self, reached: set[str], told_apart: set[str]) -> "Comparison":
        """The same change, as if it also touched the holders in ``reached``.

        People share one of its cohorts only if the same holders in ``told_apart`` reach them.
        """
        wider = Comparison(self.before, self.after, self.deltas)
        wider._touched = self._touched[0] | reached, self._touched[1]
        if not reached:
            wider.shared_holders, wider.holdings = self.shared_holders, self.holdings
        roles = reachable(holders.names_of("role", told_apart), self.after.policy.heirs)
        wider.roles_with_a_say = self.roles_with_a_say.union(roles)
        wider._apart = set(holders.names_of("user", told_apart))
        return wider

    @cached_property
    def _touched(self) -> tuple[set[str], set[str]]:
        """The holders whose grants may now mean something else, and the patterns concerned."""
        touched: set[str] = set()
        patterns: set[str] = set()
        roles: set[str] = set()
        records = [delta.record for delta in self.deltas if _alters_answers(delta)]
        for record in [*records, *self.grants_limited_by(records)]:
            if isinstance(record, Permission):
                patterns.add(record.key)
                continue
            if isinstance(record, Rule):
                patterns.add(record.pattern)
            elif isinstance(record, Assignment):
                roles.add(record.role)
            elif isinstance(record, Inheritance):
                roles.add(record.inherited)
            elif isinstance(record, Role):
                roles.add(record.name)
            elif isinstance(record, GroupUse):
                patterns.update(*(p.rules.get(record.related, ()) for p in self._policies))
            elif isinstance(record, User | Membership | Department):
                patterns.add(EVERYTHING)
            else:
                continue
            touched.add(record.target)
        for policy in self._policies:
            patterns.update(_patterns_of(policy, roles))
            touched.update(_whose_tree_moved(policy, records))
        if keys := [record.key for record in records if isinstance(record, Permission)]:
            touched.update(holders.holders_mentioning(self.before, keys))
        if systems := self.systems_with_another_domain():
            patterns.update(f"*:{name}.*" for name in systems)
            touched.update((SIGNED_IN, ANONYMOUS))
        if self.before.policy.nesting.parents != self.after.policy.nesting.parents:
            patterns.add(EVERYTHING)
            touched.update((SIGNED_IN, ANONYMOUS))
        return touched, patterns

    @property
    def _policies(self) -> tuple[Policy, Policy]:
        return self.before.policy, self.after.policy

    def grants_limited_by(self, records: Iterable[Record]) -> list[Grant]:
        """The stored grants whose limit is one of the scopes among the records."""
        scopes = [record.name for record in records if isinstance(record, Scope)]
        find = self.before.reader.find
        grants: list[Grant] = []
        for field in ("domain", "objects"):
            grants += find(Rule, field, scopes)
            grants += find(Assignment, field, scopes)
        return grants

    def systems_with_another_domain(self) -> list[str]:
        return [
            delta.record.name
            for delta in self.deltas
            if isinstance(delta.record, System)
            and getattr(delta.before, "domain", None) != getattr(delta.after, "domain", None)
        ]

    def concerns(self, key: str) -> bool:
        """Whether anyone's answer for the key could differ."""
        return not self._touched[1].isdisjoint(patterns_covering(key))

    def catalogue_keys(self) -> list[str]:
        """The keys, of either catalogue, whose answers could differ."""
        patterns = self._touched[1]
        old, new = (policy.permissions for policy in self._policies)
        if EVERYTHING in patterns:
            return sorted({*old, *new})
        if any(map(is_wildcard, patterns)):
            return sorted(filter(self.concerns, {*old, *new}))
        return sorted(key for key in patterns if key in old or key in new)

    @cached_property
    def shared_holders(self) -> set[str]:
        """The roles, groups, departments and so on whose holders could be affected."""
        touched = {holder for holder in self._touched[0] if not holder.startswith("user:")}
        if not touched:
            return set()
        return set().union(*(holders.shared_holders_reached(p, touched) for p in self._policies))

    @cached_property
    def holdings(self) -> dict[str, tuple[Holdings, Holdings]]:
        """Before and after, for each user on record who could be affected."""
        edited = {user for delta in self.deltas if (user := owner_of(delta.record))}
        # Whoever else is reached holds the same on both sides, so one look-up serves both.
        reached = holders.users_reached(self.before, self._touched[0] | self.shared_holders)
        old = self.before.reader.many_holdings(reached)
        new = self.after.reader.many_holdings(edited if reached is None else edited & reached)
        return {
            user: (
                old.get(user, NO_HOLDINGS),
                new.get(user, NO_HOLDINGS) if user in edited else old[user],
            )
            for user in {*old, *new}
        }

    @cached_property
    def roles_with_a_say(self) -> set[str]:
        """The roles that bear on the keys concerned, or would if they were enabled."""
        keys, roles = set(self.catalogue_keys()), set[str]()
        for policy in self._policies:
            superusers = (name for name, role in policy.roles.items() if role.superuser)
            roles.update(
                holders.roles_with_a_say(policy, keys), reachable(superusers, policy.heirs)
            )
        return roles

    @cached_property
    def cohorts(self) -> list[Cohort]:
        singled_out, roles = self._values_that_single_out(), self.roles_with_a_say
        groups: dict[Hashable, list[str]] = {}
        for user, (old, new) in self.holdings.items():
            equivalence_key = holders.equivalence_key(old, roles)
            key: Hashable = (
                equivalence_key,
                equivalence_key if new is old else holders.equivalence_key(new, roles),
            )
            if singled_out is not None:
                key = (key, _personal_equivalence_key(user, old, new, singled_out))
            groups.setdefault(user if user in self._apart else key, []).append(user)
        cohorts = []
        for users in sorted(map(sorted, groups.values())):
            old, new = self.holdings[users[0]]
            before = user_subject(self.before.policy, users[0], old)
            same = new is old and not new.memberships
            after = before if same else user_subject(self.after.policy, users[0], new)
            cohorts.append(Cohort(users, before, after))
        return cohorts

    def _values_that_single_out(self) -> set[str] | None:
        """What an id or email could coincide with, in a field that a scope compares them to.

        None if no scope looks at ids or emails.
        """
        personal = set().union(*map(holders.personal_fields, self._policies))
        if not personal:
            return None
        values: set[str] = set()
        for policy in self._policies:
            for condition in (c for scope in policy.scopes.values() for c in scope.tests):
                if (condition.resource, condition.field) in personal:
                    by_department = condition.relation in ("department", "department_tree")
                    values.update(policy.departments if by_department else condition.values)
        if any(field == "id" for _resource, field in personal):
            for grant in self._grants():
                values.update(
                    limit.partition(":")[2] for limit in (grant.domain, grant.objects) if limit
                )
        return values

    def _grants(self) -> Iterator[Grant]:
        parts = set(self._policies)
        for user, sides in self.holdings.items():
            for policy, side in zip(self._policies, sides, strict=True):
                yield from side.rules
                yield from side.assignments
                if policy.tenants:
                    tenants = user_subject(policy, user, side).tenants(policy)
                    parts.update(map(policy.of_tenant, tenants))
        for part in parts:
            yield from part.limited_grants


def _alters_answers(delta: Delta) -> bool:
    if delta.before is None or delta.after is None:
        return True
    return any(
        getattr(delta.before, field) != getattr(delta.after, field)
        for field in delta.after.__struct_fields__
        if field not in _COSMETIC
    )


def _patterns_of(policy: Policy, roles: Iterable[str]) -> set[str]:
    """Every pattern that holding one of the roles could have a say on."""
    patterns: set[str] = set()
    for role in reachable(roles, policy.inherits):
        if role in policy.roles and policy.roles[role].superuser:
            return {EVERYTHING}
        patterns.update(*(policy.rules.get(holder, ()) for holder in policy.rule_holders_of(role)))
    return patterns


def _whose_tree_moved(policy: Policy, records: Iterable[Record]) -> set[str]:
    """The departments whose ``department_tree`` may have gained or lost a branch."""
    conditions = (condition for scope in policy.scopes.values() for condition in scope.tests)
    if not any(condition.relation == "department_tree" for condition in conditions):
        return set()
    moved = (record.id for record in records if isinstance(record, Department))
    return {f"department:{above}" for id in moved for above in policy.departments_above(id)}


def _personal_equivalence_key(
    user: str, old: Holdings, new: Holdings, singled_out: set[str]
) -> Hashable:
    """Which of the id and the two emails are unset, equal to each other, or named by the policy."""
    values = [user, *(side.user.email if side.user else None for side in (old, new))]
    return tuple(v if v is None or v in singled_out else values.index(v) for v in values)
