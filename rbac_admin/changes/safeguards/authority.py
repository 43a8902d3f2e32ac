"""By what right an actor makes a change: wholly as an owner, or wholly as an administrator."""

from collections.abc import Sequence

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.safeguards import escalation
from rbac_admin.changes.safeguards.owners import Owner, lifts_deny, too_long
from rbac_admin.engine.keys import CREATE_RBAC, DELETE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Delta, Record, User, owner_of
from rbac_admin.errors import EscalationError, NotAllowed
from rbac_admin.i18n import _
from rbac_admin.queries import owners
from rbac_admin.store.state import PolicyState


def is_outsider(state: PolicyState, actor: str | None) -> bool:
    """Whether the actor must be shown nothing of the policy but what they own."""
    if actor is None or state.can(actor, UPDATE_RBAC) or state.can(actor, READ_RBAC):
        return False
    writes = state.can(actor, CREATE_RBAC) or state.can(actor, DELETE_RBAC)
    return not writes or owners.owns_anything(state, actor)


def is_delegated(draft: Draft, deltas: Sequence[Delta], after: Policy, actor: str) -> bool:
    """True if the change is within the actor's ownerships, and so needs no escalation guard.

    False if they have the ``rbac`` permissions for it. Raises ``NotAllowed`` if neither.
    """
    state, objection = draft.base, None
    if _takes_own_role(draft, deltas, actor) or _gives_back_own_role(draft, deltas, actor):
        return True
    if (deltas or draft.asked) and owners.owns_anything(state, actor):
        owner = Owner(state, after, actor)
        objection = owner.objection(deltas, draft.requested)
        objection = objection or owner.objection_to_asking(draft.asked)
        if objection is None:
            return True
    for key in sorted(draft.needs or ([UPDATE_RBAC] if deltas else [])):
        if not state.can(actor, key):
            raise _refusal(state, actor, key, objection)
    return False


def refusal_in_place_of_error(
    draft: Draft, actor: str, about: Sequence[Record]
) -> NotAllowed | None:
    """An outsider hears why a step failed only if it was ``about`` what they own.

    Otherwise "nothing to remove" would tell one tenant who holds a role in another.
    """
    if draft.needs and all(draft.base.can(actor, key) for key in draft.needs):
        return None
    objection = None
    if about and owners.owns_anything(draft.base, actor):
        after = draft.base.policy.with_deltas(draft.deltas())
        objection = Owner(draft.base, after, actor).objection_to_asking(about)
        if objection is None:
            return None
    return _refusal(draft.base, actor, min(draft.needs, default=UPDATE_RBAC), objection)


def could_assign(state: PolicyState, actor: str, assignment: Assignment) -> bool:
    """Whether the actor could make the assignment, were it approved as its role asks.

    Its role and scopes must exist. The lock-out guard is not asked.
    """
    # That the person has the role already says nothing of the actor's right to give it.
    stored = Draft(state).current(assignment)
    before = state.after([Delta(stored, None)]) if stored else state
    draft = Draft(before)
    assign_by_request(draft, assignment)
    user = owner_of(assignment)
    if user and draft.get(User, user) is None:
        draft.put(User(user))
    deltas = draft.deltas()
    after = before.after(deltas)
    try:
        if not is_delegated(draft, deltas, after.policy, actor):
            escalation.guard_change(Comparison(before, after, deltas), actor, {})
    except (NotAllowed, EscalationError):
        return False
    return True


def assign_by_request(draft: Draft, assignment: Assignment) -> None:
    draft.needs.add(UPDATE_RBAC)
    draft.asked.append(assignment)
    draft.requested = assignment
    draft.put(assignment)


def give_back(draft: Draft, assignment: Assignment) -> None:
    """Remove what an access request has led to, which its holder may do without any permission."""
    draft.needs.add(UPDATE_RBAC)
    draft.asked.append(assignment)
    draft.requested = assignment
    draft.delete(assignment)


def _gives_back_own_role(draft: Draft, deltas: Sequence[Delta], actor: str) -> bool:
    given = draft.requested
    return (
        given is not None
        and given.holder == f"user:{actor}"
        and draft.asked == [given]
        and list(deltas) == [Delta(given, None)]
        and not lifts_deny(draft.base, deltas[0])
    )


def _takes_own_role(draft: Draft, deltas: Sequence[Delta], actor: str) -> bool:
    """Whether the whole change is a request of the actor's that needs no approval."""
    state, wanted = draft.base, draft.requested
    if wanted is None or wanted.holder != f"user:{actor}" or draft.asked != [wanted]:
        return False
    role = state.policy.roles.get(wanted.role)
    return bool(
        role
        and role.approvals == 0
        and owners.eligibility(state, actor, role.name, wanted.domain)
        and not too_long(state, role, wanted)
        and all(d.after == wanted or d == Delta(None, User(actor)) for d in deltas)
        and not any(lifts_deny(state, delta) for delta in deltas)
    )


def _refusal(state: PolicyState, actor: str, key: str, objection: str | None) -> NotAllowed:
    """An owner hears which limit they met. The missing key is news only to an administrator."""
    if objection and not state.can(actor, UPDATE_RBAC):
        return NotAllowed(objection)
    return NotAllowed(_("%(actor)s needs %(key)s to do this.", actor=actor, key=key))
