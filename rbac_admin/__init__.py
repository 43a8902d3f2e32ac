"""Role-based access control for Flask. These names are public; the modules behind them are not."""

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
from rbac_admin.signals import policy_changed
from rbac_admin.snapshot import Snapshot
from rbac_admin.standalone import create_app
from rbac_admin.store.autogenerate import include_name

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
    "policy_changed",
    "public",
    "require",
    "require_any",
    "signed_in",
]
