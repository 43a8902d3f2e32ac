"""The settings of SCIM."""

from rbac_admin.settings import Secrets, SettingsGroup


class ScimSettings(SettingsGroup, frozen=True):
    scim_token: Secrets = ()
