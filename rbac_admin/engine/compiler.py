"""Compiling a policy as it is needed: a bitset of keys for each role, a formula for limited keys.

The resolver works out both. Nothing here knows which rule beats which.
"""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from threading import Lock

from rbac_admin.engine.check_arguments import split_domain
from rbac_admin.engine.formula import NO, YES, Formula, Truth, tests_in
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import is_wildcard, split_holder
from rbac_admin.engine.keysets import KeySpace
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
from rbac_admin.engine.predicates import OpenQuestion, predicate
from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Grant,
    Permission,
    Rule,
    System,
    has_expired,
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
# A timestamp is rounded on its way to a datetime, so a plan is given up a little early.
_ROUNDING = 2e-6
_EARLIEST, _LATEST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)

_Compiled = tuple[tuple[Keys, ...], tuple[LimitedKeys, ...]]


class _Period:
    """The time around ``now`` in which none of the grants that it was shown expires."""

    def __init__(self, now: datetime, start: datetime = _EARLIEST, end: datetime = _LATEST) -> None:
        self.now, self.start, self.end = now, start, end

    def admits(self, grant: Grant) -> bool:
        if grant.expires is None:
            return True
        if has_expired(grant, self.now):
            self.start = max(self.start, grant.expires)
            return False
        self.end = min(self.end, grant.expires)
        return True

    def timestamps(self) -> tuple[float, float] | None:
        if self.start is _EARLIEST and self.end is _LATEST:
            return None
        return self.start.timestamp() + _ROUNDING, self.end.timestamp() - _ROUNDING


class _Masks(Resolver):
    """Verdicts on all keys, by the rules that have no limit.

    The keys that a limited rule bears on are marked in a second set of bits, above the allows.
    No deny reaches up there, so the marks pass through groups and inheritance untouched.
    """

    def __init__(self, policy: Policy, space: KeySpace, period: _Period) -> None:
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
    """Makes plans for one policy, for as long as none of its rules expires. Thread-safe."""

    def __init__(self, policy: Policy, now: datetime, space: KeySpace | None = None) -> None:
        self._policy = policy
        self._space = space or KeySpace(policy.permissions)
        self._width = len(self._space.positions) // 8 + 1
        self._period = _Period(now)
        self._masks = _Masks(policy, self._space, self._period)
        self._needing_domain: frozenset[str] | None = None
        self._holders: dict[str, _Compiled] = {}
        self._wildcards: dict[str, bytes] = {}
        self._formulas: dict[str, dict[Source, Terms]] = {}
        self._terms: dict[Steps, Terms] = {}
        self._object_formulas: dict[tuple[int, Terms], ObjectFormula] = {}
        self._formulas_size = 0
        self._lock = Lock()

    def is_current(self, now: datetime) -> bool:
        """Whether what it has compiled so far is right at this moment."""
        return self._period.start <= now < self._period.end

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
            new._period.start, new._period.end = self._period.start, self._period.end
            new._holders, new._wildcards = self._holders.copy(), self._wildcards.copy()
            new._masks.take_over(self._masks, but_for=roles)
        for holder in (*changed, *(f"role:{role}" for role in roles)):
            new._holders.pop(holder, None)
        if System.KIND not in kinds:
            new._needing_domain = self._needing_domain
        return new

    def plan(self, subject: Subject, now: datetime) -> Plan:
        """The subject's plan. It is right only if ``is_current`` still holds afterwards."""
        own = _Period(now)
        plain: list[Keys] = []
        limited: list[LimitedKeys] = []
        in_domains: dict[Named, tuple[Keys, ...]] = {}
        overrides = None
        with self._lock:
            if self._needing_domain is None:
                self._needing_domain = self._keys_needing_domain()
            try:
                self._add_holdings(subject, own, plain, in_domains, limited)
                if subject.overrides:
                    overrides = self._add_overrides(subject.overrides, own, plain, limited)
                usable = subject.enabled
            except _Full:
                usable = False
            own.start, own.end = max(own.start, self._period.start), min(own.end, self._period.end)
        return Plan(
            subject,
            own.timestamps(),
            {},
            {},
            bool(self._policy.nesting.resources) and subject.has_nested_limit(self._policy),
            self._space.positions if usable else {},
            self._needing_domain,
            tuple(plain),
            in_domains or None,
            tuple(limited),
            overrides,
            self._formulas,
            self._build_formula,
            self._object_formulas,
        )

    def _keys_needing_domain(self) -> frozenset[str]:
        patterns = [f"*:{s.name}.*" for s in self._policy.systems.values() if s.domain]
        return frozenset(self._space.keys(self._space.mask(patterns)))

    def _add_holdings(
        self,
        subject: Subject,
        period: _Period,
        plain: list[Keys],
        in_domains: dict[Named, tuple[Keys, ...]],
        limited: list[LimitedKeys],
    ) -> None:
        for holder in subject.holders:
            if holder in self._policy.rules:
                keys, limited_keys = self._compiled(holder)
                plain += keys
                limited += limited_keys
        for given in subject.assignments(self._policy):
            if not given.active or not period.admits(given):
                continue
            keys, limited_keys = self._compiled(f"role:{given.role}")
            if given.domain or given.objects:
                only_in, limits = _limits_of(given, self._policy)
                if only_in is not None and limits is None:
                    in_domains[only_in] = in_domains.get(only_in, ()) + keys
                else:
                    limited += [(bits, flag, None, only_in, limits) for bits, flag in keys]
                limited += [(*entry[:3], only_in, limits) for entry in limited_keys]
            else:
                plain += keys
                limited += limited_keys

    def _add_overrides(
        self, rules: RulesByPattern, period: _Period, plain: list[Keys], limited: list[LimitedKeys]
    ) -> dict[str, int | frozenset[Rule]]:
        """Adds those with a wildcard to the lists, and returns the others."""
        exact: dict[str, int | frozenset[Rule]] = {}
        for pattern, same in rules.items():
            live = [rule for rule in same if period.admits(rule)]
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
                plain.append((self._wildcards[pattern], said))
            else:
                limited.append((self._wildcards[pattern], 0, said, None, None))
        return exact

    def _compiled(self, holder: str) -> _Compiled:
        if (compiled := self._holders.get(holder)) is not None:
            return compiled
        self._ensure_room()
        steps = self._masks.steps(_having(holder))
        assert isinstance(steps.granted, int)
        marked = steps.granted >> len(self._space.positions)
        unmarked = self._space.everything & ~marked
        keys = [
            (self._bits(mask & unmarked), flag)
            for mask, flag in zip(steps, FLAGS, strict=True)
            if mask and isinstance(mask, int) and mask & unmarked
        ]
        limited = [(self._bits(marked), 0, holder, None, None)] if marked else []
        compiled = self._holders[holder] = tuple(keys), tuple(limited)
        return compiled

    def _bits(self, mask: int) -> bytes:
        """Testing one bit of a long ``int`` would copy all of it."""
        return mask.to_bytes(self._width, "little")

    def _ensure_room(self) -> None:
        # Each is kept as a mask and as bytes, and some have denies or marks as well.
        if (len(self._holders) + len(self._wildcards)) * self._width * 3 > _MAX_BYTES:
            raise _Full

    def _build_formula(self, source: Source, key: str) -> Terms:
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
                terms = self._terms[steps] = _terms_of(steps, self._policy)
                self._formulas_size += _size(steps)
            self._formulas.setdefault(key, {})[source] = terms
            self._formulas_size += 1
        return terms


class _Full(Exception):
    """There is no room for another bitset."""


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


def _limits_of(given: Assignment, policy: Policy) -> tuple[Named | None, Assignment | None]:
    """One named domain, which a comparison settles, and the limits that take a formula."""
    named: Named | None = None
    if given.domain and ":" in given.domain:
        named = given.domain if policy.is_nested(given.domain) else split_domain(given.domain)
    scope = None if named else given.domain
    if not (scope or given.objects):
        return named, None
    return named, Assignment("", "", domain=scope, objects=given.objects)


def _terms_of(steps: Steps, policy: Policy) -> Terms:
    flags_by_truth: dict[Truth, int] = {}
    for truth, flag in zip(steps, FLAGS, strict=True):
        if truth != NO:
            flags_by_truth[truth] = flags_by_truth.get(truth, 0) | flag
    return tuple((flags, predicate(truth, policy)) for truth, flags in flags_by_truth.items())


def _size(truths: Iterable[Truth]) -> int:
    tests = [test for truth in truths if isinstance(truth, Formula) for test in tests_in(truth)]
    return _TEST_SIZE * len(tests) + sum(len(test.values) for test in tests)
