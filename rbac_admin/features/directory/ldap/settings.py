"""The settings of the link to an LDAP server."""

from typing import Annotated

import msgspec

from rbac_admin.support.settings import SettingsGroup

# Each filter suits both OpenLDAP and Active Directory: an unknown class just matches nothing.
_PEOPLE = "(|(objectClass=inetOrgPerson)(&(objectCategory=person)(objectClass=user)))"
_GROUPS = (
    "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)"
    "(objectClass=posixGroup)(objectClass=group))"
)


class LdapSettings(SettingsGroup, frozen=True):
    ldap_url: str | None = None
    ldap_start_tls: bool = True
    ldap_ca_file: str | None = None
    ldap_bind_dn: str | None = None
    ldap_bind_password: str | None = None
    ldap_base_dn: str = ""
    ldap_group_base_dn: str | None = None
    ldap_user_filter: str = _PEOPLE
    ldap_group_filter: str = _GROUPS
    ldap_id_attribute: str | None = None
    ldap_user_prefix: str = "ldap:"
    ldap_department_prefix: str = "ldap:"
    ldap_sign_in: bool = True
    ldap_sign_in_attributes: str = "uid,sAMAccountName,userPrincipalName"
    ldap_page_size: Annotated[int, msgspec.Meta(gt=0, le=10**5)] = 500
    ldap_timeout: Annotated[int, msgspec.Meta(gt=0, le=3600)] = 15

    @property
    def sign_in_attributes(self) -> list[str]:
        return [name.strip() for name in self.ldap_sign_in_attributes.split(",")]
