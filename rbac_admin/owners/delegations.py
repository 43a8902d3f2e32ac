"""Whom an ownership or an eligibility reaches, where, and for how long.

A record names a holder. Through a role it reaches whoever has that role in force, by enabled roles,
and only in the domain of the assignment by which they have it. So if app-admin owns developer, and
Ann is app-admin in app:M until Friday, she owns developer in app:M until Friday.
Where domains nest, that covers those inside app:M too, as far as the host's rows tell.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import datetime
from functools import partial, reduce
from typing import NamedTuple

from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import holder_name
from rbac_admin.engine.limits import domains_in
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, DelegationRecord, Ownership, Role, has_expired
from rbac_admin.engine.subject import Subject
from rbac_admin.store.state import PolicyState

# Gives the records that name one of the holders.
Lookup = Callable[[Collection[str]], Iterable[DelegationRecord]]

_MAX_WAYS = 32


class Delegation(NamedTuple):
    """One ownership or eligibility, as it reaches one person."""

    record: DelegationRecord
    # The assignment by which it reaches them, if the record names a role.
    through: Assignment | None
    # Each ``resource:id`` that the record and that assignment both allow. None for no limit.
    domains: frozenset[str] | None
    # The earlier of their expiries.
    until: datetime | None
    # What keeps it from being in force: a disabled user or role, or an inactive assignment.
    behind: frozenset[str] = frozenset()

    @property
    def role(self) -> str | None:
        return self.record.role

    @property
    def system(self) -> str | None:
        return self.record.system if isinstance(self.record, Ownership) else None

    @property
    def among(self) -> str | None:
        return self.record.among if isinstance(self.record, Ownership) else None

    @property
    def tenant(self) -> str | None:
        """The tenant that it lets the person administer."""
        is_one = isinstance(self.record, Ownership) and self.record.tenant
        return min(self.domains or (), default=None) if is_one else None

    @property
    def whole_system(self) -> str | None:
        """The system whose roles and permissions it lets the person edit."""
        return None if self.domains or self.among else self.system

    def roles(self, policy: Policy) -> list[str]:
        """The roles that it is about, sorted."""
        if self.role:
            return [self.role]
        roles = (policy.of_tenant(self.tenant) if self.tenant else policy).roles.values()
        return sorted(role.name for role in roles if self.has_role(role))

    def has_role(self, role: Role) -> bool:
        if role.domain and role.domain == self.tenant:
            return True
        return self.role == role.name or (role.system is not None and self.system == role.system)

    def has_domain(self, state: PolicyState, domain: str | None) -> bool:
        """Whether the delegation covers an assignment with this ``domain``: its own, or one inside.

        A scope has to be the delegation's own, and mean the same things for everyone. Any other
        could later grow, or mean more for the person who is given the role.
        """
        if self.domains is None or domain is None or domain in self.domains:
            return self.domains is None or domain is not None
        if ":" in domain:
            return not self.domains.isdisjoint(state.locator.around(domain)[domain])
        own = (self.record.domain, self.through.domain if self.through else None)
        if domain not in own or (scope := state.policy.scopes.get(domain)) is None:
            return False
        only_lists = all(t.field == "id" and not (t.relation or t.negated) for t in scope.tests)
        return only_lists and self.domains >= domains_in(state.policy, domain)

    def has_person(self, person: Subject) -> bool:
        return self.among is None or f"department:{self.among}" in person.holders


def holders_of(policy: Policy, subject: Subject) -> list[str]:
    """Every holder whose delegations could reach the subject."""
    roles = reachable((a.role for a in subject.assignments(policy)), policy.inherits)
    return [f"user:{subject.id}", *subject.holders, *(f"role:{role}" for role in roles)]


def delegations_of(
    state: PolicyState, subject: Subject, lookup: Lookup, *, hidden: bool = False
) -> list[Delegation]:
    """The delegations that reach the subject now.

    With ``hidden``, also those held back by a disabled user or role, or an inactive assignment.
    """
    if subject.id is None or not (subject.enabled or hidden):
        return []
    policy, now = state.policy, state.now()
    values_for = partial(subject.values_for, policy=policy)
    records = [r for r in lookup(holders_of(policy, subject)) if not has_expired(r, now)]
    off = frozenset([] if subject.enabled else ["user"])
    found: list[Delegation] = []

    def add(record: DelegationRecord, through: Assignment | None, behind: frozenset[str]) -> None:
        own = through.domain if through else record.domain
        limits = {record.domain, own, *policy.tenants_of(record)}
        limits.update(policy.tenants_of(through) if through else ())
        places = [domains_in(policy, limit, values_for) for limit in filter(None, limits)]
        domains = reduce(partial(overlap, state), places) if places else None
        if isinstance(record, Ownership) and record.tenant:
            # A tenant is one thing, so no scope stands for it.
            domains = (domains or frozenset()) & {own}
        ends = filter(None, (record.expires, through.expires if through else None))
        if domains is None or domains:
            found.append(Delegation(record, through, domains, min(ends, default=None), behind))

    by_role: dict[str, list[DelegationRecord]] = {}
    for record in records:
        if record.holder.startswith("role:"):
            by_role.setdefault(holder_name(record.holder), []).append(record)
        else:
            add(record, None, off)
    for given in subject.assignments(policy) if by_role else ():
        if given.objects or has_expired(given, now) or not (given.active or hidden):
            continue
        switch = [] if given.active else [f"assignment:{given.identity}"]
        for role, disabled in _ways(policy, given.role, hidden):
            for record in by_role.get(role, ()):
                add(record, given, off.union(switch, disabled))
    return found


def _ways(policy: Policy, start: str, hidden: bool) -> Iterator[tuple[str, frozenset[str]]]:
    """Each role that ``start`` is or inherits, with the disabled roles on a way to it."""
    known: dict[str, list[frozenset[str]]] = {}
    queue = [(start, frozenset[str]())]
    for name, disabled in queue:
        role = policy.roles.get(name)
        if role is None or not (role.enabled or hidden):
            continue
        way = disabled if role.enabled else disabled | {f"role:{name}"}
        others = known.setdefault(name, [])
        if (way and len(others) >= _MAX_WAYS) or any(other <= way for other in others):
            continue
        others.append(way)
        yield name, way
        queue += ((inherited, way) for inherited in policy.inherits.get(name, ()))


def overlap(state: PolicyState, one: frozenset[str], other: frozenset[str]) -> frozenset[str]:
    """The domains of either set that are in the other, or inside one that is."""
    if not state.policy.nesting.resources:
        return one & other
    around = state.locator.around(*one, *other).items()
    return frozenset(d for d, up in around if not (one.isdisjoint(up) or other.isdisjoint(up)))


def is_access(policy: Policy, record: DelegationRecord) -> bool:
    """Whether the guards count the record as access: its holder can use it without approval."""
    return isinstance(record, Ownership) or policy.roles[record.role].approvals == 0


def is_within(state: PolicyState, delegation: Delegation, others: Iterable[Delegation]) -> bool:
    """Whether the others together allow all that the delegation does, for as long."""
    policy = state.policy
    # For a system or a tenant, a role that only the owner of the whole would have.
    role = policy.roles.get(delegation.role or "")
    role = role or Role("", system=delegation.system, domain=delegation.tenant)
    places = [None, *policy.departments_above(delegation.among or "")]
    left = delegation.domains
    for other in others:
        if (
            type(other.record) is type(delegation.record)
            and other.has_role(role)
            and other.among in places
            and other.behind <= delegation.behind
            and lasts_as_long(other.until, delegation.until)
        ):
            if other.domains is None:
                return True
            left = left and frozenset(one for one in left if not other.has_domain(state, one))
    return left is not None and not left


def lasts_as_long(end: datetime | None, other_end: datetime | None) -> bool:
    return end is None or (other_end is not None and other_end <= end)
