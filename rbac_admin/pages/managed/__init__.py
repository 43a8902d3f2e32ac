"""Roles I manage: the pages of an owner, who may have no ``rbac`` permission at all.

Each view first finds what it is asked about among the viewer's ownerships. Anything else is
"not found", whether or not it exists.
"""

from rbac_admin.pages.managed import giving, listing, systems  # noqa: F401 (they add the views)
from rbac_admin.pages.managed.base import blueprint

__all__ = ["blueprint"]
