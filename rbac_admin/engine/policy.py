"""The part of the policy that all users share, indexed for deciding. Never changed in place."""

from collections.abc import Callable, Collection, Iterable, Mapping, Set
from functools import cached_property
from typing import Any, TypeVar

from rbac_admin.engine.graphs import grouped, reachable
from rbac_admin.engine.keys import is_wildcard, split_holder, system_name_of
from rbac_admin.engine.nesting import Nesting
from rbac_admin.engine.records import (
    DELEGATIONS,
    Assignment,
    Condition,
    Delta,
    Department,
    Grant,
    Group,
    GroupUse,
    Inheritance,
    Permission,
    Record,
    Resource,
    Role,
    Rule,
    Scope,
    System,
    owner_of,
)
from rbac_admin.engine.routes import Router

R = TypeVar("R", bound=Record)
RulesByPattern = Mapping[str, tuple[Rule, ...]]
NO_RULES: RulesByPattern = {}
# The tests of one condition, which must all pass. Each has its listed values as a set.
Tests = list[tuple[Condition, frozenset[str]]]

# The indexes that a check needs, and the kinds of record that each is made from.
_INDEXES = {
    "inherits": {Inheritance.KIND},
    "heirs": {Inheritance.KIND},
    "groups_of": {GroupUse.KIND},
    "roles_using": {GroupUse.KIND},
    "superuser_roles": {Role.KIND, Inheritance.KIND},
    "subdepartments": {Department.KIND},
    "nesting": {Resource.KIND},
}
_MAX_IN_TREES = 200_000


def index_rules(rules: Iterable[Rule]) -> dict[str, tuple[Rule, ...]]:
    found: dict[str, list[Rule]] = {}
    for rule in rules:
        found.setdefault(rule.pattern, []).append(rule)
    return {pattern: tuple(same) for pattern, same in found.items()}


class Policy:
    """Every record but the users' own holdings and the delegations, which are loaded on demand."""

    def __init__(
        self,
        tables: Mapping[str, dict[str, Any]] | None = None,
        links: Set[str] = frozenset(),
        declared: Callable[[], Mapping[str, Collection[str]]] = dict,
    ) -> None:
        # The ``within`` of each model that the app exposes. It beats the resource's record.
        self._declared = declared
        # By kind. A named record is under its name; the others are together under their target.
        self._tables = tables or {}
        # The kinds of those others, but for rules.
        self._link_kinds = links
        self.systems = self.named(System)
        self.resources = self.named(Resource)
        self.permissions = self.named(Permission)
        self.groups = self.named(Group)
        self.roles = self.named(Role)
        self.departments = self.named(Department)
        self.scopes = self.named(Scope)
        # These two are keyed by holder.
        self.assignments: Mapping[str, tuple[Assignment, ...]] = self._tables.get("assignment", {})
        self.rules: Mapping[str, RulesByPattern] = self._tables.get("rule", {})
        self._trees: dict[tuple[str, ...], frozenset[str]] = {}
        self._in_trees = 0

    def with_records(self, records: Iterable[Record]) -> "Policy":
        return self.with_deltas(Delta(None, record) for record in records)

    def with_deltas(self, deltas: Iterable[Delta]) -> "Policy":
        """The policy after the deltas, in order. It shares what they leave alone."""
        edits: dict[str, dict[str, list[Delta]]] = {}
        for delta in deltas:
            record = delta.record
            if owner_of(record) is None and not isinstance(record, DELEGATIONS):
                edits.setdefault(record.KIND, {}).setdefault(record.target, []).append(delta)
        if not edits:
            return self
        tables, links = dict(self._tables), set(self._link_kinds)
        for kind, by_target in edits.items():
            table = tables[kind] = dict(tables.get(kind, {}))
            for target, own in by_target.items():
                slot = target
                value: object
                if kind == Rule.KIND:
                    value = _edited_rules(table.get(target, NO_RULES), own)
                elif len(own[0].record.IDENTIFIED_BY) > 1:
                    links.add(kind)
                    value = _edited(table.get(target, ()), own)
                else:
                    slot, value = split_holder(target)[1], own[-1].after
                _set_or_drop(table, slot, value)
        policy = Policy(tables, links, self._declared)
        for index, kinds in _INDEXES.items():
            if index in vars(self) and kinds.isdisjoint(edits):
                setattr(policy, index, getattr(self, index))
        return policy

    def about(self, target: str) -> list[Record]:
        """The records whose ``target`` this is."""
        kind, name = split_holder(target)
        named = self._tables.get(kind, {}).get(name)
        return [
            *([named] if named else []),
            *(
                one
                for link in sorted(self._link_kinds)
                for one in self._tables[link].get(target, ())
            ),
            *self.rules_of(target),
        ]

    def rules_of(self, holder: str) -> list[Rule]:
        return [rule for same in self.rules.get(holder, NO_RULES).values() for rule in same]

    def named(self, kind: type[R]) -> Mapping[str, R]:
        """The records of a kind that one field identifies, by that name."""
        return self._tables.get(kind.KIND, {})

    def linked(self, kind: type[R], target: str) -> tuple[R, ...]:
        """The records of any other kind that have this ``target``."""
        return tuple(self._tables.get(kind.KIND, {}).get(target, ()))

    def system_of(self, key: str) -> System | None:
        return self.systems.get(system_name_of(key) or "")

    def domain_resource_of(self, key: str) -> str | None:
        """The resource that each check of this key must name a domain of, if there is one."""
        name, dot, _rest = key.partition(":")[2].partition(".")  # ``system_of``, but quicker.
        system = self.systems.get(name) if dot else None
        return system.domain if system else None

    @cached_property
    def inherits(self) -> Mapping[str, tuple[str, ...]]:
        """For each role, the roles that it inherits directly."""
        return grouped((link.role, link.inherited) for link in self._links(Inheritance))

    @cached_property
    def heirs(self) -> Mapping[str, tuple[str, ...]]:
        """For each role, the roles that inherit it directly."""
        return grouped((link.inherited, link.role) for link in self._links(Inheritance))

    @cached_property
    def groups_of(self) -> Mapping[str, tuple[str, ...]]:
        return grouped((link.role, link.group) for link in self._links(GroupUse))

    @cached_property
    def roles_using(self) -> Mapping[str, tuple[str, ...]]:
        return grouped((link.group, link.role) for link in self._links(GroupUse))

    def _links(self, kind: type[Record]) -> list[Any]:
        return [link for links in self._tables.get(kind.KIND, {}).values() for link in links]

    def rule_holders_of(self, role: str) -> list[str]:
        """The holders whose rules count as the role's own: itself and its groups."""
        return [f"role:{role}", *(f"group:{group}" for group in self.groups_of.get(role, ()))]

    @cached_property
    def superuser_roles(self) -> frozenset[str]:
        """The roles that reach a superuser role through enabled roles."""
        enabled = {name for name, role in self.roles.items() if role.enabled}
        edges = {name: enabled.intersection(heirs) for name, heirs in self.heirs.items()}
        return frozenset(reachable((name for name in enabled if self.roles[name].superuser), edges))

    @cached_property
    def subdepartments(self) -> Mapping[str, tuple[str, ...]]:
        return grouped((d.parent, d.id) for d in self.departments.values() if d.parent)

    def departments_above(self, department: str) -> list[str]:
        """The department, its parent, and so on up to the top."""
        chain: list[str] = []
        record = self.departments.get(department)
        while record:
            chain.append(record.id)
            record = self.departments.get(record.parent or "")
        return chain

    def departments_below(self, departments: Iterable[str]) -> list[str]:
        """The departments and all below them."""
        return reachable(departments, self.subdepartments)

    def department_tree(self, departments: tuple[str, ...]) -> frozenset[str]:
        """``departments_below`` as a set, which is kept for the next check."""
        tree = self._trees.get(departments)
        if tree is None:
            if self._in_trees > _MAX_IN_TREES:
                self._trees, self._in_trees = {}, 0
            tree = self._trees[departments] = frozenset(self.departments_below(departments))
            self._in_trees += len(tree) + 5  # A set itself takes as much room as five members.
        return tree

    @cached_property
    def wildcards(self) -> frozenset[str]:
        patterns = set[str]().union(*self.rules.values())
        return frozenset(filter(is_wildcard, patterns))

    @cached_property
    def limited_grants(self) -> list[Grant]:
        """The shared rules and assignments that have a domain or objects limit."""
        lists: list[Iterable[Grant]] = list(self.assignments.values())
        lists += (same for rules in self.rules.values() for same in rules.values())
        return [grant for grants in lists for grant in grants if grant.domain or grant.objects]

    @cached_property
    def nesting(self) -> Nesting:
        recorded = {name: resource.within for name, resource in self.resources.items()}
        return Nesting({**recorded, **self._declared()})

    @property
    def domain_resources(self) -> frozenset[str]:
        """The resources whose rows serve as domains: the nested ones, and those of systems."""
        return self.nesting.resources.union(s.domain for s in self.systems.values() if s.domain)

    def is_nested(self, domain: str | None) -> bool:
        """Whether a ``domain`` limit is about some nested resource."""
        return bool(domain and not self.nesting.resources.isdisjoint(self.resources_of(domain)))

    @cached_property
    def holders_with_nested_rules(self) -> frozenset[str]:
        """The shared holders that have a rule in a nested domain, or inherit one."""
        rules = (grant for grant in self.limited_grants if isinstance(grant, Rule))
        holders = {rule.holder for rule in rules if self.is_nested(rule.domain)}
        roles = (name for kind, name in map(split_holder, holders) if kind == "role")
        return frozenset(holders.union(f"role:{role}" for role in reachable(roles, self.heirs)))

    @cached_property
    def router(self) -> Router:
        return Router(self.permissions.values())

    def conditions(self, limit: str) -> list[Tests]:
        """A limit's conditions, of which one must match."""
        resource, colon, thing = limit.partition(":")
        if colon:
            return [[(Condition(resource, values=(thing,)), frozenset((thing,)))]]
        if limit not in self._scope_conditions:
            self._scope_conditions[limit] = [
                [(part, frozenset(part.values)) for part in condition.parts]
                for condition in self.scopes[limit].match
            ]
        return self._scope_conditions[limit]

    def resources_of(self, limit: str) -> set[str]:
        """The resources that a limit is about."""
        resource, colon, _id = limit.partition(":")
        return {resource} if colon else {c.resource for c in self.scopes[limit].match}

    @cached_property
    def _scope_conditions(self) -> dict[str, list[Tests]]:
        return {}


def _edited(records: Iterable[Record], deltas: list[Delta]) -> tuple[Any, ...]:
    current: dict[object, Record | None] = {record.identity: record for record in records}
    current.update((delta.record.identity, delta.after) for delta in deltas)
    return tuple(filter(None, current.values()))


def _edited_rules(rules: RulesByPattern, deltas: list[Delta]) -> RulesByPattern:
    by_pattern: dict[str, list[Delta]] = {}
    for delta in deltas:
        rule = delta.record
        assert isinstance(rule, Rule)
        by_pattern.setdefault(rule.pattern, []).append(delta)
    edited: dict[str, Any] = dict(rules)
    for pattern, own in by_pattern.items():
        if len(own) == 1 and pattern not in edited and own[0].after:
            edited[pattern] = (own[0].after,)  # The common case by far when a worker starts.
        else:
            _set_or_drop(edited, pattern, _edited(edited.get(pattern, ()), own))
    return edited


def _set_or_drop(table: dict[str, Any], slot: str, value: object) -> None:
    if value:
        table[slot] = value
    else:
        table.pop(slot, None)
