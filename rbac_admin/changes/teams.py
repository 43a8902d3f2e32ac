"""Steps on one team, for the tenant's pages and the API."""

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.references import referrers
from rbac_admin.engine.keys import UPDATE_RBAC, quoted
from rbac_admin.engine.records import Department, Membership, owner_of
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _


def place(draft: Draft, membership: Membership) -> None:
    draft.needs.add(UPDATE_RBAC)
    draft.asked.append(membership)
    draft.put(membership)


def take_out(draft: Draft, membership: Membership) -> None:
    draft.needs.add(UPDATE_RBAC)
    draft.asked.append(membership)
    if not draft.delete(membership):
        raise InvalidChange(_("%(name)s is not in that team.", name=quoted(membership.user)))


def empty(draft: Draft, team: str) -> None:
    """Remove what names a team, so that it can go. The teams beneath it stay, and prevent that."""
    if not draft.base.policy.tenant_of(f"department:{team}"):
        return
    named = [r for _ref, r in referrers(draft, Department, [team]) if type(r) is not Department]
    draft.needs.add(UPDATE_RBAC)
    draft.preload_users(filter(None, map(owner_of, named)))
    draft.delete_all(named)
