"""Scopes: the list, one scope, and the editor of its conditions."""

from rbac_admin.pages.scopes import editor
from rbac_admin.pages.scopes.views import blueprint

__all__ = ["blueprint", "editor"]
