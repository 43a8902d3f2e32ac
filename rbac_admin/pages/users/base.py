"""The blueprint, and the user whom a page is about."""

from itertools import islice
from typing import Any

from flask import Blueprint, request
from werkzeug import Response

from rbac_admin.engine.keys import name_fault
from rbac_admin.engine.records import Holdings, User
from rbac_admin.installation import current
from rbac_admin.pages import kit, seen

blueprint = Blueprint("users", __name__, url_prefix="/users")

_MOST_FROM_HOST = 20


def asked_for() -> tuple[User, Holdings]:
    """The user of the argument ``id``. A host's user who has no record gets a blank one."""
    id = request.args.get("id", "")
    id = kit.found(None if name_fault(id) else id)
    holdings = current().snapshot().reader.holdings(id)
    return kit.found(holdings.user or (None if current().standalone else User(id))), holdings


def search_host(query: str) -> dict[str, str]:
    """The host's own users that match, as names by id."""
    search = current().user_search
    found = islice(search(query), _MOST_FROM_HOST) if search and query else ()
    return {str(id): name for id, name in found if not name_fault(str(id))}


def render_tab(tab: str, user: User, holdings: Holdings, **values: Any) -> Response:
    return kit.render(
        f"rbac/users/{tab}.html",
        tab=tab,
        user=user,
        holdings=holdings,
        name=user.name or search_host(user.id).get(user.id) or user.id,
        token=seen.token,
        **values,
    )
