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
    from rbac_admin.standalone import create_app
else:

    def __getattr__(name):
        # A host has no use for the standalone app's accounts and sign-in.
        if name != "create_app":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from rbac_admin.standalone import create_app

        return create_app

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
    "SetupError",
    "Snapshot",
    "Unavailable",
    "create_app",
    "include_name",
    "notice_issued",
    "policy_changed",
    "public",
    "require",
    "require_any",
    "signed_in",
]
