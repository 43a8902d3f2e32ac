"""Deciding every key at once, with one bit for each key."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple

from rbac_admin.engine.formula import NO, YES
from rbac_admin.engine.keys import is_wildcard, matches, resource_of
from rbac_admin.engine.policy import Policy, RulesByPattern
from rbac_admin.engine.records import Assignment, Grant, Rule, has_expired
from rbac_admin.engine.resolver import NO_VERDICT, Resolver, Verdict
from rbac_admin.engine.subject import Subject

# plain: a check that names no domain or object, now.
# at_most, at_least: bounds on the answer in any domain and for any object.
Mode = Literal["plain", "at_most", "at_least"]


class _Split(NamedTuple):
    """One holder's rules: masks for those with no limit or expiry, and the others."""

    rules: RulesByPattern
    allows: int
    denies: int
    others: list[Rule]


class KeySpace:
    """Gives each key a bit. A set of keys is an ``int``, called a mask."""

    def __init__(self, keys: Iterable[str]) -> None:
        self._keys = list(dict.fromkeys(keys))
        self.positions = {key: position for position, key in enumerate(self._keys)}
        self.everything = (1 << len(self._keys)) - 1
        self._wildcards = {"*:*": self.everything}
        # Policies share what a change leaves alone, and a guard weighs hundreds of them in one
        # space. Both are keyed by identity, and hold on to the object so that it stays unique.
        self._catalogues: dict[int, tuple[object, int]] = {}
        self._splits: dict[int, _Split] = {}

    def mask(self, patterns: Iterable[str]) -> int:
        bits = bytearray(len(self._keys) // 8 + 1)
        mask = 0
        for pattern in patterns:
            if (position := self.positions.get(pattern)) is not None:
                bits[position >> 3] |= 1 << (position & 7)
            elif is_wildcard(pattern):
                if pattern not in self._wildcards:
                    self._wildcards[pattern] = self._covered_by(pattern)
                mask |= self._wildcards[pattern]
        return mask | int.from_bytes(bits, "little")

    def catalogue(self, permissions: Mapping[str, object]) -> int:
        """The mask of a policy's permissions."""
        if id(permissions) not in self._catalogues:
            mask = self.mask(filter(permissions.__contains__, self._keys))
            self._catalogues[id(permissions)] = permissions, mask
        return self._catalogues[id(permissions)][1]

    def split(self, rules: RulesByPattern, *, shared: bool) -> _Split:
        """It is kept if the rules are ``shared``: there are too many users to keep theirs."""
        if found := self._splits.get(id(rules)):
            return found
        patterns: dict[str, list[str]] = {"allow": [], "deny": []}
        others = []
        for same in rules.values():
            for rule in same:
                if rule.expires or rule.domain or rule.objects:
                    others.append(rule)
                else:
                    patterns[rule.effect].append(rule.pattern)
        allows, denies = (self.mask(some) if some else NO for some in patterns.values())
        found = _Split(rules, allows, denies, others)
        if shared:
            self._splits[id(rules)] = found
        return found

    def _covered_by(self, wildcard: str) -> int:
        action, _colon, resource = wildcard.partition(":")
        if resource == "*":
            near = [key for key in self._keys if key.startswith(action)]
        else:
            keys, prefix = self._by_resource, resource.removesuffix("*")
            start = end = bisect_left(keys, prefix, key=resource_of)
            while end < len(keys) and resource_of(keys[end]).startswith(prefix):
                end += 1
            near = keys[start:end]
        return self.mask([key for key in near if matches(wildcard, key)])

    @cached_property
    def _by_resource(self) -> list[str]:
        return sorted(self._keys, key=resource_of)

    def keys(self, mask: int) -> Iterator[str]:
        digits = f"{mask & self.everything:b}"[::-1]
        position = digits.find("1")
        while position >= 0:
            yield self._keys[position]
            position = digits.find("1", position + 1)


class KeyResolver(Resolver):
    """Works out each role once, however many subjects it is asked about."""

    def __init__(
        self,
        policy: Policy,
        space: KeySpace,
        now: datetime,
        mode: Mode = "plain",
        *,
        from_now_on: bool = False,
        assume_known: int = 0,
    ) -> None:
        """``from_now_on`` widens the bounds over all later moments. ``assume_known`` holds the
        keys to treat as part of the catalogue."""
        super().__init__(policy)
        self._space = space
        self._now = now
        self._from_now_on = from_now_on
        self._limited_counts = {"allow": mode == "at_most", "deny": mode == "at_least"}
        self._holders: dict[str, Verdict] = {}
        self._known = space.catalogue(policy.permissions) | assume_known
        self._askable = space.everything
        if mode == "plain":
            with_domain = [f"*:{s.name}.*" for s in policy.systems.values() if s.domain]
            self._askable &= ~space.mask(with_domain)
        # Once true, a domain or an object might make a difference to some subject asked about.
        self.met_a_limit = self._askable != space.everything

    def allowed(self, subject: Subject) -> int:
        if not subject.enabled:
            return NO
        steps = self.steps(subject)
        mask = (steps.superuser | (steps.by_rules() & self._known)) & self._askable
        assert isinstance(mask, int)
        return mask

    def offered(self, subject: Subject) -> int:
        """What roles and departments allow, whatever denies and overrides make of it."""
        steps = self.steps(subject)
        mask = steps.superuser | steps.granted
        assert isinstance(mask, int)
        return mask

    def holder_verdict(self, holder: str) -> Verdict:
        if holder not in self._holders:
            rules = self.policy.rules.get(holder)
            self._holders[holder] = self._weigh(rules, shared=True) if rules else NO_VERDICT
        return self._holders[holder]

    def weigh_rules(self, rules: RulesByPattern) -> Verdict:
        return self._weigh(rules, shared=False)

    def _weigh(self, rules: RulesByPattern, *, shared: bool) -> Verdict:
        _rules, allows, denies, others = self._space.split(rules, shared=shared)
        if counting := [rule for rule in others if self._counts(rule, rule.effect)]:
            allows |= self._space.mask(r.pattern for r in counting if r.effect == "allow")
            denies |= self._space.mask(r.pattern for r in counting if r.effect == "deny")
        return allows, denies

    def weigh_assignment(self, assignment: Assignment) -> Verdict:
        if not assignment.active:
            return NO_VERDICT
        return (
            YES if self._counts(assignment, "allow") else NO,
            YES if self._counts(assignment, "deny") else NO,
        )

    def _counts(self, grant: Grant, effect: str) -> bool:
        if grant.expires and has_expired(grant, self._now):
            return False
        if grant.domain or grant.objects or (grant.expires and self._from_now_on):
            self.met_a_limit = True
            return self._limited_counts[effect]
        return True
