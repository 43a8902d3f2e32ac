"""An app's link to an LDAP server, made from its settings."""

from collections.abc import Callable
from functools import partial

from flask import Response

from rbac_admin.engine.graphs import reachable
from rbac_admin.features.directory import identities
from rbac_admin.features.directory.ldap.settings import LdapSettings
from rbac_admin.features.directory.registry import Claimant, PasswordLink
from rbac_admin.features.directory.settings import PREFIX_FORM, check_settings
from rbac_admin.features.directory.sync import Sync
from rbac_admin.features.directory.worker import Worker
from rbac_admin.installation import Installation
from rbac_admin.support.errors import SetupError

_ATTRIBUTE = "[A-Za-z][A-Za-z0-9-]*"
_FORMS = {
    "url": (r"ldaps?://([\w.-]+|\[[\w:.]+\])(:[0-9]+)?/?", "like ldaps://ldap.example.com"),
    "id_attribute": (_ATTRIBUTE, "the name of an attribute"),
    "sign_in_attributes": (
        rf"{_ATTRIBUTE}( *, *{_ATTRIBUTE})*",
        "names of attributes, with commas between",
    ),
    "user_prefix": PREFIX_FORM,
    "department_prefix": PREFIX_FORM,
}
_NEEDS = (
    ("url", "base_dn"),
    ("base_dn", "url"),
    ("bind_dn", "url"),
    ("bind_dn", "bind_password"),
    ("bind_password", "bind_dn"),
)


class Ldap:
    webhook: Callable[[], Response] | None = None

    def __init__(self, installation: Installation, settings: LdapSettings) -> None:
        try:
            from rbac_admin.features.directory.ldap.client import Client, is_filter
            from rbac_admin.features.directory.ldap.source import LdapSource
        except ImportError as error:
            raise SetupError(f"LDAP needs {error.name}: pip install 'rbac-admin[ldap]'.") from error

        filters = {"USER": settings.ldap_user_filter, "GROUP": settings.ldap_group_filter}
        for kind, text in filters.items():
            if not is_filter(text):
                raise SetupError(
                    f"The setting RBAC_LDAP_{kind}_FILTER has to be one LDAP filter, in brackets."
                )
        try:
            self._client = Client(settings)
        except ValueError:
            raise SetupError("The setting RBAC_LDAP_URL has no valid host or port.") from None
        except OSError as error:
            raise SetupError(f"The file in RBAC_LDAP_CA_FILE cannot be read: {error}") from None
        self._database = installation.database
        self._source = LdapSource(self._client, settings, partial(_denies, installation))
        self.sync = Sync(installation, self._source, self._source.connected)
        self.worker = Worker(installation, self.sync)
        self.checks_passwords = settings.ldap_sign_in

    def claimant(self, name: str) -> Claimant | None:
        """Look the name up live, so that a leaver or disabled user is refused before any sync."""
        entry = self._source.named(name)
        if entry is None or entry.disabled:
            return None
        user = self._source.user_id(entry)
        # If ids are names, the record may still belong to the name's previous owner.
        synced = identities.read(self._database, [user]).get(user) == str(entry.uuid)
        has_password = partial(self._client.accepts, entry.dn)
        return Claimant(user, synced, has_password, entry.must_change_password)


def _denies(installation: Installation, department: str) -> bool:
    """Whether the department has a deny of its own, or a role that has one."""
    policy, holder = installation.store.latest().policy, f"department:{department}"
    roles = reachable((one.role for one in policy.assignments.get(holder, ())), policy.inherits)
    holders = (holder, *(f"role:{role}" for role in roles))
    return any(rule.effect == "deny" for one in holders for rule in policy.rules_of(one))


def connect(installation: Installation) -> PasswordLink | None:
    """None if it is not configured. Half a configuration is an error."""
    settings = LdapSettings.read(installation.app.config)
    check_settings(settings, "ldap", _NEEDS, _FORMS)
    return Ldap(installation, settings) if settings.ldap_url else None
