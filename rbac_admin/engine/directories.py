"""The directories that may own users and departments, and which memberships are theirs."""

from rbac_admin.engine.records import Department, User
from rbac_admin.support.i18n import N_, _

# What a record's ``source`` may be. It keeps it when that directory is no longer configured.
LABELS = {"dingtalk": N_("DingTalk"), "ldap": "LDAP", "scim": "SCIM", "oidc": "OpenID Connect"}
SOURCES = tuple(LABELS)
# Group claims place whoever signs in, wherever that user's record comes from.
_PLACES_ANYONE = "oidc"


def label_of(source: str) -> str:
    """In the viewer's language."""
    return _(LABELS.get(source, source))


def owns_membership(user: User | None, department: Department | None) -> bool:
    """Whether the department's directory decides if this user is in it.

    A sync places only its own people. It leaves a local user, or another directory's, alone.
    """
    if not (department and department.source and user) or user.deleted:
        return False
    return department.source in (user.source, _PLACES_ANYONE)
