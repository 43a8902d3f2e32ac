"""The role tree, and each role's own page."""

from rbac_admin.pages.roles import comparing, editing, page, tree  # noqa: F401 (they add the views)
from rbac_admin.pages.roles.base import blueprint

__all__ = ["blueprint"]
