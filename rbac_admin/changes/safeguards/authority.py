"""By what right an actor makes a change: wholly as an owner, or wholly as an administrator."""

from collections.abc import Sequence

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.proposal import Proposal
from rbac_admin.engine.keys import CREATE_RBAC, DELETE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Assignment, Record
from rbac_admin.owners import ownership
from rbac_admin.owners.role_guard import Owner
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import NotAllowed
from rbac_admin.support.i18n import _


def is_delegate(state: PolicyState, actor: str | None) -> bool:
    """Whether the actor must be shown nothing of the policy but what they own."""
    if actor is None or state.can(actor, UPDATE_RBAC) or state.can(actor, READ_RBAC):
        return False
    writes = state.can(actor, CREATE_RBAC) or state.can(actor, DELETE_RBAC)
    return not writes or ownership.owns_anything(state, actor)


def only_tenants(state: PolicyState, actor: str | None) -> list[str]:
    """The tenants that the actor administers, unless they may change the whole policy."""
    return [] if actor is None or state.can(actor, UPDATE_RBAC) else ownership.tenants(state, actor)


def is_delegated(proposal: Proposal, actor: str, approved: Assignment | None = None) -> bool:
    """True if the change is within the actor's ownerships, and so needs no escalation guard.

    False if they have the ``rbac`` permissions for it. Raises ``NotAllowed`` if neither.
    ``approved`` is an assignment that has had all the approvals that its role asks for.
    """
    draft, deltas, after = proposal.draft, proposal.comparison.deltas, proposal.comparison.after
    state, objection = draft.base, None
    if (deltas or draft.asked) and ownership.owns_anything(state, actor):
        owner = Owner(state, after, actor)
        objection = owner.objection(deltas, approved, draft.renamed, draft.undoes is not None)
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
    """The refusal to show a delegate in place of an error, unless it is ``about`` what they own.

    Otherwise "nothing to remove" would tell one tenant who holds a role in another.
    """
    if draft.needs and all(draft.base.can(actor, key) for key in draft.needs):
        return None
    objection = None
    if about and ownership.owns_anything(draft.base, actor):
        after = draft.base.after(draft.deltas())
        objection = Owner(draft.base, after, actor).objection_to_asking(about)
        if objection is None:
            return None
    return _refusal(draft.base, actor, min(draft.needs, default=UPDATE_RBAC), objection)


def _refusal(state: PolicyState, actor: str, key: str, objection: str | None) -> NotAllowed:
    """Tell an owner which limit they exceeded, and anyone else which key they lack."""
    if objection and not state.can(actor, UPDATE_RBAC):
        return NotAllowed(objection)
    return NotAllowed(_("%(actor)s needs %(key)s to do this.", actor=actor, key=key))
