"""The side bar: the pages that this installation has and this viewer may open."""

from typing import NamedTuple

from flask import current_app, request, url_for

from rbac_admin import route_guards
from rbac_admin.engine.keys import split_holder
from rbac_admin.i18n import N_, _
from rbac_admin.installation import current
from rbac_admin.queries.owners import owns_anything
from rbac_admin.reviews.lists import waiting_for

# Each section's title, then the blueprint, label and icon of each of its pages.
_SECTIONS = (
    (
        "",
        ("overview", N_("Overview"), "house"),
        ("check", N_("Check access"), "shield-check"),
        ("audit", N_("Audit log"), "clock-history"),
    ),
    (
        N_("People"),
        ("users", N_("Users"), "people"),
        ("departments", N_("Departments"), "building"),
    ),
    (
        N_("Access"),
        ("roles", N_("Roles"), "diagram-3"),
        ("matrix", N_("Matrix"), "grid-3x3"),
        ("permissions", N_("Permissions"), "key"),
        ("groups", N_("Groups"), "collection"),
        ("systems", N_("Systems"), "boxes"),
        ("scopes", N_("Scopes"), "funnel"),
        ("objects", N_("Objects"), "box"),
    ),
    (
        N_("Settings"),
        ("transfer", N_("Import and export"), "arrow-down-up"),
        ("directory", N_("Directory"), "arrow-repeat"),
        ("notifications", N_("Notifications"), "chat-dots"),
        ("tokens", N_("API tokens"), "plug"),
    ),
    (
        N_("You"),
        ("requests", N_("Requests"), "inbox"),
        ("my_reviews", N_("My reviews"), "list-check"),
        ("managed", N_("Roles I manage"), "person-badge"),
        ("me", N_("My access"), "person-check"),
        ("account", N_("My account"), "person-gear"),
    ),
)


class Link(NamedTuple):
    label: str
    icon: str
    url: str
    current: bool
    # How many things wait for the viewer there.
    waiting: int = 0


def viewer() -> str | None:
    return current().user_id()


def may_open(endpoint: str) -> bool:
    """Whether the page exists and its guard would let the viewer in."""
    return endpoint in current_app.view_functions and all(
        map(_passes, route_guards.plan_for(current_app, endpoint, "GET").guards)
    )


def _passes(guard: route_guards.Guard) -> bool:
    state, user = current().snapshot(), viewer()
    if not guard.keys:
        return user is not None and state.subject(user).enabled
    return (any if guard.any_key else all)(state.can(user, key) for key in guard.keys)


def _page_on_show() -> str:
    """The side bar's page that this one belongs to."""
    name = (request.blueprint or "").removeprefix("rbac.")
    if request.endpoint == "rbac.account.set_password":
        return "users"
    if name == "separations":
        return "permissions"
    if name in ("rules", "assignments"):
        kind, _name = split_holder(request.args.get("holder", "role:"))
        return f"{kind}s" if kind in ("user", "role", "group") else "departments"
    if name == "reviews":
        return "audit"
    if name == "cleanup":
        return "overview"
    if name == "asking":
        return "me"
    if name == "owners":
        return "systems" if request.args.get("system") else "roles"
    return "departments" if name == "members" else name


def _waiting(name: str) -> int:
    if name == "my_reviews":
        return waiting_for(current().snapshot(), viewer())
    if name != "requests" or not (state := current().snapshot()).delegations.in_use:
        return 0
    from rbac_admin.access_requests.counts import waiting_count

    return waiting_count(state, viewer() or "")


def _concerns_viewer(name: str) -> bool:
    if name in ("requests", "my_reviews"):
        return name == _page_on_show() or _waiting(name) > 0
    return name != "managed" or owns_anything(current().snapshot(), viewer())


def navigation() -> list[tuple[str, list[Link]]]:
    sections, shown = [], _page_on_show()
    for title, *pages in _SECTIONS:
        links = [
            Link(_(label), icon, url_for(endpoint), name == shown, _waiting(name))
            for name, label, icon in pages
            if may_open(endpoint := f"rbac.{name}.index") and _concerns_viewer(name)
        ]
        if links:
            sections.append((title and _(title), links))
    return sections


def root() -> str:
    return url_for("rbac.static", filename="-").removesuffix("assets/-")


def home() -> str:
    """An owner's roles, unless they may read the policy; else the first page that they may open."""
    if not may_open("rbac.overview.index") and owns_anything(current().snapshot(), viewer()):
        return url_for("rbac.managed.index")
    return next((links[0].url for _title, links in navigation()), None) or root()
