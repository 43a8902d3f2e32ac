"""For load balancers and orchestrators."""

from typing import Literal

from msgspec import Struct

from rbac_admin.api.endpoints import Routes
from rbac_admin.guards.decorators import public
from rbac_admin.installation import current

routes = Routes()


class Health(Struct):
    status: Literal["ok"]


@routes.add("GET", "/healthz", public)
def healthz() -> Health:
    """Say whether the policy can be read.

    It reads the database each time, whatever RBAC_MAX_STALENESS allows.
    """
    installation = current()
    installation.set_up()
    installation.store.cache.latest()
    return Health("ok")
