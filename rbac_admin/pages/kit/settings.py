"""The settings of an app that routes by host name."""

from rbac_admin.settings import SettingsGroup


class HostSettings(SettingsGroup, frozen=True):
    host: str | None = None
