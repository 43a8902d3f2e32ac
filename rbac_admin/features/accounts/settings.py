"""The settings of the standalone app's accounts."""

from typing import Annotated, Literal

import msgspec

from rbac_admin.installation import Installation
from rbac_admin.support.settings import Positive, SettingsGroup

_KEY = "rbac_admin.account_settings"

Duration = Annotated[int, msgspec.Meta(gt=0, le=10**9)]


class AccountSettings(SettingsGroup, frozen=True):
    session_seconds: Duration = 12 * 3600
    min_password_length: Annotated[int, msgspec.Meta(ge=8, le=128)] = 10
    account_attempts: Positive = 5
    address_attempts: Positive = 50
    attempt_seconds: Duration = 15 * 60
    unknown_sign_in: Literal["refuse", "create"] = "refuse"
    require_second_factor: Literal["off", "administrators", "all"] = "off"


def account_settings(installation: Installation) -> AccountSettings:
    extensions = installation.app.extensions
    if _KEY not in extensions:
        extensions[_KEY] = AccountSettings.read(installation.app.config)
    settings: AccountSettings = extensions[_KEY]
    return settings
