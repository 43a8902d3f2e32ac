"""The tenants, and who administers them."""

from functools import partial

from flask import Blueprint
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.owners.listings import administrators_listed
from rbac_admin.pages import kit
from rbac_admin.pages.kit import host_rows
from rbac_admin.queries.holders import names_of
from rbac_admin.queries.tenants import find_tenants

blueprint = Blueprint("tenants", __name__, url_prefix="/tenants")

_APPOINTMENTS_A_PAGE = 10


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    state, query = current().snapshot(), kit.argument("q")
    found = kit.fetch_page(partial(find_tenants, state, query))
    owners = kit.fetch_page(partial(administrators_listed, state), _APPOINTMENTS_A_PAGE, "owners")
    kit.load_users(names_of("user", (record.holder for record in owners)))
    return kit.render(
        "rbac/tenant/all.html",
        tenants=found,
        labels=host_rows.labels_of(tenant for tenant, *_counts in found),
        owners=owners,
    )
