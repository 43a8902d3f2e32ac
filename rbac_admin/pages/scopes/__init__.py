"""Scopes: the list, one scope, the editor of its conditions, and the fields that they test."""

from rbac_admin.pages.scopes import editor, fields
from rbac_admin.pages.scopes.views import blueprint

__all__ = ["blueprint", "editor", "fields"]
