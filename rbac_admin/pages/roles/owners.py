"""A role's owners, who may ask for it, and the terms that bind both."""

from functools import partial
from typing import Any

from wtforms import HiddenField, SelectField
from wtforms.validators import Optional

from rbac_admin.engine.records import DelegationRecord, Role
from rbac_admin.installation import current
from rbac_admin.owners import listings
from rbac_admin.pages import kit
from rbac_admin.pages.shared.record_forms import Editor
from rbac_admin.queries.holders import names_of
from rbac_admin.support.i18n import N_, _

_ROWS_A_PAGE = 15


class TermsForm(kit.Form):
    max_duration = kit.TextField(
        N_("Give it for at most"),
        [Optional()],
        description=N_("Minutes, hours or days, such as 30m, 8h or 90d. Empty for no limit."),
    )
    approvals = SelectField(
        N_("A request needs"),
        coerce=int,
        choices=lambda: [
            (0, _("No approval: those who may ask take it themselves")),
            (1, _("One approval")),
            (2, _("Two approvals: owners cannot give it directly")),
        ],
    )
    reason = kit.ReasonField()
    seen = HiddenField()


def is_delegated(role: Role) -> bool:
    """Whether the role uses any of this. The others have no tab for it."""
    state = current().snapshot()
    return bool(
        role.max_duration
        or role.approvals != 1
        or listings.owners_listed(state, role.name, role.system, "", 0, 1).total
        or listings.eligible_listed(state, role.name, "", 0, 1).total
    )


def tab(role: Role) -> dict[str, Any]:
    state, query = current().snapshot(), kit.argument("q")
    owning = partial(listings.owners_listed, state, role.name, role.system, query)
    asking = partial(listings.eligible_listed, state, role.name, query)
    owners = kit.fetch_page(owning, _ROWS_A_PAGE)
    eligible = kit.fetch_page(asking, _ROWS_A_PAGE, "eligible_page")
    shown: list[DelegationRecord] = [*owners, *eligible]
    kit.load_users(names_of("user", (record.holder for record in shown)))
    return {"owners": owners, "eligible": eligible, "form": Editor(role, TermsForm).form}
