"""The ways in which people still have what a removal was meant to take away."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Any, Literal

from rbac_admin.changes.tenant_rules import is_left_behind
from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.formula import is_possible
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.limits import domains_in
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import (
    Assignment,
    Grant,
    Holdings,
    Membership,
    RecordId,
    Rule,
    in_force,
    owner_of,
)
from rbac_admin.engine.subject import Subject, user_subject
from rbac_admin.features.reviews.records import Reviewed, Way
from rbac_admin.owners.delegations import overlap
from rbac_admin.queries.holders import Reach
from rbac_admin.store.state import PolicyState


def roles_given(state: PolicyState, record: Reviewed) -> list[str]:
    """The role of an assignment, or the roles that come with a membership."""
    return sorted({given.role for given in _grants(state, record) if isinstance(given, Assignment)})


def _grants(state: PolicyState, record: Reviewed) -> list[Grant]:
    """The record itself, or the assignments that come with a membership."""
    if not isinstance(record, Membership):
        return [record]
    holders = [f"department:{above}" for above in state.policy.departments_above(record.department)]
    holders += [f"leaders:{record.department}"] if record.leader else []
    given = (a for holder in holders for a in state.policy.assignments.get(holder, ()))
    return [a for a in given if in_force(a, state.now())]


class Remains:
    """Finds the access left after a removal. ``state`` is from before any of the removals."""

    def __init__(self, state: PolicyState, records: Sequence[Reviewed]) -> None:
        self._state, self._policy, self._now = state, state.policy, state.now()
        reach = Reach(state)
        self._people: dict[str, Collection[str]] = {}
        for record in records:
            if record.target not in self._people:
                user = owner_of(record)
                self._people[record.target] = [user] if user else reach.people([record.target])
        self._holdings = state.reader.many_holdings(set().union(*self._people.values()))
        self._within: Callable[[str], set[str]] = cache(self._roles_within)

    def after(self, record: Reviewed, removed: Collection[RecordId]) -> list[Way]:
        found: dict[Grant, set[str]] = {}
        taken = _grants(self._state, record)
        for user in self._people[record.target]:
            if holdings := self._holdings.get(user):
                subject = user_subject(self._policy, user, _without(holdings, removed))
                for lost, grant in ((t, g) for t in taken for g in self._giving(subject, t)):
                    is_left = grant.identity not in removed and in_force(grant, self._now)
                    if is_left and _may_overlap(self._state, subject, lost, grant):
                        found.setdefault(grant, set()).add(user)
        return [_way(grant, found[grant]) for grant in sorted(found, key=str)]

    def _giving(self, subject: Subject, record: Grant) -> Iterator[Grant]:
        assignments = subject.assignments(self._policy)
        if not isinstance(record, Rule):
            yield from (a for a in assignments if record.role in self._within(a.role))
            return
        space, resolver = self._keys
        if not (left := resolver.allowed(subject) & space.mask([record.pattern])):
            return
        for given in assignments:
            verdict: Any = resolver.role_verdict(given.role)
            if given.role in self._policy.superuser_roles or verdict[0] & ~verdict[1] & left:
                yield given
        rules = [rule for own in subject.overrides.values() for rule in own]
        rules += (rule for holder in subject.holders for rule in self._policy.rules_of(holder))
        yield from (r for r in rules if r.effect == "allow" and space.mask([r.pattern]) & left)

    def _roles_within(self, role: str) -> set[str]:
        return set(self._policy.enabled_within(role))

    @cached_property
    def _keys(self) -> tuple[KeySpace, KeyResolver]:
        space = KeySpace(self._policy.permissions)
        return space, KeyResolver(self._policy, space, self._now, "at_most")


def _without(holdings: Holdings, removed: Collection[RecordId]) -> Holdings:
    return Holdings(
        holdings.user,
        tuple(member for member in holdings.memberships if member.identity not in removed),
        tuple(given for given in holdings.assignments if given.identity not in removed),
        tuple(rule for rule in holdings.rules if rule.identity not in removed),
    )


def _may_overlap(state: PolicyState, subject: Subject, one: Grant, other: Grant) -> bool:
    """Whether two grants could apply in one place. Another tenant's is not for this reviewer."""
    policy = state.policy
    limits = {limit for g in (one, other) for limit in (g.domain, g.objects) if limit}
    if any(":" not in limit and limit not in policy.scopes for limit in limits):
        return False  # The scope was deleted after the grant was.
    if is_left_behind(state, other):
        return False

    def meet(resource: str, of: Literal["domain", "object"], first: str, second: str) -> bool:
        question = Question(policy, subject, f"*:{resource}", state.now(), ANY, ANY)
        return is_possible(question.meets(first, of, False) & question.meets(second, of, False))

    if one.objects and other.objects:
        resources = policy.resources_of(one.objects)
        if not any(meet(resource, "object", one.objects, other.objects) for resource in resources):
            return False
    if not (one.domain and other.domain):
        return True
    if not (policy.is_nested(one.domain) or policy.is_nested(other.domain)):
        return meet("", "domain", one.domain, other.domain)
    values_for = partial(subject.values_for, policy=policy)
    places = (domains_in(policy, limit, values_for) for limit in (one.domain, other.domain))
    return bool(overlap(state, *places))


def _way(grant: Grant, users: set[str]) -> Way:
    role, pattern = (grant.role, None) if isinstance(grant, Assignment) else (None, grant.pattern)
    return Way(grant.holder, role, pattern, grant.domain, grant.objects, tuple(sorted(users)))
