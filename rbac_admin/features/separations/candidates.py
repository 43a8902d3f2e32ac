"""The people who might have two keys of a separation because of a change, found cheaply.

It errs on the side of too many. ``Comparison.cohorts`` would load everyone whom a change reaches,
which costs many times what the change itself does.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property

from rbac_admin.changes.affected import Comparison
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, patterns_covering
from rbac_admin.engine.policy import NO_RULES, Policy
from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Holdings,
    Membership,
    Permission,
    Record,
    Rule,
    Scope,
    User,
    owner_of,
)
from rbac_admin.features.separations.records import Exemption, Separation
from rbac_admin.features.separations.violations import FEW, KeyHolders, names_held
from rbac_admin.queries.holders import Reach
from rbac_admin.store.reader import NO_HOLDINGS

Sides = tuple[Holdings, Holdings]


class Candidates:
    def __init__(self, comparison: Comparison) -> None:
        self._before, self._after = comparison.before, comparison.after
        self._separations = list(self._after.policy.named(Separation).values())
        keys = sorted({key for one in self._separations for key in one.permissions})
        self._bits = {key: 1 << position for position, key in enumerate(keys)}
        self._allows = _Mentions(self._after.policy, self._bits, "allow")
        self._denied = _Mentions(self._before.policy, self._bits, "deny")
        self._own: dict[str, list[Delta]] = {}
        self._shared: list[Delta] = []
        for delta in comparison.deltas:
            if (user := owner_of(delta.record)) is not None:
                self._own.setdefault(user, []).append(delta)
            else:
                self._shared.append(delta)

    def has_a_say(self, role: str) -> bool:
        """Whether the role allows one of the keys after the change, or denied one before it."""
        return bool(self._allows.of_role(role) or self._denied.of_role(role))

    @cached_property
    def reaches_many(self) -> bool:
        """Whether the shared policy changes in a way that could give someone one of the keys."""
        return bool(self._widening.deltas) and any(map(self._widening.concerns, self._bits))

    @cached_property
    def holdings(self) -> dict[str, Sides]:
        """Each candidate's holdings, before and after the change."""
        stored = self._reached() if self.reaches_many else set()
        stored.update(d.before.user for d in self._shared if isinstance(d.before, Exemption))
        found: dict[str, Sides] = {}
        for user, deltas in self._own.items():
            first = deltas[0]
            if first.before is None and type(first.after) is User:
                if self._could_have_two([delta.after for delta in deltas]):
                    found[user] = NO_HOLDINGS, _edited(NO_HOLDINGS, deltas)
            elif self.reaches_many or any(map(self._matters, deltas)):
                stored.add(user)
        reader = self._before.reader
        many = reader.many_holdings(stored) if len(stored) > 4 else None
        for user in stored:
            old = reader.holdings(user) if many is None else many.get(user, NO_HOLDINGS)
            found[user] = old, _edited(old, self._own[user]) if user in self._own else old
        return found

    @cached_property
    def _widening(self) -> Comparison:
        deltas = [delta for delta in self._shared if not _gives_nothing(delta)]
        return Comparison(self._before, self._after, deltas)

    def _reached(self) -> set[str]:
        widening, people = self._widening, None
        # A scope or a permission also reaches users by their own rules, not only shared holders.
        if not any(isinstance(delta.record, Scope | Permission) for delta in widening.deltas):
            if SIGNED_IN not in widening.shared_holders:
                # Disabled users stay in: excluding them reads every user, and they are denied
                # anyway.
                reach = Reach(self._after)
                people = reach.people_among(reach.holders_reached(widening.shared_holders))
            if people is not None and len(people) <= FEW:
                return self._offered_two(people - self._own.keys())
        keys = KeyHolders(self._after)
        with_two = set[str]().union(*(keys.may_have_two(s.permissions) for s in self._separations))
        return with_two if people is None else with_two & people

    def _offered_two(self, people: set[str]) -> set[str]:
        """The people who may have two keys, judged by the names of what they hold.

        That is one query. Loading their full holdings would cost as much as the change itself.
        """
        allows = self._allows
        mask_of = {
            Assignment.KIND: allows.of_role,
            Membership.KIND: allows.of_department,
            Rule.KIND: allows.of_pattern,
        }
        masks = dict.fromkeys(people, allows.of_holder(SIGNED_IN))
        for user, kind, name in names_held(self._before, people):
            masks[user] |= mask_of[kind](name)
        has_two = cache(self._has_two)
        return {user for user, mask in masks.items() if has_two(mask)}

    def anyone_could_have_two(self) -> bool:
        """Whether a visitor, or a signed-in user with no record, could have two of the keys."""
        return any(self._has_two(self._allows.of_holder(h)) for h in (SIGNED_IN, ANONYMOUS))

    def _has_two(self, mask: int) -> bool:
        return mask.bit_count() > 1 and any(
            sum(bool(mask & self._bits[key]) for key in one.permissions) > 1
            for one in self._separations
        )

    def _matters(self, delta: Delta) -> bool:
        old, new, record = delta.before, delta.after, delta.record
        if isinstance(record, Assignment):
            return self.has_a_say(record.role)
        if isinstance(record, Rule):
            return bool(self._allows.of_pattern(record.pattern))
        if isinstance(old, User) and isinstance(new, User):
            return (old.active, old.email) != (new.active, new.email)
        return True

    def _could_have_two(self, records: Iterable[Record | None]) -> bool:
        allows = self._allows
        mask = allows.of_holder(SIGNED_IN)
        for record in records:
            if type(record) is Assignment:
                mask |= allows.of_role(record.role)
            elif type(record) is Membership:
                mask |= allows.of_department(record.department)
            elif type(record) is Rule:
                mask |= allows.of_pattern(record.pattern)
        return self._has_two(mask)


class _Mentions:
    """Bitmasks of the keys that allow rules (or deny rules) cover, ignoring their limits."""

    def __init__(self, policy: Policy, bits: dict[str, int], effect: str) -> None:
        self._policy, self._effect = policy, effect
        self._everything = sum(bits.values())
        self._patterns: dict[str, int] = {}
        for key, bit in bits.items():
            for pattern in patterns_covering(key):
                self._patterns[pattern] = self.of_pattern(pattern) | bit
        self._known: dict[tuple[str, str], int] = {}

    def of_pattern(self, pattern: str) -> int:
        return self._patterns.get(pattern, 0)

    def of_role(self, role: str) -> int:
        return self._kept("role", role, self._role)

    def of_holder(self, holder: str) -> int:
        return self._kept("holder", holder, self._holder)

    def of_department(self, department: str) -> int:
        """The keys covered for a member of the department, who may also be its leader."""
        return self._kept("department", department, self._department)

    def _kept(self, kind: str, name: str, work_out: Callable[[str], Iterable[int]]) -> int:
        mask = self._known.get((kind, name))
        if mask is None:
            mask = 0
            for part in work_out(name):
                mask |= part
            self._known[kind, name] = mask
        return mask

    def _role(self, role: str) -> Iterable[int]:
        policy = self._policy
        if self._effect == "allow" and role in policy.superuser_roles:
            return [self._everything]
        below = reachable([role], policy.inherits)
        return (self.of_holder(h) for name in below for h in policy.rule_holders_of(name))

    def _holder(self, holder: str) -> Iterable[int]:
        rules = self._policy.rules.get(holder, NO_RULES)
        for pattern in self._patterns.keys() & rules.keys():
            if any(rule.effect == self._effect for rule in rules[pattern]):
                yield self._patterns[pattern]
        for assignment in self._policy.assignments.get(holder, ()):
            yield self.of_role(assignment.role)

    def _department(self, department: str) -> Iterable[int]:
        yield self.of_holder(f"leaders:{department}")
        for above in self._policy.departments_above(department):
            yield self.of_holder(f"department:{above}")


def _gives_nothing(delta: Delta) -> bool:
    old, new = delta.before, delta.after
    if isinstance(delta.record, Rule):
        allowed = isinstance(new, Rule) and new.effect == "allow"
        return not allowed and not (isinstance(old, Rule) and old.effect == "deny")
    return isinstance(delta.record, Separation | Exemption)


def _edited(holdings: Holdings, deltas: Sequence[Delta]) -> Holdings:
    current: dict[object, Record | None] = {one.identity: one for one in holdings.records()}
    current.update((delta.record.identity, delta.after) for delta in deltas)
    records = current.values()
    return Holdings(
        next((record for record in records if type(record) is User), None),
        tuple(record for record in records if type(record) is Membership),
        tuple(record for record in records if type(record) is Assignment),
        tuple(record for record in records if type(record) is Rule),
    )
