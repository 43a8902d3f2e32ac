"""The list of users, and a user's pages."""

from rbac_admin.pages.users import access, comparing, details, listing
from rbac_admin.pages.users.base import blueprint

__all__ = ["access", "blueprint", "comparing", "details", "listing"]
