"""What the pages about access requests share."""

from collections.abc import Callable, Iterator
from typing import Any

from flask import request

from rbac_admin.engine.records import Assignment
from rbac_admin.feature import Panel
from rbac_admin.features.requests import approvers, giving_back, offers, rows
from rbac_admin.features.requests.records import AccessRequest, Request
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.saving import show_refusal
from rbac_admin.pages.kit.times import length_in_words
from rbac_admin.support.errors import RBACError, SetupError, Unavailable

_PAGE_SIZE = 10
_PARTS = "rbac/requests/parts.html"
_OWN = "rbac_admin.own_requests"


def attempt(
    step: Callable[[], AccessRequest], form: kit.Form | None = None
) -> AccessRequest | None:
    """Run a step. If it is refused, put the reason on the form or flash it, and return None."""
    try:
        return step()
    except (SetupError, Unavailable):
        raise
    except RBACError as refusal:
        if form is None:
            kit.flash(str(refusal), "danger")
        else:
            show_refusal(form, refusal, None)
        return None


def waiting_page(size: int = 50) -> kit.Page[Request]:
    """The requests that wait for the viewer."""
    page = kit.paginate(approvers.waiting_for(current().snapshot(), kit.actor()), size, "waiting")
    kit.load_users(one.user_id for one in page)
    return page


def panels(place: str, assignment: Assignment | None = None, **_about: object) -> Iterator[Panel]:
    """What the core's **Roles I manage** and **My access** show of requests."""
    if place == "managed_top" and (waiting := waiting_page(_PAGE_SIZE)):
        yield Panel(_PARTS, "waiting", (waiting, length_in_words))
    state = current().snapshot()
    if not place.startswith("my_") or not state.delegations.in_use:
        return
    if _OWN not in request.environ:
        request.environ[_OWN] = _own_requests(kit.actor())
    asking = request.environ[_OWN]
    if place == "my_intro" and asking["offered"]:
        yield Panel("rbac/requests/mine.html", "intro")
    if place == "my_cards":
        yield Panel("rbac/requests/mine.html", "cards", (asking, state.policy))
    if assignment and assignment in asking["renewable"]:
        yield Panel(_PARTS, "ask_for_longer", (assignment.role, assignment.domain))
    if assignment and assignment in asking["returnable"]:
        yield Panel(_PARTS, "give_back", (asking["returnable"][assignment], assignment.role))


def _own_requests(user: str) -> dict[str, Any]:
    """What **My access** shows about asking."""
    state = current().snapshot()
    offered, held = offers.offers_to(state, user), offers.held_by(state, user)
    new = [offer for offer in offered if offer not in held]
    roles = state.policy.roles
    found = kit.matching(
        new,
        kit.argument("find"),
        lambda o: f"{o.role} {roles[o.role].description} {o.domain or ''}",
    )
    page = kit.paginate(found, _PAGE_SIZE, "offers")
    made = kit.fetch_page(
        lambda offset, size: rows.page_made_by(state, user, offset, size), _PAGE_SIZE, "requests"
    )
    returnable = giving_back.returnable(state, user) if made else {}
    return {
        "offered": len(new),
        "offers": page,
        "keys": offers.keys_of_roles(state, {offer.role for offer in page}) if page else {},
        "made": made,
        "pending": {(r.role, r.domain): r for r in (rows.pending(state, user) if made else ())},
        "renewable": {
            given
            for offer, given in held.items()
            if given.expires and (offer in offered or (offer.role, None) in offered)
        },
        "returnable": {returned.given: id for id, returned in returnable.items()},
        "statuses": giving_back.statuses(state, made),
        "in_words": length_in_words,
    }
