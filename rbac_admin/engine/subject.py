"""Who a question is about: a user, nobody, or an imagined person with a single holding."""

from collections.abc import Iterable

import msgspec
from msgspec.structs import replace

from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, split_holder
from rbac_admin.engine.policy import NO_RULES, Policy, RulesByPattern, index_rules
from rbac_admin.engine.records import Assignment, Grant, Holdings

# No real id, email or department can be this.
_SOMEONE = "\0"
_ONLY_SIGNED_IN = (SIGNED_IN,)


class Subject(msgspec.Struct, frozen=True, gc=False):
    id: str | None
    # The shared holders that the subject counts as.
    holders: tuple[str, ...]
    enabled: bool = True
    email: str | None = None
    departments: tuple[str, ...] = ()
    own_assignments: tuple[Assignment, ...] = ()
    overrides: RulesByPattern = NO_RULES
    # See ``unmasked``.
    is_unmasked: bool = False
    on_record: bool = False

    def assignments(self, policy: Policy) -> list[Assignment]:
        found = list(self.own_assignments)
        for holder in self.holders:
            found += policy.assignments.get(holder, ())
        return [replace(a, active=True) for a in found] if self.is_unmasked else found

    def tenants(self, policy: Policy) -> set[str]:
        """Those whose roles or teams the subject has, in force or not."""
        if not policy.tenants:
            return set()
        roles = {f"role:{given.role}" for given in self.assignments(policy)}
        return set(filter(None, map(policy.tenant_of, (*self.holders, *roles))))

    def has_nested_limit(self, policy: Policy) -> bool:
        """Whether it can matter to this subject what a row is inside."""
        given = self.assignments(policy)
        own: list[Grant] = [*given, *(rule for same in self.overrides.values() for rule in same)]
        holders = (*self.holders, *(f"role:{assignment.role}" for assignment in given))
        shared = not policy.holders_with_nested_rules.isdisjoint(holders)
        return shared or any(policy.is_nested(grant.domain) for grant in own)

    def values_for(self, relation: str, policy: Policy) -> frozenset[str]:
        """What a scope's ``is:`` stands for with this subject."""
        values: Iterable[str | None] = self.departments
        if relation == "department_tree":
            values = policy.departments_below(self.departments)
        elif relation != "department":
            values = [self.id if relation == "user" else self.email]
        if self.is_unmasked and self.id and relation != "user":
            values = [*values, _SOMEONE]
        return frozenset(filter(None, values))


NOBODY = Subject(None, (ANONYMOUS,))


def unmasked(subject: Subject) -> Subject:
    """The subject with all that is given to it in force.

    It is enabled, its assignments are active, it has an email and a department, and no deny
    binds it but those inside a role and those of everyone signed in.
    """
    return replace(subject, enabled=True, is_unmasked=True)


def user_subject(policy: Policy, user_id: str, holdings: Holdings) -> Subject:
    user, memberships = holdings.user, holdings.memberships
    holders: tuple[str, ...] = _ONLY_SIGNED_IN
    if memberships:
        above = {d for m in memberships for d in policy.departments_above(m.department)}
        holders += tuple(f"department:{department}" for department in sorted(above))
        holders += tuple(f"leaders:{m.department}" for m in memberships if m.leader)
    return Subject(
        user_id,
        holders,
        user is None or user.active,
        user.email if user else None,
        tuple([membership.department for membership in memberships]),
        holdings.assignments,
        index_rules(holdings.rules) if holdings.rules else NO_RULES,
        on_record=user is not None,
    )


def holder_subject(policy: Policy, holder: str) -> Subject:
    """Someone who has nothing but what comes with being this shared holder."""
    kind, name = split_holder(holder)
    if kind == ANONYMOUS:
        return NOBODY
    holders: tuple[str, ...] = (holder,)
    departments: tuple[str, ...] = (_SOMEONE,)
    assignments: tuple[Assignment, ...] = ()
    if kind == "role":
        holders, assignments = (), (Assignment(SIGNED_IN, name, domain=policy.tenant_of(holder)),)
    elif kind in ("department", "leaders"):
        above = [f"department:{department}" for department in policy.departments_above(name)]
        holders, departments = tuple(dict.fromkeys([SIGNED_IN, *above, holder])), (name,)
    return Subject(_SOMEONE, holders, True, _SOMEONE, departments, assignments)
