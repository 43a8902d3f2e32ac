"""Compiling a policy as it is needed: a bitset of keys for each role, a formula for limited keys.

The resolver works out both. Nothing here knows which rule beats which.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from threading import Lock
from weakref import WeakKeyDictionary

from rbac_admin.engine.check_arguments import split_domain
from rbac_admin.engine.formula import NO, YES, Formula, Truth, tests_in
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import is_wildcard, split_holder
from rbac_admin.engine.keysets import KeySpace
from rbac_admin.engine.period import Period
from rbac_admin.engine.plan import (
    FLAGS,
    Keys,
    LimitedKeys,
    Named,
    ObjectFormula,
    Plan,
    Source,
    Terms,
)
from rbac_admin.engine.policy import Policy, RulesByPattern
from rbac_admin.engine.predicates import OpenQuestion, TooTangled, predicate
from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Permission,
    Rule,
    System,
)
from rbac_admin.engine.resolver import Resolver, Steps, Verdict
from rbac_admin.engine.subject import Subject

_FLAG_OF = dict(zip(Steps._fields, FLAGS, strict=True))
_OVERRIDE_FLAGS = {"allow": _FLAG_OF["override_allows"], "deny": _FLAG_OF["override_denies"]}

# Past this many bytes of bitsets, users who would need more are left to ``Question``.
_MAX_BYTES = 64 << 20
# Past this size, the formulas are dropped and built again as they are needed. A listed value counts
# for one, about 100 bytes, and so does each key that has a formula.
_MAX_FOR_FORMULAS = 200_000
_TEST_SIZE = 20
# Stands for a tenant's limited rules, which are left to ``Question``: formulas outlast its changes.
_OF_A_TENANT = "\0"

_Compiled = tuple[tuple[Keys, ...], tuple[LimitedKeys, ...]]


class _Given:
    """The parts of a ``Plan`` that have these names, while they are gathered."""

    def __init__(self, period: Period) -> None:
        self.period = period
        self.plain: list[Keys] = []
        self.in_domains: dict[Named, tuple[Keys, ...]] = {}
        self.limited: list[LimitedKeys] = []


class _Masks(Resolver):
    """Verdicts on all keys, by the rules that have no limit.

    The keys that a limited rule bears on are marked in a second set of bits, above the allows.
    No deny reaches up there, so the marks pass through groups and inheritance untouched.
    """

    def __init__(self, policy: Policy, space: KeySpace, period: Period) -> None:
        super().__init__(policy)
        self._space, self._period = space, period
        self._groups: dict[str, Verdict] = {}

    def holder_verdict(self, holder: str) -> Verdict:
        if not holder.startswith("group:"):
            return super().holder_verdict(holder)
        if holder not in self._groups:
            self._groups[holder] = super().holder_verdict(holder)
        return self._groups[holder]

    def weigh_rules(self, rules: RulesByPattern) -> Verdict:
        allows: list[str] = []
        denies: list[str] = []
        limited: list[str] = []
        for pattern, same in rules.items():
            for rule in same:
                if rule.expires and not self._period.admits(rule):
                    continue
                if rule.domain or rule.objects:
                    limited.append(pattern)
                else:
                    (allows if rule.effect == "allow" else denies).append(pattern)
        mask = self._space.mask
        marks = mask(limited) << len(self._space.positions) if limited else NO
        return (mask(allows) if allows else NO) | marks, mask(denies) if denies else NO

    def weigh_assignment(self, assignment: Assignment) -> Verdict:
        return YES, YES


class Compiler:
    """Makes plans for one shared policy, for as long as none of its rules expires. Thread-safe."""

    def __init__(self, policy: Policy, now: datetime, space: KeySpace | None = None) -> None:
        self._policy = policy
        self._space = space or KeySpace(policy.permissions)
        self._width = len(self._space.positions) // 8 + 1
        self._period = Period(now)
        self._masks = _Masks(policy, self._space, self._period)
        self._needing_domain: frozenset[str] | None = None
        self._holders: dict[str, _Compiled] = {}
        # By a tenant's records, so that these go when it changes or is dropped from memory.
        self._teams = WeakKeyDictionary[Policy, dict[str, _Given]]()
        self._tenants_roles = WeakKeyDictionary[Policy, dict[str, tuple[_Compiled, Period]]]()
        self._wildcards: dict[str, bytes] = {}
        self._formulas: dict[str, dict[Source, Terms]] = {}
        self._terms: dict[Steps, Terms] = {}
        self._object_formulas: dict[tuple[int, Terms], ObjectFormula] = {}
        self._formulas_size = 0
        self._lock = Lock()

    def is_current(self, now: datetime) -> bool:
        """Whether what it has compiled so far is right at this moment."""
        return self._period.has(now)

    def renewed(self, now: datetime) -> "Compiler":
        return Compiler(self._policy, now, self._space)

    def after(self, policy: Policy, deltas: Sequence[Delta]) -> "Compiler | None":
        """One for the policy that the deltas led to, with the bitsets that they leave alone.

        None if the catalogue changed, which moves every bit.
        """
        if policy is self._policy:
            return self
        kinds = {delta.kind for delta in deltas}
        if Permission.KIND in kinds:
            return None
        changed = {delta.record.target for delta in deltas}
        roles = []
        for kind, name in map(split_holder, changed):
            if kind == "role":
                roles.append(name)
            elif kind == "group":
                roles += policy.roles_using.get(name, ())
        roles = reachable(roles, policy.heirs)
        new = Compiler(policy, self._period.now, self._space)
        with self._lock:
            new._period.narrow_to(self._period)
            new._holders, new._wildcards = self._holders.copy(), self._wildcards.copy()
            new._masks.take_over(self._masks, but_for=roles)
        for holder in (*changed, *(f"role:{role}" for role in roles)):
            new._holders.pop(holder, None)
        if System.KIND not in kinds:
            new._needing_domain = self._needing_domain
        return new

    def plan(self, policy: Policy, subject: Subject, now: datetime) -> Plan:
        """The subject's plan. It is right only if ``is_current`` still holds afterwards.

        ``policy`` is this compiler's, with its tenants.
        """
        own, overrides = _Given(Period(now)), None
        in_tenants: dict[Named, list[dict[Named, tuple[Keys, ...]]]] = {}
        with self._lock:
            if self._needing_domain is None:
                self._needing_domain = self._keys_needing_domain()
            try:
                for tenant, part in self._add_holdings(policy, subject, own):
                    in_tenants.setdefault(_named(tenant, policy), []).append(part.in_domains)
                    own.limited += part.limited
                    own.period.narrow_to(part.period)
                if subject.overrides:
                    overrides = self._add_overrides(subject.overrides, own)
                usable = subject.enabled
            except _Unplanned:
                usable = False
            own.period.narrow_to(self._period)
        return Plan(
            subject,
            own.period.timestamps(),
            {},
            {},
            bool(policy.nesting.resources) and bool(in_tenants or subject.has_nested_limit(policy)),
            self._space.positions if usable else {},
            self._needing_domain,
            tuple(own.plain),
            own.in_domains if own.in_domains or in_tenants else None,
            in_tenants or None,
            tuple(own.limited),
            overrides,
            self._formulas,
            self._build_formula,
            self._object_formulas,
        )

    def _keys_needing_domain(self) -> frozenset[str]:
        patterns = [f"*:{s.name}.*" for s in self._policy.systems.values() if s.domain]
        return frozenset(self._space.keys(self._space.mask(patterns)))

    def _add_holdings(
        self, policy: Policy, subject: Subject, own: _Given
    ) -> list[tuple[str, _Given]]:
        """Returns the parts that count only inside a tenant, each with that tenant."""
        parts, assignments = [], list(subject.own_assignments)
        for holder in subject.holders:
            if policy.tenants and (tenant := policy.tenant_of(holder)):
                parts.append((tenant, self._team(policy, holder, tenant, own.period.now)))
                continue
            assignments += self._policy.assignments.get(holder, ())
            if holder in self._policy.rules:
                keys, limited_keys = self._compiled(holder)
                own.plain += keys
                own.limited += limited_keys
        by_tenant: dict[str, _Given] = {}
        for given in assignments:
            if policy.tenants and (tenant := policy.tenant_of(f"role:{given.role}")):
                part = by_tenant.setdefault(tenant, _Given(own.period))
                self._add_assignment(policy, given, part, tenant)
            else:
                self._add_assignment(policy, given, own)
        return [*parts, *by_tenant.items()]

    def _team(self, policy: Policy, holder: str, tenant: str, now: datetime) -> _Given:
        """A team may hold thousands of shares, so its members share what is made of them."""
        tests = (test for scope in policy.scopes.values() for test in scope.tests)
        if any(test.relation == "department_tree" for test in tests):
            raise _Unplanned  # Formulas know only the shared policy's tree.
        records = policy.of_tenant(tenant)
        teams = self._teams.setdefault(records, {})
        if (team := teams.get(holder)) is None or not team.period.has(now):
            team = _Given(Period(now))
            for given in records.assignments.get(holder, ()):
                self._add_assignment(policy, given, team, tenant)
            if patterns := records.rules.get(holder):
                bits = self._bits(self._space.mask(patterns))
                team.limited.append((bits, 0, _OF_A_TENANT, _named(tenant, policy), None))
            teams[holder] = team
        return team

    def _add_assignment(
        self, policy: Policy, given: Assignment, to: _Given, tenant: str | None = None
    ) -> None:
        if not given.active or not to.period.admits(given):
            return
        role = f"role:{given.role}"
        if tenant is None or (home := policy.tenant_of(role)) is None:
            keys, limited_keys = self._compiled(role)
        elif home == tenant:
            keys, limited_keys = self._tenants_role(policy, role, tenant, to.period)
        else:
            raise _Unplanned  # It counts only inside two tenants.
        if not (given.domain or given.objects):
            to.plain += keys
            to.limited += limited_keys
            return
        only_in, limits = _limits_of(given, policy)
        if only_in is not None and limits is None:
            to.in_domains[only_in] = to.in_domains.get(only_in, ()) + keys
            keys = ()
        if tenant and tenant != given.domain and only_in is None:
            only_in = _named(tenant, policy)
        elif tenant and tenant != given.domain:
            limits = Assignment("", "", domain=tenant, objects=given.objects)
        to.limited += [(bits, flag, None, only_in, limits) for bits, flag in keys]
        to.limited += [(*entry[:3], only_in, limits) for entry in limited_keys]

    def _tenants_role(self, policy: Policy, role: str, tenant: str, period: Period) -> _Compiled:
        roles = self._tenants_roles.setdefault(policy.of_tenant(tenant), {})
        if role not in roles or not roles[role][1].has(period.now):
            own = Period(period.now)
            roles[role] = self._compile(_Masks(policy, self._space, own), role, _OF_A_TENANT), own
        period.narrow_to(roles[role][1])
        return roles[role][0]

    def _add_overrides(self, rules: RulesByPattern, to: _Given) -> dict[str, int | frozenset[Rule]]:
        """Adds those with a wildcard to the lists, and returns the others."""
        exact: dict[str, int | frozenset[Rule]] = {}
        for pattern, same in rules.items():
            live = [rule for rule in same if to.period.admits(rule)]
            if not live:
                continue
            # A holder has one rule for each pattern and limits, so at most one without limits.
            said: int | frozenset[Rule] = _OVERRIDE_FLAGS[live[0].effect]
            if len(live) > 1 or live[0].domain or live[0].objects:
                said = frozenset(Rule("", "", r.effect, None, r.domain, r.objects) for r in live)
            if not is_wildcard(pattern):
                exact[pattern] = said
                continue
            if pattern not in self._wildcards:
                self._ensure_room()
                self._wildcards[pattern] = self._bits(self._space.mask([pattern]))
            if isinstance(said, int):
                to.plain.append((self._wildcards[pattern], said))
            else:
                to.limited.append((self._wildcards[pattern], 0, said, None, None))
        return exact

    def _compiled(self, holder: str) -> _Compiled:
        if (compiled := self._holders.get(holder)) is None:
            self._ensure_room()
            compiled = self._holders[holder] = self._compile(self._masks, holder, holder)
        return compiled

    def _compile(self, masks: _Masks, holder: str, source: str) -> _Compiled:
        steps = masks.steps(_having(holder))
        assert isinstance(steps.granted, int)
        marked = steps.granted >> len(self._space.positions)
        unmarked = self._space.everything & ~marked
        keys = [
            (self._bits(mask & unmarked), flag)
            for mask, flag in zip(steps, FLAGS, strict=True)
            if mask and isinstance(mask, int) and mask & unmarked
        ]
        limited = [(self._bits(marked), 0, source, None, None)] if marked else []
        return tuple(keys), tuple(limited)

    def _bits(self, mask: int) -> bytes:
        """Testing one bit of a long ``int`` would copy all of it."""
        return mask.to_bytes(self._width, "little")

    def _ensure_room(self) -> None:
        # Each is kept as a mask and as bytes, and some have denies or marks as well.
        if (len(self._holders) + len(self._wildcards)) * self._width * 3 > _MAX_BYTES:
            raise _Unplanned

    def _build_formula(self, source: Source, key: str) -> Terms:
        if source == _OF_A_TENANT:
            raise TooTangled
        subject = _having(source) if isinstance(source, str) else Subject(None, ())
        if isinstance(source, frozenset):
            subject = Subject(None, (), overrides={key: tuple(source)})
        question = OpenQuestion(self._policy, subject, key, self._period.now)
        if isinstance(source, Assignment):
            for_allows, for_denies = question.weigh_assignment(source)
            steps = Steps(for_allows, NO, NO, for_allows, for_denies)
        else:
            steps = question.steps(subject)
        with self._lock:
            if self._formulas_size > _MAX_FOR_FORMULAS:
                self._formulas.clear()
                self._terms.clear()
                self._object_formulas.clear()
                self._formulas_size = 0
            if (terms := self._terms.get(steps)) is None:
                terms = self._terms[steps] = terms_of(steps, self._policy)
                self._formulas_size += _size(steps)
            self._formulas.setdefault(key, {})[source] = terms
            self._formulas_size += 1
        return terms


class _Unplanned(Exception):
    """The user is left to ``Question``: there is no room for another bitset, for one."""


def _having(holder: str) -> Subject:
    """Someone with this role, or this holder's rules, and nothing else."""
    kind, name = split_holder(holder)
    if kind == "role":
        return Subject(None, (), own_assignments=(Assignment("", name),))
    return _RulesOnly(None, (holder,))


class _RulesOnly(Subject, frozen=True):
    """A shared holder's assignments have limits of their own, so each is compiled apart."""

    def assignments(self, policy: Policy) -> list[Assignment]:
        return []


def _named(domain: str, policy: Policy) -> Named:
    return domain if policy.is_nested(domain) else split_domain(domain)


def _limits_of(given: Assignment, policy: Policy) -> tuple[Named | None, Assignment | None]:
    """One named domain, which a comparison settles, and the limits that take a formula."""
    named = _named(given.domain, policy) if given.domain and ":" in given.domain else None
    scope = None if named else given.domain
    if not (scope or given.objects):
        return named, None
    return named, Assignment("", "", domain=scope, objects=given.objects)


def terms_of(steps: Steps, policy: Policy) -> Terms:
    flags_by_truth: dict[Truth, int] = {}
    for truth, flag in zip(steps, FLAGS, strict=True):
        if truth != NO:
            flags_by_truth[truth] = flags_by_truth.get(truth, 0) | flag
    return tuple((flags, predicate(truth, policy)) for truth, flags in flags_by_truth.items())


def _size(truths: Iterable[Truth]) -> int:
    tests = [test for truth in truths if isinstance(truth, Formula) for test in tests_in(truth)]
    return _TEST_SIZE * len(tests) + sum(len(test.values) for test in tests)
