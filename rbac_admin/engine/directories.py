"""The directories that may own users and departments, and which memberships are theirs."""

from rbac_admin.engine.records import Department, User

# What a record's ``source`` may be.
SOURCES = ("dingtalk", "ldap", "scim", "oidc")
# Group claims place whoever signs in, wherever that user's record comes from.
_PLACES_ANYONE = "oidc"


def owns_membership(user: User | None, department: Department | None) -> bool:
    """Whether the department's directory decides if this user is in it.

    A sync places only its own people. It leaves a local user, or another directory's, alone.
    """
    if not (department and department.source and user) or user.deleted:
        return False
    return department.source in (user.source, _PLACES_ANYONE)
