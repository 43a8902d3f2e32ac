"""Where notices go."""

from typing import Annotated

import msgspec

from rbac_admin.support.settings import Secrets, SettingsGroup


class NoticeSettings(SettingsGroup, frozen=True):
    smtp_url: str | None = None
    smtp_from: str | None = None
    webhook_url: str | None = None
    webhook_secret: Secrets = ()
    webhook_changes: bool = False
    apprise_urls: Secrets = ()
    notice_ca_file: str | None = None
    notice_language: str = "en"
    notice_timeout: Annotated[float, msgspec.Meta(gt=0, le=60)] = 15
    expiry_notice_days: Annotated[float, msgspec.Meta(ge=0, le=365)] = 3
