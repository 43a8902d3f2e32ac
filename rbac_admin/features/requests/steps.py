"""The steps of a request's life. Each judges one revision, and says what is to be saved."""

from dataclasses import dataclass, field
from datetime import timedelta

from msgspec.structs import replace

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sentences import some_of
from rbac_admin.engine.durations import written
from rbac_admin.engine.keys import quoted
from rbac_admin.features.accounts import boundaries
from rbac_admin.features.requests import approvers, giving_back, guard, obstacles, rows
from rbac_admin.features.requests.records import Request, State, Vote
from rbac_admin.features.requests.widening import widened_since
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.store.facts import Fact
from rbac_admin.store.state import PolicyState
from rbac_admin.support.acting import require_in_person
from rbac_admin.support.errors import (
    ConflictError,
    InvalidChange,
    NotAllowed,
    Problem,
)
from rbac_admin.support.i18n import _

MAX_WAITING = 20
# Replacing a request also sends notices, so limiting pending ones alone would not stop a flood.
MAX_A_DAY = 100


@dataclass
class Outcome:
    request: Request
    facts: list[Fact]
    added: list[Request] = field(default_factory=list)
    updated: list[Request] = field(default_factory=list)
    announced: bool = False


def drafted(
    state: PolicyState,
    user: str,
    role: str,
    domain: str | None,
    duration: timedelta | None,
    reason: str = "",
    return_to: str | None = None,
) -> Request:
    """A request that has no id yet."""
    seconds = None if duration is None else int(duration.total_seconds())
    revision = state.revision + 1
    return Request(0, user, role, domain, reason, seconds, return_to, state.now(), revision)


def create(draft: Draft, request: Request) -> Outcome:
    state = draft.base
    _check_terms(state, request)
    waiting = rows.pending(state, request.user_id)
    replaced = [old for old in waiting if (old.role, old.domain) == (request.role, request.domain)]
    at_once = state.policy.roles[request.role].approvals == 0
    _check_numbers(state, request.user_id, 0 if at_once else len(waiting) - len(replaced))
    request = replace(request, id=rows.new_id(state))
    facts = [_fact("request_replaced", old, by=request.id) for old in replaced]
    terms = {"duration": written(request.duration), "domain": request.domain}
    facts.append(_fact("request_created", request, reason=request.reason, **terms))
    if at_once:
        request = _grant(draft, _decided(state, request, "approved", request.user_id, ""))
        facts.append(_grant_fact("request_taken", request))
    ended = [_decided(state, old, "cancelled", request.user_id, "") for old in replaced]
    return Outcome(request, facts, added=[request], updated=ended, announced=True)


def approve(draft: Draft, id: int, actor: str, reason: str, seen_revision: int | None) -> Outcome:
    state = draft.base
    request = _to_decide(state, id, actor)
    if refusal := obstacles.refusal(state, request, actor):
        raise refusal
    _check_seen(state, request, seen_revision)
    earlier = approvers.counting_votes(state, request)
    boundary = boundaries.in_use(actor)
    issued_by = tuple(boundaries.issued_by(current(), boundary)) if boundary else ()
    vote = Vote(actor, reason, state.now(), state.revision + 1, issued_by)
    _check_another_person(request, vote, earlier)
    votes = (*earlier, vote)
    request = replace(request, votes=votes)
    facts = [_fact("request_approved", request, by=f"user:{actor}", reason=reason)]
    if is_last := len(votes) >= approvers.votes_needed(state, request):
        request = _grant(draft, _decided(state, request, "approved", actor, reason))
        facts.append(_grant_fact("request_granted", request))
    return Outcome(request, facts, updated=[request], announced=is_last)


def reject(draft: Draft, id: int, actor: str, reason: str) -> Outcome:
    request = _to_decide(draft.base, id, actor)
    if not reason:
        raise _invalid("reason", _("Say why, so that the person knows what to do."))
    request = _decided(draft.base, request, "rejected", actor, reason)
    fact = _fact("request_rejected", request, by=f"user:{actor}", reason=reason)
    return Outcome(request, [fact], updated=[request], announced=True)


def cancel(draft: Draft, id: int, actor: str) -> Outcome:
    request = _pending(draft.base, id)
    if not request.is_by(actor):
        raise NotAllowed(_("Only the person who asked can cancel a request."))
    request = _decided(draft.base, request, "cancelled", actor, "")
    return Outcome(request, [_fact("request_cancelled", request)], updated=[request])


def give_back(draft: Draft, id: int, actor: str) -> Outcome:
    request = _existing(draft.base, id)
    if not request.is_by(actor):
        raise NotAllowed(_("Only the person who asked can give a role back."))
    if (returned := giving_back.returnable(draft.base, actor).get(id)) is None:
        raise ConflictError(_("There is nothing of this request that you can give back."))
    giving_back.give_back(draft, returned)
    request = replace(request, expires=draft.base.now())
    return Outcome(request, [_fact("request_given_back", request)], updated=[request])


def may_ask(state: PolicyState, user: str, role: str, domain: str | None) -> bool:
    policy = state.policy
    return bool(
        ownership.eligibility(state, user, role, domain)
        and policy.roles[role].enabled
        and (domain is None or ":" in domain or domain in policy.scopes)
    )


def _check_terms(state: PolicyState, request: Request) -> None:
    name = quoted(request.role)
    # One answer whatever the cause, so that it tells nobody which roles and scopes exist.
    if not may_ask(state, request.user_id, request.role, request.domain):
        if request.domain is None:
            raise NotAllowed(_("You may not ask for the role %(role)s.", role=name))
        there = quoted(request.domain)
        raise NotAllowed(
            _("You may not ask for the role %(role)s in %(domain)s.", role=name, domain=there)
        )
    if not request.reason:
        raise _invalid("reason", _("Say why you need it."))
    role = state.policy.roles[request.role]
    if role.longest and (request.duration is None or request.duration > role.longest):
        message = _(
            "The role %(role)s is given for at most %(duration)s. Ask for that long or less.",
            role=name,
            duration=role.max_duration,
        )
        raise _invalid("duration", message)


def _check_numbers(state: PolicyState, user: str, waiting: int) -> None:
    if waiting >= MAX_WAITING:
        raise InvalidChange(
            _("You have %(n)s requests waiting, which is the limit. Cancel one first.", n=waiting)
        )
    if rows.count_since(state, user, state.now() - timedelta(days=1)) >= MAX_A_DAY:
        raise InvalidChange(
            _("You have made %(n)s requests within a day, which is the limit.", n=MAX_A_DAY)
        )


def _check_seen(state: PolicyState, request: Request, seen: int | None) -> None:
    if seen is not None and (type(seen) is not int or not 0 <= seen <= state.revision):
        raise _invalid("seen_revision", _("The policy has no such revision."))
    more = widened_since(state, request, request.revision)
    if more and seen is not None and seen > request.revision:
        more = widened_since(state, request, seen)
    if more:
        raise ConflictError(
            _(
                "The role now gives more than when it was asked for: %(more)s. Look at it as of "
                "revision %(revision)s, then approve again.",
                more=some_of(more),
                revision=state.revision,
            )
        )


def _check_another_person(request: Request, vote: Vote, earlier: list[Vote]) -> None:
    if any(other.user == vote.user for other in earlier):
        raise NotAllowed(_("You have approved this already. It needs a second person."))
    others = {request.user_id}.union(*({other.user, *other.issued_by} for other in earlier))
    if not others.isdisjoint([vote.user, *vote.issued_by]):
        raise NotAllowed(
            _(
                "One of the people in this request set the sign-in of another, so your approval "
                "cannot count as a separate person's. Someone else has to approve it."
            )
        )


def _existing(state: PolicyState, id: int) -> Request:
    if (request := rows.find(state, id)) is None:
        raise InvalidChange(_("There is no request %(id)s.", id=quoted(id)))
    return request


def _pending(state: PolicyState, id: int) -> Request:
    request = _existing(state, id)
    if request.state != "pending":
        raise already_decided()
    if request.state_at(state.now()) == "lapsed":
        raise ConflictError(_("This request has lapsed, since nobody answered in seven days."))
    return request


def already_decided() -> ConflictError:
    return ConflictError(_("This request has been decided or cancelled already."))


def _to_decide(state: PolicyState, id: int, actor: str) -> Request:
    require_in_person()
    request = _pending(state, id)
    if actor == request.user_id:
        raise NotAllowed(_("Nobody decides their own request."))
    if not approvers.may_decide(state, actor, request):
        raise NotAllowed(
            _("Only a person who owns this role, or could give it, can decide this request.")
        )
    return request


def _decided(state: PolicyState, request: Request, to: State, actor: str, answer: str) -> Request:
    return replace(request, state=to, decided=state.now(), decided_by=actor, answer=answer)


def _grant(draft: Draft, request: Request) -> Request:
    wanted = approvers.assignment_for(draft.base, request)
    if held := approvers.outlasting(draft.base, wanted):
        return replace(request, expires=held.expires)
    if refusal := obstacles.shortening(draft.base, wanted):
        raise refusal
    guard.assign_by_request(draft, wanted)
    return replace(request, expires=wanted.expires)


def _fact(kind: str, request: Request, **data: object) -> Fact:
    return Fact(kind, request.holder, f"role:{request.role}", {"request": request.id, **data})


def _grant_fact(kind: str, request: Request) -> Fact:
    """The log's record of a grant. It cites the entries of the request and of each vote."""
    return _fact(
        kind,
        request,
        reason=request.reason,
        asked_in=request.revision,
        approvers=[f"user:{vote.user}" for vote in request.votes],
        approved_in=[vote.revision for vote in request.votes],
        expires=request.expires,
    )


def _invalid(place: str, message: str) -> InvalidChange:
    return InvalidChange([Problem(message, place)])
