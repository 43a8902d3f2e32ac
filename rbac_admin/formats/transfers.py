"""A policy file from its bytes to a finished change, and the totals of any change."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.records import Delta
from rbac_admin.formats.policy_file import read_policy
from rbac_admin.store.jobs import Progress
from rbac_admin.store.kinds import KINDS
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import Settings

_ACTIONS = ("removed", "changed", "added")


class Remarks(NamedTuple):
    # How the file was understood.
    notes: list[str]
    # What deserves a second look.
    warnings: list[str]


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
        Tally(_(kind.label), *(counts[name, action] for action in reversed(_ACTIONS)))
        for name, kind in KINDS.items()
    ]
    return [row for row in rows if any(row[1:])]


def losses_first(diff: Iterable[Delta]) -> list[Delta]:
    """So that a list which is cut short does not hide a removal behind a thousand additions."""
    return sorted(diff, key=lambda delta: _ACTIONS.index(_action(delta)))
