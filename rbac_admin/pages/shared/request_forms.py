"""What the pages about access requests share."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from babel.units import format_unit

from rbac_admin.access_requests import approvers, offers, rows
from rbac_admin.access_requests.records import AccessRequest, Request
from rbac_admin.engine.durations import written
from rbac_admin.errors import RBACError, SetupError, Unavailable
from rbac_admin.i18n import _, language
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.saving import show_refusal

_UNITS = {"d": "day", "h": "hour", "m": "minute", "s": "second"}
_PAGE_SIZE = 10


def length_in_words(length: timedelta | None) -> str:
    """Such as "8 hours", and never rounded."""
    if (text := written(length)) is None:
        return _("With no end")
    return format_unit(int(text[:-1]), f"duration-{_UNITS[text[-1]]}", locale=language.get())


def attempt(
    step: Callable[[], AccessRequest], form: kit.Form | None = None
) -> AccessRequest | None:
    """None if the step was refused. The reason is then on the form, or else flashed."""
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


def own_requests(user: str) -> dict[str, Any]:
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
        "returnable": offers.returnable(state, user) if made else {},
        "now": state.now(),
        "in_words": length_in_words,
    }
