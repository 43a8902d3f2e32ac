"""Who owns what, and who may ask for what. ``delegations.py`` says what the records mean."""

from collections.abc import Collection, Iterable

from rbac_admin.engine.keys import holder_name, quoted
from rbac_admin.engine.records import Assignment, Eligibility, Ownership, has_expired
from rbac_admin.engine.subject import Subject, user_subject
from rbac_admin.owners.delegations import Delegation, delegations_of, holders_of, is_access
from rbac_admin.queries import holders
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _


def owned_by(state: PolicyState, user: str | None) -> list[Delegation]:
    """The ownerships that reach the user now."""
    return [m for m in _delegations(state, user) if isinstance(m.record, Ownership)]


def owns_anything(state: PolicyState, user: str | None) -> bool:
    """Whether the user has any ownership. It makes no query for a cached user."""
    return bool(owned_by(state, user))


def by_role(state: PolicyState, user: str | None) -> dict[str, list[Delegation]]:
    """Each role that the user owns, with the ways in which they do. Not by running a tenant."""
    found: dict[str, list[Delegation]] = {}
    for delegation in owned_by(state, user):
        for role in () if delegation.tenant else delegation.roles(state.policy):
            found.setdefault(role, []).append(delegation)
    return found


def tenants(state: PolicyState, user: str | None) -> list[str]:
    """The tenants that the user administers now, sorted."""
    return sorted({one.tenant for one in owned_by(state, user) if one.tenant})


def tenant_around(state: PolicyState, user: str | None, domain: str | None) -> str | None:
    """A tenant of the user's that is this domain, or that it is inside."""
    owned = (one for one in owned_by(state, user) if one.tenant)
    return next((one.tenant for one in owned if one.has_domain(state, domain)), None)


def eligible_for(state: PolicyState, user: str | None) -> list[Delegation]:
    """The eligibilities that reach the user now."""
    return [m for m in _delegations(state, user) if isinstance(m.record, Eligibility)]


def eligibility(state: PolicyState, user: str, role: str, domain: str | None) -> Delegation | None:
    """An eligibility by which the user may ask for the role in this domain, if any."""
    for delegation in eligible_for(state, user):
        if delegation.role == role and delegation.has_domain(state, domain):
            return delegation
    return None


def _delegations(state: PolicyState, user: str | None) -> list[Delegation]:
    if not state.delegations.in_use:
        return []
    return delegations_of(state, state.subject(user), state.delegations.of)


def as_access(state: PolicyState, subject: Subject, *, hidden: bool = False) -> list[Delegation]:
    """The subject's ownerships, and the eligibilities that need no approval."""
    if not state.delegations.in_use:
        return []
    found = delegations_of(state, subject, state.delegations.of, hidden=hidden)
    return [delegation for delegation in found if is_access(state.policy, delegation.record)]


def preload(state: PolicyState, subjects: Iterable[Subject]) -> None:
    """Load the delegations of many people in a few queries, before asking about each."""
    if state.delegations.in_use:
        state.delegations.of({h for subject in subjects for h in holders_of(state.policy, subject)})


def assignable(state: PolicyState, user: str | None, domain: object = None) -> list[str]:
    """The sorted names of the roles that the user owns in the domain; for None, without one."""
    if domain is not None and (
        not isinstance(domain, str) or not (":" in domain or domain in state.policy.scopes)
    ):
        raise InvalidCheck(_("%(name)s is not an object. Write resource:id.", name=quoted(domain)))
    with state.remembering():
        there = [m for m in owned_by(state, user) if m.has_domain(state, domain)]
    return sorted({role for delegation in there for role in delegation.roles(state.policy)})


def covering(state: PolicyState, user: str, assignment: Assignment) -> Delegation | None:
    """An ownership of the user's that has the assignment's role, domain and person.

    It does not look at ``max_duration`` or ``approvals``, or at whether the person is the owner.
    """
    return _first_covering(state, owned_by(state, user), assignment)


def _first_covering(
    state: PolicyState, delegations: Iterable[Delegation], assignment: Assignment
) -> Delegation | None:
    role = state.policy.roles.get(assignment.role)
    if role is None or not assignment.holder.startswith("user:"):
        return None
    for delegation in delegations:
        if (
            isinstance(delegation.record, Ownership)
            and delegation.has_role(role)
            and delegation.has_domain(state, assignment.domain)
            and (
                not delegation.among
                or delegation.has_person(state.subject(holder_name(assignment.holder)))
            )
        ):
            return delegation
    return None


def ownerships_of(state: PolicyState, role: str) -> list[Ownership]:
    """The records, expired ones too, that name the role or its system. Not its tenant."""
    if role not in state.policy.roles or not state.delegations.in_use:
        return []
    find, system = state.reader.find, state.policy.roles[role].system
    return find(Ownership, "role", [role]) + find(Ownership, "system", [system] if system else [])


def owners_of(state: PolicyState, assignment: Assignment) -> list[str]:
    """The sorted ids of the enabled users whose ownership covers the assignment.

    Its own holder is left out. Service accounts are included.
    """
    policy, now = state.policy, state.now()
    role = policy.roles.get(assignment.role)
    find = state.reader.find_around
    if role is None or not state.delegations.in_use:
        return []
    around = state.locator.around(assignment.domain).get(assignment.domain or "", [])
    records = find(Ownership, "role", [role.name], around)
    records += find(Ownership, "system", [role.system] if role.system else [], around)
    if role.domain:
        records += find(Ownership, "tenant", [True], around)
    records = [r for r in records if not has_expired(r, now) and (around or not r.domain)]
    users = _candidates(state, {record.holder for record in records}, around)
    found = state.reader.many_holdings(users)
    subjects = {user: user_subject(policy, user, holdings) for user, holdings in found.items()}
    subjects.pop(assignment.holder.removeprefix("user:"), None)
    preload(state, subjects.values())
    return sorted(
        user
        for user, subject in subjects.items()
        if _first_covering(state, as_access(state, subject), assignment)
    )


def _candidates(state: PolicyState, named: Collection[str], around: list[str]) -> set[str] | None:
    """The users whom the holders may reach, without other tenants' people. None for everyone."""
    policy = state.policy
    roles = set(holders.names_of("role", holders.shared_holders_reached(policy, named)))
    through = {
        given.holder
        for given in state.reader.find_around(Assignment, "role", roles, around)
        if around or not given.domain
    }
    return holders.users_reached(
        state, through.union(h for h in named if not h.startswith("role:"))
    )
