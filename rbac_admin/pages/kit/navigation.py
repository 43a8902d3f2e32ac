"""The side bar and its tabs: the pages that this installation has and this viewer may open."""

from collections.abc import Iterator
from typing import NamedTuple

from flask import current_app, request, url_for

from rbac_admin.engine.keys import split_holder
from rbac_admin.feature import MenuItem
from rbac_admin.guards.marks import Guard
from rbac_admin.guards.plans import plan_for
from rbac_admin.installation import current
from rbac_admin.owners.ownership import owns_anything
from rbac_admin.pages.kit.urls import here_path
from rbac_admin.support.i18n import N_, _


class _Line(NamedTuple):
    """One line of the side bar. Where it has several pages, they are tabs above each of them."""

    section: str
    icon: str
    # The label of each of the core's pages, by its blueprint.
    pages: dict[str, str]
    # What several of them are called together, if not by the first one's label.
    label: str = ""


# By the name that a feature's ``MenuItem.beside`` gives.
_LINES = {
    "overview": _Line("", "house", {"overview": N_("Overview")}),
    "check": _Line("", "shield-check", {"check": N_("Check access")}),
    "audit": _Line("", "clock-history", {"audit": N_("Audit log")}),
    "users": _Line(N_("People"), "people", {"users": N_("Users")}),
    "departments": _Line(N_("People"), "building", {"departments": N_("Departments")}),
    "roles": _Line(N_("Access"), "diagram-3", {"roles": N_("Roles")}),
    "matrix": _Line(N_("Access"), "grid-3x3", {"matrix": N_("Matrix")}),
    "tenants": _Line(N_("Access"), "boxes", {"tenants": N_("Tenants")}),
    "permissions": _Line(
        N_("Access"),
        "key",
        {
            "permissions": N_("Permissions"),
            "groups": N_("Permission groups"),
            "systems": N_("Systems"),
            "scopes": N_("Scopes"),
            "objects": N_("Objects"),
        },
    ),
    "integrations": _Line(N_("Settings"), "arrow-down-up", {}, N_("Integrations")),
    "managed": _Line(N_("You"), "inbox", {"managed": N_("Roles I manage")}, N_("My tasks")),
    "me": _Line(N_("You"), "person-check", {"me": N_("My access")}),
}
_ENTRIES = "rbac_admin.side_bar"


class MenuLink(NamedTuple):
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
        map(_passes, plan_for(current_app, endpoint, "GET").guards)
    )


def _passes(guard: Guard) -> bool:
    state, user = current().snapshot(), viewer()
    if not guard.keys:
        return user is not None and state.subject(user).enabled
    return (any if guard.any_key else all)(state.can(user, key) for key in guard.keys)


def _page_on_show(items: list[MenuItem]) -> str:
    """The listed page that this one belongs to."""
    view, name = (
        (one or "").removeprefix("rbac.") for one in (request.endpoint, request.blueprint)
    )
    unlisted = {"members": "departments"} | {one.page: one.beside for one in items if not one.label}
    if name in ("rules", "assignments"):
        # "Give a role" is one page, whether it was opened from the overview, a role or a list.
        if request.endpoint == "rbac.assignments.add" and here_path() == url_for(request.endpoint):
            return "users"
        kind, _name = split_holder(request.args.get("holder", "role:"))
        return f"{kind}s" if kind in ("user", "role", "group") else "departments"
    if name == "tenant":
        return "tenants" if may_open("rbac.tenants.index") else "managed"
    if name == "owners" and request.args.get("tenant"):
        return "tenants"
    if name == "owners":
        return "systems" if request.args.get("system") else "roles"
    return unlisted.get(view) or unlisted.get(name, name)


def _lines(items: list[MenuItem]) -> Iterator[tuple[_Line, list[MenuItem]]]:
    """Each line with its pages, the features' among them."""
    for name, line in _LINES.items():
        added = [item for item in items if item.beside == name and item.label]
        own = [MenuItem(page, label, name) for page, label in line.pages.items()]
        yield line, [*own, *(item for item in added if not item.icon)]
        yield from ((_Line(line.section, item.icon, {}), [item]) for item in added if item.icon)


def _open_pages(line: _Line, items: list[MenuItem], shown: str) -> Iterator[MenuLink]:
    state, user = current().snapshot(), viewer()
    for name, label, _beside, _icon, count in items:
        waiting = count(state, user) if count and user is not None else 0
        if count and not waiting and name != shown:
            continue
        if name == "managed" and not owns_anything(state, user):
            continue
        if may_open(endpoint := f"rbac.{name}.index") and (name != "tenants" or _has_tenants()):
            yield MenuLink(_(label), line.icon, url_for(endpoint), name == shown, waiting)


def _has_tenants() -> bool:
    state = current().snapshot()
    return bool(state.policy.tenants) or state.delegations.appoint_for_tenants


def _entries() -> list[tuple[_Line, list[MenuLink]]]:
    """Each line that has a page for the viewer, with those pages."""
    if _ENTRIES not in request.environ:
        items = [item for feature in current().features for item in feature.menu_items()]
        shown = _page_on_show(items)
        found = ((line, [*_open_pages(line, own, shown)]) for line, own in _lines(items))
        request.environ[_ENTRIES] = [(line, pages) for line, pages in found if pages]
    entries: list[tuple[_Line, list[MenuLink]]] = request.environ[_ENTRIES]
    return entries


def navigation() -> list[tuple[str, list[MenuLink]]]:
    """The side bar's sections. An entry leads to its first page where something waits, if any."""
    sections: dict[str, list[MenuLink]] = {}
    for entry, pages in _entries():
        link = MenuLink(
            _(entry.label) if entry.label and len(pages) > 1 else pages[0].label,
            entry.icon,
            next((page for page in pages if page.waiting), pages[0]).url,
            any(page.current for page in pages),
            sum(page.waiting for page in pages),
        )
        sections.setdefault(entry.section and _(entry.section), []).append(link)
    return list(sections.items())


def sibling_pages() -> list[MenuLink]:
    """The tabs above a page that shares its entry. The pages beneath it have a trail instead."""
    for _line, pages in _entries():
        if len(pages) > 1 and any(page.current and page.url == here_path() for page in pages):
            return pages
    return []


def root() -> str:
    return url_for("rbac.static", filename="-").removesuffix("assets/-")


def home() -> str:
    """An owner's roles, unless they may read the policy; else the first page that they may open."""
    if not may_open("rbac.overview.index") and owns_anything(current().snapshot(), viewer()):
        return url_for("rbac.managed.index")
    return next((links[0].url for _title, links in navigation()), None) or root()
