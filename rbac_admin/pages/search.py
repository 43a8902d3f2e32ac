"""The search box over users, roles and permissions, and the suggestions of the pickers."""

from flask import Blueprint, Response, request, url_for

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages.kit import found, render
from rbac_admin.pages.kit.names import Named
from rbac_admin.pages.kit.pickers import KINDS, MAX_OPTIONS, options, typed
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("search", __name__, url_prefix="/search")

# The picker's kind, the heading, and the page that lists them all.
_SECTIONS = (
    ("user", N_("Users"), "rbac.users.index"),
    ("role", N_("Roles"), "rbac.roles.index"),
    ("permission", N_("Permissions"), "rbac.permissions.index"),
)
_ON_PAGE = 15
_IN_BOX = 4


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    query = typed()
    sections: list[tuple[str, list[Named], str | None]] = []
    if named := _of_features(query):
        sections.append((_("Exact match"), named, None))
    for kind, title, endpoint in _SECTIONS if query else ():
        if matches := KINDS[kind](query, _ON_PAGE + 1):
            more = url_for(endpoint, q=query) if len(matches) > _ON_PAGE else None
            sections.append((_(title), matches[:_ON_PAGE], more))
    return render("rbac/search.html", query=query, sections=sections)


def _of_features(query: str) -> list[Named]:
    links = (link for feature in current().features for link in feature.search_links(query))
    return [Named(query, label, "link-45deg", url=url) for label, url in links]


@blueprint.get("/suggest")
@require(READ_RBAC)
def suggest() -> Response:
    matches = [one for kind, *_rest in _SECTIONS for one in KINDS[kind](typed(), _IN_BOX)]
    matches = [*_of_features(typed()), *matches]
    note = _("Press Enter to see more.") if matches else _("Nothing matches.")
    return render("rbac/kit/options.html", options=matches, note=note, links=True)


@blueprint.get("/pick")
@require(READ_RBAC)
def pick() -> Response:
    find = found(KINDS.get(request.args.get("kind", "")))
    return options(find(typed(), MAX_OPTIONS), _("Nothing matches."))
