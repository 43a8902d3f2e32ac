"""Role-based access control for Flask. These names are public; the modules behind them are not."""

from rbac_admin.changes.impact import Impact
from rbac_admin.changes.operations import Change
from rbac_admin.engine.explain import Decision
from rbac_admin.extension import RBAC
from rbac_admin.features.cleanup.suggestions import RoleSuggestion
from rbac_admin.features.cleanup.unused import UnusedGrant
from rbac_admin.features.directory.scim.lookup import find_scim_user
from rbac_admin.features.requests.records import AccessRequest
from rbac_admin.features.reviews.records import Review
from rbac_admin.guards.decorators import public, require, require_any, signed_in
from rbac_admin.snapshot import Snapshot
from rbac_admin.standalone import create_app
from rbac_admin.store.autogenerate import include_name
from rbac_admin.support.errors import (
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
from rbac_admin.support.signals import check_denied, notice_issued, policy_changed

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
    "check_denied",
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
