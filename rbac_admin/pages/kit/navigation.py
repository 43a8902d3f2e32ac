"""The side bar and its tabs: the pages that this installation has and this viewer may open."""

from typing import NamedTuple

from flask import current_app, request, url_for

from rbac_admin import route_guards
from rbac_admin.engine.keys import split_holder
from rbac_admin.i18n import N_, _
from rbac_admin.installation import current
from rbac_admin.pages.kit.urls import here_path
from rbac_admin.queries.owners import owns_anything
from rbac_admin.reviews.lists import waiting_for


class _Entry(NamedTuple):
    """One line of the side bar. Where it has several pages, they are tabs above each of them."""

    icon: str
    # The label of each page, by its blueprint.
    pages: dict[str, str]
    # What several of them are called together, if not by the first one's label.
    label: str = ""


_SECTIONS = {
    "": (
        _Entry("house", {"overview": N_("Overview"), "cleanup": N_("Clean-up")}),
        _Entry("shield-check", {"check": N_("Check access")}),
        _Entry("clock-history", {"audit": N_("Audit log")}),
    ),
    N_("People"): (
        _Entry("people", {"users": N_("Users")}),
        _Entry("building", {"departments": N_("Departments")}),
    ),
    N_("Access"): (
        _Entry("diagram-3", {"roles": N_("Roles")}),
        _Entry("grid-3x3", {"matrix": N_("Matrix")}),
        _Entry(
            "key",
            {
                "permissions": N_("Permissions"),
                "groups": N_("Permission groups"),
                "systems": N_("Systems"),
                "scopes": N_("Scopes"),
                "objects": N_("Objects"),
                "separations": N_("Separations of duties"),
            },
        ),
    ),
    N_("Settings"): (
        _Entry(
            "arrow-down-up",
            {
                "transfer": N_("Import and export"),
                "directory": N_("Directory"),
                "notifications": N_("Notifications"),
            },
            N_("Integrations"),
        ),
        _Entry("plug", {"tokens": N_("API tokens")}),
    ),
    N_("You"): (
        _Entry(
            "inbox",
            {
                "managed": N_("Roles I manage"),
                "requests": N_("Requests"),
                "my_reviews": N_("My reviews"),
            },
            N_("My tasks"),
        ),
        _Entry("person-check", {"me": N_("My access"), "account": N_("My account")}),
    ),
}
# Pages that are not listed, and the listed one that each belongs to.
_BELONGS_TO = {
    "asking": "me",
    "credentials": "users",
    "members": "departments",
    "reviews": "audit",
    "second_factor": "account",
}
_ENTRIES = "rbac_admin.side_bar"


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
    """The listed page that this one belongs to."""
    name = (request.blueprint or "").removeprefix("rbac.")
    if request.endpoint == "rbac.account.set_password":
        return "users"
    if name in ("rules", "assignments"):
        # "Give a role" is one page, whether it was opened from the overview, a role or a list.
        if request.endpoint == "rbac.assignments.add" and here_path() == url_for(request.endpoint):
            return "users"
        kind, _name = split_holder(request.args.get("holder", "role:"))
        return f"{kind}s" if kind in ("user", "role", "group") else "departments"
    if name == "owners":
        return "systems" if request.args.get("system") else "roles"
    return _BELONGS_TO.get(name, name)


def _waiting(name: str) -> int:
    if name not in ("requests", "my_reviews") or (user := viewer()) is None:
        return 0
    state = current().snapshot()
    if name == "my_reviews":
        return waiting_for(state, user)
    if not state.delegations.in_use:
        return 0
    from rbac_admin.access_requests.counts import waiting_count

    return waiting_count(state, user)


def _open_pages(entry: _Entry) -> list[Link]:
    links, shown = [], _page_on_show()
    for name, label in entry.pages.items():
        waiting = _waiting(name)
        if name in ("requests", "my_reviews") and not waiting and name != shown:
            continue
        if name == "managed" and not owns_anything(current().snapshot(), viewer()):
            continue
        # Last, since it imports the page, which an unused feature should not cost.
        if may_open(endpoint := f"rbac.{name}.index"):
            links.append(Link(_(label), entry.icon, url_for(endpoint), name == shown, waiting))
    return links


def _entries() -> list[tuple[str, _Entry, list[Link]]]:
    """Each entry that has a page for the viewer, with its section's title and those pages."""
    if _ENTRIES not in request.environ:
        listed = ((title, entry) for title, entries in _SECTIONS.items() for entry in entries)
        found = [(title, entry, pages) for title, entry in listed if (pages := _open_pages(entry))]
        if len(found) > 1 and not may_open("rbac.tokens.everyone"):
            # Whoever sees only their own tokens finds them with the rest of what is theirs.
            for tokens in [one for one in found if "tokens" in one[1].pages]:
                found.remove(tokens)
                found[-1][2].extend(tokens[2])
        request.environ[_ENTRIES] = found
    entries: list[tuple[str, _Entry, list[Link]]] = request.environ[_ENTRIES]
    return entries


def navigation() -> list[tuple[str, list[Link]]]:
    """The side bar's sections. An entry leads to its first page where something waits, if any."""
    sections: dict[str, list[Link]] = {}
    for title, entry, pages in _entries():
        link = Link(
            _(entry.label) if entry.label and len(pages) > 1 else pages[0].label,
            entry.icon,
            next((page for page in pages if page.waiting), pages[0]).url,
            any(page.current for page in pages),
            sum(page.waiting for page in pages),
        )
        sections.setdefault(title and _(title), []).append(link)
    return list(sections.items())


def sibling_pages() -> list[Link]:
    """The tabs above a page that shares its entry. The pages beneath it have a trail instead."""
    for _title, _entry, pages in _entries():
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
