"""Turning the groups in an OpenID provider's claim into departments of the source ``oidc``."""

from rbac_admin.changes import placements
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import name_fault
from rbac_admin.engine.records import Department, User
from rbac_admin.features.accounts import boundaries, credentials
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.providers.base import Groups, display_text, log
from rbac_admin.features.accounts.tables import digest_of
from rbac_admin.installation import Installation
from rbac_admin.support.i18n import _

SOURCE = "oidc"


def department_id(group: str) -> str:
    """``oidc:GROUP``, or ``oidc:#DIGEST`` if the group's name cannot be part of an id."""
    id = f"{SOURCE}:{group}"
    unfit = name_fault(id) or id != id.strip() or group.startswith("#")
    return f"{SOURCE}:#{digest_of(group)}" if unfit else id


def apply(installation: Installation, user: str, groups: Groups, boundary: str | None) -> None:
    """Make the user's ``oidc`` departments match the groups. Raises ``SignInRefused``.

    ``boundary`` is the permission boundary of the link by which the user signs in.
    """

    def place(draft: Draft) -> None:
        record = draft.get(User, user)
        if record is None or not record.active or record.service:
            return  # Starting the session refuses them.
        _place(draft, user, groups)
        if boundary and (deltas := draft.deltas()):
            # Otherwise a limited administrator could link their own outside account to any user,
            # and so give that user its groups.
            after = draft.base.after(deltas)
            if boundaries.excess(installation, after, user, boundary, ever=True):
                raise SignInRefused(credentials.suspension())

    with installation.change(None, f"OpenID Connect groups of {user}", door="sync") as change:
        change.edit(place)
    for warning in change.suspended.values():
        log.warning("%s", warning)


def _place(draft: Draft, user: str, groups: Groups) -> None:
    if groups.names is None and placements.held_from(draft, SOURCE, user):
        # Keeping them could keep a leaver's access, and dropping them could lift a deny.
        log.warning(
            "The claim %r is absent for %r; see RBAC_OIDC_GROUPS_ABSENT.", groups.claim, user
        )
        raise SignInRefused(
            _(
                "The provider did not send your groups (the claim %(claim)s), though you had some "
                "before. Ask an administrator.",
                claim=groups.claim,
            )
        )
    wanted = {department_id(group): group for group in groups.names or ()}
    for id, group in sorted(wanted.items()):
        if draft.get(Department, id) is None:
            draft.put(Department(id, display_text(group), source=SOURCE))
        elif not placements.is_from(draft, SOURCE, id):
            log.warning("The department %r is not of the source oidc, so %r is left out.", id, user)
    placements.place_user(draft, SOURCE, user, dict.fromkeys(wanted))
