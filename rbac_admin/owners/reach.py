"""The roles that a person does not have in force, but could have without anyone's approval.

These are their **spare** assignments: those that are switched off, and those that they may take.
A guard that ignored them could be passed by giving a role back, editing, and taking it again.
"""

from collections.abc import Collection, Iterable

from msgspec.structs import replace

from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Eligibility
from rbac_admin.engine.subject import Subject
from rbac_admin.owners.delegations import Lookup, delegations_of, is_access
from rbac_admin.queries.holders import names_of, shared_holders_reached
from rbac_admin.store.state import PolicyState

# Marks an assignment as only supposed. No real holder can be this.
_SPARE = "\0"


def with_spares(subject: Subject, spares: Iterable[Assignment]) -> Subject:
    """The subject as it would be with these assignments in force."""
    supposed = (replace(spare, holder=_SPARE, active=True) for spare in spares)
    return replace(subject, own_assignments=(*subject.own_assignments, *supposed))


def without_spares(subject: Subject) -> Subject | None:
    """The reverse of ``with_spares``. None if the subject has none."""
    real = tuple(a for a in subject.own_assignments if a.holder != _SPARE)
    return None if real == subject.own_assignments else replace(subject, own_assignments=real)


def switched_off(policy: Policy, subject: Subject) -> list[Assignment]:
    return [assignment for assignment in subject.assignments(policy) if not assignment.active]


def takeable(
    state: PolicyState, subject: Subject, lookup: Lookup | None = None
) -> list[Assignment]:
    """What the subject may take without approval, then what those roles may take, and so on.

    An eligibility behind a switch counts. None of these expires: a role outlasts the eligibility.
    """
    policy, lookup = state.policy, lookup or state.delegations.of
    found: dict[Assignment, None] = {}
    while state.delegations.in_use:
        known, holding = len(found), with_spares(subject, found)
        for delegation in delegations_of(state, holding, lookup, hidden=True):
            if isinstance(record := delegation.record, Eligibility) and is_access(policy, record):
                for domain in sorted(delegation.domains) if delegation.domains else [None]:
                    found[Assignment(_SPARE, record.role, domain=domain)] = None
        if len(found) == known:
            break
    return list(found)


def possible_takers(state: PolicyState, roles: Collection[str]) -> set[str]:
    """The holders of every eligibility by which one of the roles could come to be ``takeable``."""
    policy, holders, seen = state.policy, set[str](), set[str]()
    while free := {r for r in roles if r in policy.roles and not policy.roles[r].approvals} - seen:
        seen |= free
        holders.update(record.holder for record in state.reader.find(Eligibility, "role", free))
        roles = names_of("role", shared_holders_reached(policy, holders))
    return holders
