"""Whether second factors can be checked here, and who must have one."""

from functools import cache
from importlib.util import find_spec

from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.features.accounts.settings import account_settings
from rbac_admin.installation import Installation
from rbac_admin.owners.ownership import owns_anything
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import SetupError

_LIBRARIES = ("pyotp", "segno", "webauthn", "cryptography")


@cache
def is_installed() -> bool:
    """Whether the extra ``mfa`` is there. It imports nothing."""
    return all(map(find_spec, _LIBRARIES))


def is_offered(installation: Installation) -> bool:
    """Whether second factors are offered. Raises ``SetupError`` if required but not installed."""
    if not installation.standalone:
        return False
    if not is_installed() and account_settings(installation).require_second_factor != "off":
        raise SetupError("RBAC_REQUIRE_SECOND_FACTOR needs an extra: pip install 'rbac-admin[mfa]'")
    return is_installed()


def applies_to(installation: Installation, state: PolicyState, user: str) -> bool:
    """Whether ``RBAC_REQUIRE_SECOND_FACTOR`` covers the user."""
    who = account_settings(installation).require_second_factor
    if who == "administrators":
        return any(state.can(user, key) for key in ADMIN_KEYS) or owns_anything(state, user)
    return who == "all"
