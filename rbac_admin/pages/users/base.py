"""What the pages about users share."""

from itertools import islice
from typing import Any

from flask import Blueprint, request
from werkzeug import Response
from wtforms import BooleanField
from wtforms.validators import Optional

from rbac_admin.engine.keys import name_fault
from rbac_admin.engine.records import Holdings, User
from rbac_admin.i18n import N_
from rbac_admin.installation import current
from rbac_admin.pages import kit

blueprint = Blueprint("users", __name__, url_prefix="/users")

_MOST_FROM_HOST = 20


class UserForm(kit.Form):
    name = kit.TextField(N_("Full name"), [Optional()])
    email = kit.TextField(N_("Email"), [Optional()])
    phone = kit.TextField(N_("Phone"), [Optional()])
    service = BooleanField(
        N_("Service account"), description=N_("A program, not a person. It uses API tokens.")
    )
    reason = kit.ReasonField()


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
        **values,
    )
