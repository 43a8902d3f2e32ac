"""Whether and where the pages are served."""

from rbac_admin.settings import SettingsGroup


class MountSettings(SettingsGroup, frozen=True):
    pages: bool = True
    host: str | None = None
