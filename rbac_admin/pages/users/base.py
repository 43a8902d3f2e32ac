"""What the pages about users share."""

from typing import Any

from flask import Blueprint, request
from werkzeug import Response
from wtforms import BooleanField
from wtforms.validators import Optional

from rbac_admin.engine.keys import name_fault
from rbac_admin.engine.records import Holdings, User
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names
from rbac_admin.pages.kit.picked_names import MAX_FOUND
from rbac_admin.queries.host_people import Contact
from rbac_admin.support.i18n import N_

blueprint = Blueprint("users", __name__, url_prefix="/users")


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
    return kit.found(find_user(request.args.get("id", "")))


def find_user(id: str) -> tuple[User, Holdings] | None:
    """As ``asked_for``, for any id. None if there is no such user."""
    if name_fault(id):
        return None
    holdings = current().snapshot().reader.holdings(id)
    unknown = not holdings.user and (current().standalone or current().people.lacks([id]))
    return None if unknown else (holdings.user or User(id), holdings)


def name_of(user: User) -> str:
    name = user.name or names.holder(user.target).label
    if name == user.id and not user.name and current().people.sources.search:
        return current().people.search(user.id, MAX_FOUND).get(user.id, Contact()).name or name
    return name


def render_tab(tab: str, user: User, holdings: Holdings, **values: Any) -> Response:
    return kit.render(
        f"rbac/users/{tab}.html",
        tab=tab,
        user=user,
        holdings=holdings,
        name=name_of(user),
        **values,
    )
