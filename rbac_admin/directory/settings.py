"""The settings of directory sync."""

from typing import Annotated

import msgspec

from rbac_admin.settings import Seconds, SettingsGroup

Count = Annotated[int, msgspec.Meta(ge=0)]
AboveZero = Annotated[float, msgspec.Meta(gt=0, le=10**6)]


class DirectorySettings(SettingsGroup, frozen=True):
    directory_max_leavers_percent: Annotated[float, msgspec.Meta(ge=0, le=100)] = 10
    directory_min_leavers: Count = 2
    directory_event_retry_wait: AboveZero = 10


class DingTalkSettings(SettingsGroup, frozen=True):
    dingtalk_app_key: str | None = None
    dingtalk_app_secret: str | None = None
    dingtalk_token: str | None = None
    dingtalk_aes_key: str | None = None
    dingtalk_owner_key: str | None = None
    dingtalk_base_url: str | None = None
    dingtalk_user_prefix: str = "dingtalk:"
    dingtalk_department_prefix: str = "dingtalk:"
    dingtalk_timeout: AboveZero = 15
    dingtalk_calls_per_second: AboveZero = 15
    dingtalk_retries: Count = 5
    dingtalk_retry_wait: Seconds = 1
