"""Role-based access control for Flask. These names are public; the modules behind them are not."""

from typing import TYPE_CHECKING

from rbac_admin.changes.impact import Impact
from rbac_admin.changes.operations import Change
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
    SetupError,
    Unavailable,
)
from rbac_admin.extension import RBAC
from rbac_admin.signals import notice_issued, policy_changed
from rbac_admin.snapshot import Snapshot
from rbac_admin.store.autogenerate import include_name

if TYPE_CHECKING:
    from rbac_admin.cleanup.suggestions import RoleSuggestion
    from rbac_admin.cleanup.unused import UnusedGrant
    from rbac_admin.standalone import create_app
else:
    # Imported when asked for, since most hosts have no use for them.
    _ON_DEMAND = {
        "RoleSuggestion": "rbac_admin.cleanup.suggestions",
        "UnusedGrant": "rbac_admin.cleanup.unused",
        "create_app": "rbac_admin.standalone",
    }

    def __getattr__(name):
        if name not in _ON_DEMAND:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module(_ON_DEMAND[name]), name)

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "RBAC",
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
    "RoleSuggestion",
    "SetupError",
    "Snapshot",
    "Unavailable",
    "UnusedGrant",
    "create_app",
    "include_name",
    "notice_issued",
    "policy_changed",
    "public",
    "require",
    "require_any",
    "signed_in",
]
