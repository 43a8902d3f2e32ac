"""Saving one request: its rows and its change to the policy, together or not at all."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from scim2_models import ConflictException

from rbac_admin.changes import placements
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.records import Department, Membership, User
from rbac_admin.features.directory.reconcile import Reconciliation
from rbac_admin.features.directory.scim import rows
from rbac_admin.features.directory.scim.members import Members
from rbac_admin.features.directory.scim.rows import Document, Edit
from rbac_admin.features.directory.scim.tables import PREFIX, SOURCE
from rbac_admin.features.directory.source import Absence, Findings, Person, Unit
from rbac_admin.installation import Installation
from rbac_admin.store import audit_log
from rbac_admin.support.errors import Unavailable

REASON = "SCIM provisioning"
_ATTEMPTS = 10

log = logging.getLogger("rbac_admin.directory")

# Reads the resource as it is now, and says what the request makes of it and of its members.
Plan = Callable[[], tuple[Edit, Members]]


def save(installation: Installation, plan: Plan) -> Edit:
    """Carry out a plan. It runs again, under the write lock, if another writer comes first.

    The policy is updated even if the SCIM rows already match. So a repeated request corrects local
    edits, and otherwise writes nothing.
    """
    for _attempt in range(_ATTEMPTS):
        with suppress(rows.Overtaken):
            return _Attempt(installation, plan).save()
    raise Unavailable("Other requests keep changing this resource. Try again shortly.")


class _Attempt:
    _edit: Edit

    def __init__(self, installation: Installation, plan: Plan) -> None:
        self._installation = installation
        self._plan = plan

    def save(self) -> Edit:
        installation = self._installation
        with installation.change(None, REASON, door="sync") as change:
            change.edit(self._step)
            change.on_save(lambda connection: rows.write(connection, self._edit))
        for warning in change.suspended.values():
            log.warning("%s", warning)
        if change.revision is not None or self._edit.is_empty:
            return self._edit
        # The edit, such as a new job title, leaves the policy alone. Recheck that under the lock.
        with installation.database.transaction() as connection:
            audit_log.lock_head(connection)
            draft = Draft(installation.store.latest())
            self._step(draft)
            if draft.deltas():
                raise rows.Overtaken
            if not self._edit.is_empty:
                rows.write(connection, self._edit)
        return self._edit

    def _step(self, draft: Draft) -> None:
        edit, members = self._plan()
        self._edit, id = edit, PREFIX + edit.id
        record = draft.get(User, id) if edit.kind == "User" else draft.get(Department, id)
        if record and record.source != SOURCE and edit.document is not None:
            # Success would tell the provider that a leaver is out, when they are not.
            raise ConflictException(detail=f"An administrator has taken over {id}.")
        if edit.kind == "User":
            self._put_user(draft, edit)
        else:
            _put_group(draft, edit, members)

    def _put_user(self, draft: Draft, edit: Edit) -> None:
        id = PREFIX + edit.id
        found: Person | Absence = Absence.GONE
        if edit.document is not None:
            with self._installation.database.reading() as connection:
                groups = rows.groups_of(connection, [edit.id])[edit.id]
            found = _person(edit, edit.document, dict.fromkeys(PREFIX + one for one in groups))
        # We make the ids and never reuse one, so an id is its own proof of identity.
        Reconciliation(draft, SOURCE, Findings(people={id: found}), {id: edit.id}).apply()


def _put_group(draft: Draft, edit: Edit, members: Members) -> None:
    id = PREFIX + edit.id
    found = Absence.GONE if edit.document is None else Unit(edit.document["displayName"], None)
    department = draft.get(Department, id)
    # Reconciling reads every department, which a change of members has no need of.
    if not (department and isinstance(found, Unit) and department.name == found.name):
        Reconciliation(draft, SOURCE, Findings(departments={id: found}), {}).apply()
    if edit.document is None:
        return
    wanted = {PREFIX + user: entry is not None for user, entry in members.named.items()}
    if members.complete:
        wanted = {held.user: False for held in draft.find(Membership, "department", [id])} | wanted
    placements.place_members(draft, id, wanted)


def _person(edit: Edit, user: Document, departments: Mapping[str, None]) -> Person:
    name = user.get("name", {})
    in_full = " ".join(filter(None, (name.get("givenName"), name.get("familyName"))))
    return Person(
        name=user.get("displayName") or name.get("formatted") or in_full or user["userName"],
        departments=departments,
        email=_preferred(user.get("emails", [])),
        phone=_preferred(user.get("phoneNumbers", [])),
        avatar=_preferred(user.get("photos", [])),
        suspended=not edit.active,
        identity=edit.id,
    )


def _preferred(entries: list[dict[str, Any]]) -> str | None:
    """The primary value, or else the one for work, or else the first."""
    ranked = sorted(
        (entry for entry in entries if entry and entry.get("value")),
        key=lambda entry: (not entry.get("primary"), entry.get("type", "").lower() != "work"),
    )
    return ranked[0]["value"] if ranked else None
