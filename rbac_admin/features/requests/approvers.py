"""Who may decide a request, whose votes count, and what an approval would give."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice

from flask import current_app

from rbac_admin.engine.compare import first_denied
from rbac_admin.engine.keys import ESCALATE_RBAC, UPDATE_RBAC, holder_name
from rbac_admin.engine.records import Assignment, has_expired
from rbac_admin.features.requests import rows
from rbac_admin.features.requests.records import Request, Vote
from rbac_admin.features.requests.standing_votes import already_approved
from rbac_admin.features.requests.trial import could_assign, preloaded
from rbac_admin.features.requests.widening import widened_since
from rbac_admin.owners import ownership
from rbac_admin.owners.delegations import lasts_as_long
from rbac_admin.queries import holders
from rbac_admin.store.audit_log import Head
from rbac_admin.store.state import PolicyState

_MAX_ADMINISTRATORS_TOLD = 50


def length_of(state: PolicyState, request: Request) -> timedelta | None:
    """The requested duration, capped by the role's current ``max_duration``."""
    lengths = (request.duration, state.policy.roles[request.role].longest)
    return min(filter(None, lengths), default=None)


def assignment_for(state: PolicyState, request: Request) -> Assignment:
    """What was asked for, with its clock started now."""
    length = length_of(state, request)
    expires = state.now() + length if length else None
    return Assignment(request.holder, request.role, expires=expires, domain=request.domain)


def _replaced_by(state: PolicyState, wanted: Assignment) -> Assignment | None:
    own = state.subject(holder_name(wanted.holder)).own_assignments
    held = next((one for one in own if one.identity == wanted.identity), None)
    return None if held is None or has_expired(held, state.now()) else held


def outlasting(state: PolicyState, wanted: Assignment) -> Assignment | None:
    """The person's own assignment, if putting ``wanted`` in its place would add no time."""
    held = _replaced_by(state, wanted)
    return held if held and held.active and lasts_as_long(held.expires, wanted.expires) else None


def switched_off(state: PolicyState, wanted: Assignment) -> Assignment | None:
    """The person's switched-off assignment that ``wanted`` would replace."""
    held = _replaced_by(state, wanted)
    return held if held and not held.active else None


def votes_needed(state: PolicyState, request: Request) -> int:
    """At least one, so that a pending request is not approved by lowering ``approvals`` to 0."""
    return max(1, state.policy.roles[request.role].approvals)


def is_eligible(state: PolicyState, request: Request) -> bool:
    return bool(ownership.eligibility(state, request.user_id, request.role, request.domain))


def is_person(state: PolicyState, user: str) -> bool:
    record = state.reader.holdings(user).user
    return record is None or (record.active and not record.service)


def may_decide(state: PolicyState, actor: str, request: Request) -> bool:
    return is_person(state, actor) and _has_the_right(state, actor, request)


def _has_the_right(state: PolicyState, actor: str, request: Request) -> bool:
    policy, domain = state.policy, request.domain
    if actor == request.user_id or request.role not in policy.roles:
        return False
    if domain and ":" not in domain and domain not in policy.scopes:
        return False
    assignment = assignment_for(state, request)
    # Two shortcuts for the usual cases, so that a list need not try a change for each request.
    if ownership.covering(state, actor, assignment):
        return True
    if not state.can(actor, UPDATE_RBAC):
        return False
    if first_denied(policy, state.subject(actor), ESCALATE_RBAC, state.now()) is None:
        return True
    return could_assign(state, actor, assignment)


def counting_votes(state: PolicyState, request: Request) -> list[Vote]:
    """The votes that count: the voter may still decide, and the role has not widened since."""
    return [
        vote
        for vote in request.votes
        if may_decide(state, vote.user, request)
        and not widened_since(state, request, vote.revision)
    ]


def decides_anything(state: PolicyState, actor: str) -> bool:
    """Whether the actor is an approver of anything. It makes no query for a cached user."""
    return state.delegations.in_use and (
        state.can(actor, UPDATE_RBAC) or ownership.owns_anything(state, actor)
    )


def waiting_for(state: PolicyState, actor: str) -> list[Request]:
    """The pending requests that the actor could approve and has not, oldest first."""
    pending = rows.pending(state) if decides_anything(state, actor) else []
    if not pending or not is_person(state, actor):
        return []
    state = preloaded(state, {actor, *(request.user_id for request in pending)})
    ownership.preload(state, (state.subject(request.user_id) for request in pending))
    approved = already_approved(state, actor, pending)
    return [
        request
        for request in pending
        if is_eligible(state, request)
        and state.policy.roles[request.role].enabled
        and request.id not in approved
        and _has_the_right(state, actor, request)
    ]


def deciders(state: PolicyState, request: Request) -> Iterator[str]:
    """Each person who may decide the request, the owners first."""
    owners = _owners(state, request)
    yield from owners
    yield from _administrators(state, request, owners)


def to_be_told(state: PolicyState, request: Request) -> list[str]:
    """Whom to notify: the owners who can decide, and administrators if those are too few."""
    owners = _owners(state, request)
    if len(owners) >= votes_needed(state, request):
        return owners
    return [*owners, *islice(_administrators(state, request, owners), _MAX_ADMINISTRATORS_TOLD)]


def _owners(state: PolicyState, request: Request) -> list[str]:
    covering = ownership.owners_of(state, assignment_for(state, request))
    return [user for user in covering if is_person(state, user)]


def _administrators(state: PolicyState, request: Request, besides: list[str]) -> Iterator[str]:
    others = (user for user in holders.who_can(state, UPDATE_RBAC) if user not in besides)
    return (user for user in others if may_decide(state, user, request))


_KEY = "rbac_admin.waiting_counts"
# How long a count is cached. Lapses and expiries change it without moving the log's head.
_KEPT = timedelta(minutes=1)
_MAX_VIEWERS = 1000


def waiting_count(state: PolicyState, viewer: str) -> int:
    if not decides_anything(state, viewer):
        return 0
    known: dict[str, tuple[Head, datetime, int]] = current_app.extensions.setdefault(_KEY, {})
    found = known.get(viewer)
    if found is None or found[0] != state.head or found[1] <= state.now():
        if len(known) >= _MAX_VIEWERS:
            known.clear()
        count = len(waiting_for(state, viewer))
        found = known[viewer] = state.head, state.now() + _KEPT, count
    return found[2]
