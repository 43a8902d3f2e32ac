"""The part of the policy that all users share, indexed for deciding. Never changed in place."""

from collections.abc import Callable, Collection, Iterable, Mapping, Set
from functools import cached_property, partial, wraps
from typing import Any, TypeVar

from rbac_admin.engine.graphs import grouped, reachable
from rbac_admin.engine.keys import SIGNED_IN, is_wildcard, split_holder, system_name_of, tenant_in
from rbac_admin.engine.nesting import Nesting
from rbac_admin.engine.records import (
    Assignment,
    Condition,
    DelegationRecord,
    Delta,
    Department,
    Grant,
    Group,
    GroupUse,
    Inheritance,
    Ownership,
    Permission,
    Record,
    Resource,
    Role,
    Rule,
    Scope,
    System,
)
from rbac_admin.engine.routes import Router
from rbac_admin.engine.tenants import HOLDER_KINDS, Edited, Layered, Tenants, split

R = TypeVar("R", bound=Record)
T = TypeVar("T")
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
# The tables that tenants add to, and what makes a holder of a name in each.
_LAYERED = {
    **dict.fromkeys(("roles", "inherits", "heirs"), "role:"),
    **dict.fromkeys(("departments", "subdepartments"), "department:"),
    **dict.fromkeys(("assignments", "rules"), ""),
}


def index_rules(rules: Iterable[Rule]) -> dict[str, tuple[Rule, ...]]:
    found: dict[str, list[Rule]] = {}
    for rule in rules:
        found.setdefault(rule.pattern, []).append(rule)
    return {pattern: tuple(same) for pattern, same in found.items()}


def _index(build: Callable[["Policy"], T]) -> "cached_property[T]":
    """Built once on the shared policy, so that it outlasts tenants' changes."""

    @wraps(build)
    def get(policy: "Policy") -> T:
        return getattr(policy.shared, build.__name__) if policy.tenants else build(policy)

    return cached_property(get)


class Policy:
    """Every record but users' holdings and delegations. Tenants' own are in ``tenants.py``."""

    # Both are set only where there are tenants.
    tenants: Tenants | None = None
    _shared: "Policy | None" = None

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
        for_all, by_tenant = split(self, deltas)
        if not (for_all or by_tenant):
            return self
        tenants = Edited(self, by_tenant) if by_tenant else self.tenants
        return self.shared.edited(for_all).with_tenants(tenants)

    def with_tenants(self, tenants: Tenants | None) -> "Policy":
        if tenants is None:
            return self
        shared, policy = self, Policy(self._tables, self._link_kinds, self._declared)
        policy._shared, policy.tenants = shared, tenants

        def find(table: str, name: str) -> Any:
            tenant = shared.tenant_of(_LAYERED[table] + name)
            return getattr(tenants.get(tenant), table).get(name) if tenant else None

        for table in _LAYERED:
            setattr(policy, table, Layered(getattr(shared, table), partial(find, table)))
        return policy

    def edited(self, deltas: Iterable[Delta]) -> "Policy":
        """``with_deltas``, for deltas that all belong in this object's own tables."""
        edits: dict[str, dict[str, list[Delta]]] = {}
        for delta in deltas:
            record = delta.record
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
        if self.tenants and (tenant := self.tenant_of(target)):
            return self.of_tenant(tenant).about(target)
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
        if self.tenants and kind in (Role, Department):
            return self.roles if kind is Role else self.departments  # type: ignore[return-value]
        return self._tables.get(kind.KIND, {})

    def linked(self, kind: type[R], target: str) -> tuple[R, ...]:
        """The records of any other kind that have this ``target``."""
        return tuple(self._tables.get(kind.KIND, {}).get(target, ()))

    @property
    def shared(self) -> "Policy":
        """The same without tenants' roles and teams. A tenant's change leaves it as it is."""
        return self._shared or self

    def of_tenant(self, tenant: str) -> "Policy":
        """One tenant's roles and teams with their grants, and nothing else."""
        return self.tenants.get(tenant) if self.tenants else NO_RECORDS

    def tenant_of(self, holder: str) -> str | None:
        """The tenant that a holder would belong to, by its name. It need not exist."""
        if "/" not in holder:
            return None
        kind, name = split_holder(holder)
        table = HOLDER_KINDS.get(kind)
        return None if not table or name in self._tables.get(table, ()) else tenant_in(name)

    def tenants_of(self, grant: Grant | DelegationRecord) -> tuple[str, ...]:
        """The tenants outside which it counts for nothing: its role's, and its teams'."""
        role = getattr(grant, "role", None)
        of_role = self.tenant_of(f"role:{role}") if role and "/" in role else None
        of_holder = self.tenant_of(grant.holder)
        among = grant.among if type(grant) is Ownership else None
        of_among = among and self.tenant_of(f"department:{among}")
        return tuple({one: None for one in (of_role, of_holder, of_among) if one})

    def without_limited_denies_on_all(self) -> "Policy":
        """Such as "no comments on post 7". They restrict nobody more than anyone else."""
        rules = self.rules_of(SIGNED_IN)
        limited = (r for r in rules if r.effect == "deny" and (r.domain or r.objects))
        return self.with_deltas(Delta(rule, None) for rule in limited)

    def system_of(self, key: str) -> System | None:
        return self.systems.get(system_name_of(key) or "")

    def domain_resource_of(self, key: str) -> str | None:
        """The resource that each check of this key must name a domain of, if there is one."""
        name, dot, _rest = key.partition(":")[2].partition(".")  # ``system_of``, but quicker.
        system = self.systems.get(name) if dot else None
        return system.domain if system else None

    @_index
    def inherits(self) -> Mapping[str, tuple[str, ...]]:
        """For each role, the roles that it inherits directly."""
        return grouped((link.role, link.inherited) for link in self._links(Inheritance))

    @_index
    def heirs(self) -> Mapping[str, tuple[str, ...]]:
        """For each role, the roles that inherit it directly."""
        return grouped((link.inherited, link.role) for link in self._links(Inheritance))

    @_index
    def groups_of(self) -> Mapping[str, tuple[str, ...]]:
        return grouped((link.role, link.group) for link in self._links(GroupUse))

    @_index
    def roles_using(self) -> Mapping[str, tuple[str, ...]]:
        return grouped((link.group, link.role) for link in self._links(GroupUse))

    def _links(self, kind: type[Record]) -> list[Any]:
        return [link for links in self._tables.get(kind.KIND, {}).values() for link in links]

    def enabled_within(self, role: str) -> list[str]:
        """The role and those that it inherits, as far as enabled roles lead."""

        def enabled(names: Iterable[str]) -> list[str]:
            return [name for name in names if name in self.roles and self.roles[name].enabled]

        links = Layered({}, lambda name: enabled(self.inherits.get(name, ())))
        return reachable(enabled([role]), links)

    def rule_holders_of(self, role: str) -> list[str]:
        """The holders whose rules count as the role's own: itself and its groups."""
        return [f"role:{role}", *(f"group:{group}" for group in self.groups_of.get(role, ()))]

    @_index
    def superuser_roles(self) -> frozenset[str]:
        """The roles that reach a superuser role through enabled roles."""
        enabled = {name for name, role in self.roles.items() if role.enabled}
        edges = {name: enabled.intersection(heirs) for name, heirs in self.heirs.items()}
        return frozenset(reachable((name for name in enabled if self.roles[name].superuser), edges))

    @_index
    def subdepartments(self) -> Mapping[str, tuple[str, ...]]:
        return grouped((d.parent, d.id) for d in self.departments.values() if d.parent)

    def departments_above(self, department: str) -> list[str]:
        """The department, its parent, and so on up to the top."""
        chain: dict[str, None] = {}
        record = self.departments.get(department)
        while record and record.id not in chain:  # A draft may have a cycle.
            chain[record.id] = None
            record = self.departments.get(record.parent or "")
        return list(chain)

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

    @_index
    def wildcards(self) -> frozenset[str]:
        patterns = set[str]().union(*self.rules.values())
        return frozenset(filter(is_wildcard, patterns))

    @_index
    def limited_grants(self) -> list[Grant]:
        """The shared rules and assignments that have a domain or objects limit."""
        lists: list[Iterable[Grant]] = list(self.assignments.values())
        lists += (same for rules in self.rules.values() for same in rules.values())
        return [grant for grants in lists for grant in grants if grant.domain or grant.objects]

    @_index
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

    @_index
    def holders_with_nested_rules(self) -> frozenset[str]:
        """The shared holders that have a rule in a nested domain, or inherit one."""
        rules = (grant for grant in self.limited_grants if isinstance(grant, Rule))
        holders = {rule.holder for rule in rules if self.is_nested(rule.domain)}
        roles = (name for kind, name in map(split_holder, holders) if kind == "role")
        return frozenset(holders.union(f"role:{role}" for role in reachable(roles, self.heirs)))

    @_index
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

    @_index
    def _scope_conditions(self) -> dict[str, list[Tests]]:
        return {}


NO_RECORDS = Policy()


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
