"""The list of suggestions under a picker or the search box."""

from flask import Response, request

from rbac_admin.engine.keys import MAX_LENGTH
from rbac_admin.pages.kit.context import render
from rbac_admin.pages.kit.finders import KINDS as KINDS
from rbac_admin.pages.kit.names import Named
from rbac_admin.support.i18n import _

MAX_OPTIONS = 10


def typed() -> str:
    return request.args.get("q", "").strip()[:MAX_LENGTH]


def options(found: list[Named], if_none: str) -> Response:
    """The list under a picker."""
    note = _("Keep typing to narrow the list.") if len(found) >= MAX_OPTIONS else None
    return render(
        "rbac/kit/options.html", options=found[:MAX_OPTIONS], note=note if found else if_none
    )
