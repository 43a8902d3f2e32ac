"""One tenant's members, teams, roles and history, for its administrator and for ours.

Each view first finds the tenant among the viewer's. Anything else is "not found", whether or not it
exists. The write path sets the limits.
"""

from rbac_admin.pages.tenant import members, roles, teams  # noqa: F401 (they add the views)
from rbac_admin.pages.tenant.base import blueprint

__all__ = ["blueprint"]
