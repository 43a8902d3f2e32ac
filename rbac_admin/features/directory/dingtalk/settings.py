"""The settings of the link to DingTalk."""

from rbac_admin.features.directory.settings import AboveZero, Count
from rbac_admin.support.settings import Seconds, SettingsGroup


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
    dingtalk_collect_seconds: Seconds = 600
