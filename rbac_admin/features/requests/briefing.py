"""What an approver is shown before deciding."""

from dataclasses import dataclass

from rbac_admin.changes.impact import Impact
from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.engine.records import Assignment, in_force
from rbac_admin.features.requests import approvers, obstacles, offers
from rbac_admin.features.requests.guard import assign_by_request
from rbac_admin.features.requests.records import Request, Vote
from rbac_admin.features.requests.widening import widened_since
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import EscalationError, LockoutError, NotAllowed, SeparationError


@dataclass
class Briefing:
    needed: int
    votes: list[Vote]
    # What the role gives beyond what it gave when it was asked for.
    more: list[str]
    # The person's roles. Without read:rbac, only those that the viewer owns.
    has: list[Assignment]
    sees_all: bool
    # The keys that the requester would gain; or all the role's, if no dry run is possible.
    gains: list[str]
    # Why the viewer cannot approve it as things stand.
    obstacle: str | None
    # The requester's existing assignment, if it lasts at least as long as the requested one.
    outlasting: Assignment | None
    # Their switched-off assignment, which an approval would replace.
    switched_off: Assignment | None
    impact: Impact | None = None
    warnings: tuple[str, ...] = ()
    # The keys that the role's denies would take away.
    loses: tuple[str, ...] = ()
    # The role's other keys, which the requester has already, if only for now (as in a renewal).
    keeps: tuple[str, ...] = ()


def brief(state: PolicyState, request: Request, viewer: str) -> Briefing:
    """The briefing on a pending request that the viewer may decide."""
    wanted, sees_all = approvers.assignment_for(state, request), state.can(viewer, READ_RBAC)
    held = state.subject(request.user_id).assignments(state.policy)
    obstacle = obstacles.refusal(state, request, viewer)
    briefing = Briefing(
        needed=approvers.votes_needed(state, request),
        votes=approvers.counting_votes(state, request),
        more=widened_since(state, request, request.revision),
        has=[
            one
            for one in sorted(held, key=lambda one: one.role.casefold())
            if in_force(one, state.now()) and (sees_all or ownership.covering(state, viewer, one))
        ],
        sees_all=sees_all,
        gains=offers.keys_of_roles(state, [request.role])[request.role],
        obstacle=str(obstacle) if obstacle else None,
        outlasting=approvers.outlasting(state, wanted),
        switched_off=approvers.switched_off(state, wanted),
    )
    if briefing.outlasting:
        briefing.gains = []
    elif not obstacle:
        _try_it(briefing, wanted, viewer)
    if briefing.needed > 1 and (too_few := obstacles.too_few_approvers(state, request)):
        briefing.warnings += (too_few,)
    return briefing


def _try_it(briefing: Briefing, wanted: Assignment, viewer: str) -> None:
    try:
        with current().change(viewer, dry_run=True) as change:
            change.edit(lambda draft: assign_by_request(draft, wanted))
    except (NotAllowed, EscalationError, LockoutError, SeparationError) as refusal:
        briefing.obstacle = str(refusal)
        return
    briefing.impact, briefing.warnings = change.impact, tuple(change.warnings)
    shifts = change.impact.shifts
    gains = {key for shift in shifts for key in (*shift.gained, *shift.widened)}
    briefing.keeps = tuple(key for key in briefing.gains if key not in gains)
    briefing.gains = sorted(gains)
    briefing.loses = tuple(key for shift in shifts for key in (*shift.lost, *shift.narrowed))


def may_see(state: PolicyState, request: Request, viewer: str) -> bool:
    return (
        request.is_by(viewer)
        or state.can(viewer, READ_RBAC)
        or approvers.may_decide(state, viewer, request)
    )
