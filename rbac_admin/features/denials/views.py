"""The list of recent denials, "Why?", and the places where the core's pages show them."""

import re
from collections.abc import Iterator
from typing import Any

from flask import Blueprint, url_for
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.feature import Panel
from rbac_admin.features.denials import why
from rbac_admin.features.denials.feature import Denials
from rbac_admin.features.denials.journal import REFERENCE_LENGTH, Journal
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.support.i18n import _

blueprint = Blueprint("denials", __name__, url_prefix="/audit/denials")

_PANELS = "rbac/denials/panels.html"
_IN_A_CARD = 5
# The words around it are often pasted too.
_find_reference = re.compile(rf"\b[0-9A-Fa-f]{{{REFERENCE_LENGTH}}}\b").search


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    user, key = kit.chosen("user", "user"), kit.argument("permission").strip()
    denials = why.page_of(Denials.of(current()).journal, user, key)
    return kit.render("rbac/denials/index.html", denials=denials)


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    trail = [(_("Audit log"), url_for("rbac.audit.index")), (_("Denials"), url_for(".index"))]
    return why.explained(Denials.of(current()).journal, trail=trail, in_shadow=False)


def panels(journal: Journal, place: str, **about: Any) -> Iterator[Panel]:
    if place == "audit_tabs":
        yield Panel(_PANELS, "tab")
    elif place == "user_cards" or (place == "audit_events" and _shows_the_latest()):
        user = about.get("user") or kit.chosen("actor", "user")
        if denials := why.page_of(journal, user, size=_IN_A_CARD):
            yield Panel(_PANELS, "card", (denials, user))


def _shows_the_latest() -> bool:
    return not any(map(kit.argument, ("kind", "since", "until", "before")))


def search_links(journal: Journal, query: str) -> Iterator[tuple[str, str]]:
    if (found := _find_reference(query)) and (kept := journal.find(found[0])):
        label = _("Denial %(reference)s", reference=kept.reference)
        yield label, url_for("rbac.denials.show", reference=kept.reference)
