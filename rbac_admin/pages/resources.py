"""The fields of a resource, and the values that its rows have in them."""

from flask import Blueprint, Response, request

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages.kit.host_rows import search
from rbac_admin.pages.kit.names import Named
from rbac_admin.pages.kit.pickers import MAX_OPTIONS, options, typed
from rbac_admin.support.i18n import _

blueprint = Blueprint("resources", __name__, url_prefix="/resources")


def fields_of(resource: str) -> tuple[str, ...]:
    """Those that the editor offers. Where there is a model, its developer has the last word."""
    installation = current()
    if exposed := installation.exposed.get(resource):
        return exposed.fields
    record = installation.snapshot().policy.resources.get(resource)
    return tuple(dict.fromkeys(["id", *(record.fields if record else ())]))


@blueprint.get("/values")
@require(READ_RBAC)
def values() -> Response:
    resource, field = request.args.get("resource", ""), request.args.get("field", "")
    found = search(resource, field, typed(), MAX_OPTIONS)
    return options(
        [
            Named(value, f"{value} · {label}" if label else value, "tag")
            for value, label in (found or {}).items()
        ],
        _("No row has such a value. Press Enter to list it anyway.")
        if found is not None
        else _("Type a value and press Enter."),
    )
