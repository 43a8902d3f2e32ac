"""Steps that edit one exemption and leave the separation's others as they are by then."""

from datetime import datetime

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import UPDATE_RBAC, quoted
from rbac_admin.engine.records import Exemption
from rbac_admin.errors import InvalidChange
from rbac_admin.i18n import _


def exempt(draft: Draft, name: str, user: str, reason: str, expires: datetime | None) -> None:
    """Add the user's exemption from the separation, or replace it."""
    draft.needs.add(UPDATE_RBAC)
    draft.put(Exemption(fields.name(name), fields.name(user), fields.text(reason), expires))


def withdraw(draft: Draft, name: str, user: str) -> None:
    draft.needs.add(UPDATE_RBAC)
    if not draft.delete(Exemption(name, user)):
        raise InvalidChange(
            _("%(user)s is not exempt from %(name)s.", user=quoted(user), name=quoted(name))
        )
