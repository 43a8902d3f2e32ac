"""The tree of departments, a department's pages, and what everyone holds."""

from rbac_admin.pages.departments import forms, views
from rbac_admin.pages.departments.views import blueprint

__all__ = ["blueprint", "forms", "views"]
