"""Giving back what a request gave, and no more. The audit log says what that was."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from msgspec.structs import replace

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.proposal import Proposal
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.records import Assignment, Delta, has_expired
from rbac_admin.features.requests import offers, rows
from rbac_admin.features.requests.records import Request
from rbac_admin.owners.assignment_edits import goes_beyond, lifts_deny
from rbac_admin.store import facts
from rbac_admin.store.past import edits_of
from rbac_admin.store.state import PolicyState

_GIVEN_BACK = "request_given_back"
_EDITING_STEPS = ("request_granted", "request_taken", _GIVEN_BACK)


class Return(NamedTuple):
    """An assignment as a request made it, and what is left of it once that is given back."""

    given: Assignment
    left: Assignment | None


def returnable(state: PolicyState, user: str) -> dict[int, Return]:
    """What the user can give back, by the id of its request."""
    held = offers.held_by(state, user)
    running = {
        request: given
        for request in (rows.granted(state, user) if held else ())
        if (given := held.get(offers.Offer(request.role, request.domain)))
        and given.expires == request.expires
    }
    if not running:
        return {}
    earlier_names = [
        replace(given, role=names.role, domain=names.domain)
        for request, given in running.items()
        for names in request.former_names
    ]
    edits = list(edits_of(state, [*running.values(), *earlier_names]))
    steps = _logged(state, [f"user:{user}"], _EDITING_STEPS)
    found = {}
    for request, given in running.items():
        if grant := _unedited_grant(request, edits, steps):
            left = _left(state, given, grant)
            if not lifts_deny(state, Delta(given, left)):
                found[request.id] = Return(given, left)
    return found


def _unedited_grant(
    request: Request, edits: list[tuple[int, Delta]], steps: Collection[int]
) -> Delta | None:
    """What the grant did. None if nothing, or if more than requests and renames have touched it."""
    renames = {names.revision for names in request.former_names}
    since = {
        revision: delta
        for revision, delta in edits
        if revision >= request.granted_in
        and revision not in renames
        and isinstance(edited := delta.record, Assignment)
        and (edited.role, edited.domain) == request.names_at(revision)
    }
    return since.get(request.granted_in) if all(revision in steps for revision in since) else None


def _left(state: PolicyState, given: Assignment, grant: Delta) -> Assignment | None:
    """What the grant replaced, cut to what the person has now, so that restoring adds nothing."""
    earlier = grant.before
    if not isinstance(earlier, Assignment) or has_expired(earlier, state.now()):
        return None
    ends = filter(None, (earlier.expires, given.expires))
    return replace(given, active=earlier.active, expires=min(ends, default=None))


def statuses(state: PolicyState, requests: Iterable[Request]) -> dict[int, str]:
    """Each request's state by its id, with ``given_back`` in place of ``approved`` where so."""
    found = {request: request.state_at(state.now()) for request in requests}
    holders = {request.holder for request, status in found.items() if status == "approved"}
    given_back = set(_logged(state, holders, [_GIVEN_BACK]).values()) if holders else set()
    return {one.id: "given_back" if one.id in given_back else found[one] for one in found}


def _logged(state: PolicyState, holders: Collection[str], kinds: Collection[str]) -> dict[int, int]:
    """The id of the request, by the revision of each such step."""
    c = facts.table.c
    with state.reader.database.reading() as connection:
        found = facts.read_facts(connection, c.target.in_(holders), c.kind.in_(kinds))
    return {revision: some[0].data.get("request", 0) for revision, some in found.items()}


def give_back(draft: Draft, returned: Return) -> None:
    """Its holder needs no permission to do so."""
    draft.needs.add(UPDATE_RBAC)
    draft.asked.append(returned.given)
    draft.grounds = returned
    if returned.left:
        draft.put(returned.left)
    else:
        draft.delete(returned.given)


def authorize(proposal: Proposal, actor: str) -> bool | None:
    returned = proposal.draft.grounds
    if not isinstance(returned, Return):
        return None
    delta = Delta(returned.given, returned.left)
    only_gives_up = (
        returned.given.holder == f"user:{actor}"
        and list(proposal.comparison.deltas) == [delta]
        and not goes_beyond(returned.left, returned.given)
        and not lifts_deny(proposal.draft.base, delta)
    )
    return only_gives_up or None
