"""A file from its bytes to a finished change. The commands and the page both come through here."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from rbac_admin.bulk import collector_paused
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.records import RECORD_TYPES, Delta
from rbac_admin.formats.columns import Reading
from rbac_admin.formats.people_file import read_people
from rbac_admin.formats.people_import import import_people
from rbac_admin.formats.people_options import PeopleOptions
from rbac_admin.formats.policy_file import read_policy
from rbac_admin.formats.switches import Switches
from rbac_admin.i18n import N_, _
from rbac_admin.settings import Settings
from rbac_admin.store.jobs import Progress

_KINDS = {
    "system": N_("Systems"),
    "resource": N_("Resources"),
    "permission": N_("Permissions"),
    "group": N_("Permission groups"),
    "role": N_("Roles"),
    "department": N_("Departments"),
    "user": N_("Users"),
    "scope": N_("Scopes"),
    "inheritance": N_("Inherited roles"),
    "group_use": N_("Uses of groups"),
    "membership": N_("Places in departments"),
    "assignment": N_("Role assignments"),
    "rule": N_("Rules"),
    "ownership": N_("Owners"),
    "eligibility": N_("Who may ask for a role"),
    "separation": N_("Separations of duties"),
    "exemption": N_("Exemptions"),
}
_ACTIONS = ("removed", "changed", "added")


class Remarks(NamedTuple):
    # How the file was understood.
    notes: list[str]
    # What deserves a second look.
    warnings: list[str]
    switches: Switches | None = None


class Tally(NamedTuple):
    kind: str
    added: int
    changed: int
    removed: int


def apply_policy_file(
    change: Transaction,
    data: bytes,
    settings: Settings,
    progress: Progress,
    *,
    prune: bool = False,
    encoding: str | None = None,
) -> Remarks:
    """Carry out a change that has not been entered yet."""
    progress(_("Reading the file"))
    document = read_policy(data, settings, encoding=encoding)
    with document.locating(), change:
        progress(_("Comparing with the policy"))
        change.apply(document, prune=prune)
        progress(_("Checking the change as a whole"))
    return Remarks(document.source.notes(), change.warnings)


@collector_paused()
def apply_people_file(
    change: Transaction,
    data: bytes,
    settings: Settings,
    progress: Progress,
    options: PeopleOptions,
    *,
    reading: Reading | None = None,
    confirm: Callable[[Switches], None] | None = None,
) -> Remarks:
    """Carry out a change that has not been entered yet.

    ``reading`` is filled in even if the file is refused. ``confirm`` is called before an import
    with concerns is saved, and stops it by raising.
    """
    file = read_people(data, settings, options, progress, reading)
    with change:
        imported = import_people(change, file, progress)
        if confirm and imported.switches.concerns:
            confirm(imported.switches)
        progress(_("Checking the change as a whole"))
    return Remarks(file.notes, [*change.warnings, *imported.warnings], imported.switches)


def _action(delta: Delta) -> str:
    before, after = delta.before, delta.after
    if before is None:
        return "added"
    # A removed user keeps a record.
    removed = getattr(after, "deleted", False) > getattr(before, "deleted", False)
    return "removed" if removed or after is None else "changed"


def tally(diff: Iterable[Delta]) -> list[Tally]:
    counts = Counter((delta.record.KIND, _action(delta)) for delta in diff)
    rows = [
        Tally(_(_KINDS[kind]), *(counts[kind, action] for action in reversed(_ACTIONS)))
        for kind in RECORD_TYPES
    ]
    return [row for row in rows if any(row[1:])]


def losses_first(diff: Iterable[Delta]) -> list[Delta]:
    """So that a list which is cut short does not hide a removal behind a thousand additions."""
    return sorted(diff, key=lambda delta: _ACTIONS.index(_action(delta)))
