"""Role-based access control for Flask. These names are public; the modules behind them are not."""

from importlib import import_module
from typing import TYPE_CHECKING

from rbac_admin.decorators import public, require, require_any, signed_in
from rbac_admin.engine.explain import Decision
from rbac_admin.errors import (
    ConflictError,
    Denied,
    EscalationError,
    InvalidChange,
    InvalidCheck,
    LockoutError,
    NotAllowed,
    RBACError,
    SeparationError,
    SetupError,
    Unavailable,
)
from rbac_admin.extension import RBAC
from rbac_admin.signals import notice_issued, policy_changed
from rbac_admin.snapshot import Snapshot
from rbac_admin.store.autogenerate import include_name

if TYPE_CHECKING:
    from rbac_admin.access_requests.records import AccessRequest
    from rbac_admin.changes.impact import Impact
    from rbac_admin.changes.operations import Change
    from rbac_admin.cleanup.suggestions import RoleSuggestion
    from rbac_admin.cleanup.unused import UnusedGrant
    from rbac_admin.directory.scim.lookup import find_scim_user
    from rbac_admin.reviews.records import Review
    from rbac_admin.standalone import create_app
else:
    # Most of a host's modules have no use for these, nor for what they import.
    _ON_DEMAND = {
        "AccessRequest": "access_requests.records",
        "Change": "changes.operations",
        "Impact": "changes.impact",
        "Review": "reviews.records",
        "RoleSuggestion": "cleanup.suggestions",
        "UnusedGrant": "cleanup.unused",
        "create_app": "standalone",
        "find_scim_user": "directory.scim.lookup",
    }

    def __getattr__(name):
        if name not in _ON_DEMAND:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_ON_DEMAND[name]}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "RBAC",
    "AccessRequest",
    "Change",
    "ConflictError",
    "Decision",
    "Denied",
    "EscalationError",
    "Impact",
    "InvalidChange",
    "InvalidCheck",
    "LockoutError",
    "NotAllowed",
    "RBACError",
    "Review",
    "RoleSuggestion",
    "SeparationError",
    "SetupError",
    "Snapshot",
    "Unavailable",
    "UnusedGrant",
    "create_app",
    "find_scim_user",
    "include_name",
    "notice_issued",
    "policy_changed",
    "public",
    "require",
    "require_any",
    "signed_in",
]
