"""LDAP and Active Directory. docs/ldap.md tells how to use it."""
