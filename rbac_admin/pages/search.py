"""The search box over users, roles and permissions, and the suggestions of the pickers."""

from flask import Blueprint, Response, request

from rbac_admin.decorators import require
from rbac_admin.engine.keys import MAX_LENGTH
from rbac_admin.i18n import N_, _
from rbac_admin.pages.kit import found, link, render
from rbac_admin.pages.kit.pickers import KINDS

blueprint = Blueprint("search", __name__, url_prefix="/search")

# The picker's kind, the heading, and the page that lists them all.
_SECTIONS = (
    ("user", N_("Users"), "rbac.users.index"),
    ("role", N_("Roles"), "rbac.roles.index"),
    ("permission", N_("Permissions"), "rbac.permissions.index"),
)
_ON_PAGE = 15
_IN_BOX = 4
_IN_PICKER = 10


def _query() -> str:
    return request.args.get("q", "").strip()[:MAX_LENGTH]


@blueprint.get("")
@require("read:rbac")
def index() -> Response:
    query = _query()
    sections = []
    for kind, title, endpoint in _SECTIONS if query else ():
        if matches := KINDS[kind](query, _ON_PAGE + 1):
            more = link(endpoint, q=query) if len(matches) > _ON_PAGE else None
            sections.append((_(title), matches[:_ON_PAGE], more))
    return render("rbac/search.html", query=query, sections=sections)


@blueprint.get("/suggest")
@require("read:rbac")
def suggest() -> Response:
    options = [one for kind, *_rest in _SECTIONS for one in KINDS[kind](_query(), _IN_BOX)]
    note = _("Press Enter to see more.") if options else _("Nothing matches.")
    return render("rbac/kit/options.html", options=options, note=note, links=True)


@blueprint.get("/pick")
@require("read:rbac")
def pick() -> Response:
    options = found(KINDS.get(request.args.get("kind", "")))(_query(), _IN_PICKER)
    note = None
    if len(options) == _IN_PICKER:
        note = _("Keep typing to narrow the list.")
    elif not options:
        note = _("Nothing matches.")
    return render("rbac/kit/options.html", options=options, note=note, links=False)
