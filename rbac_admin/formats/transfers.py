"""A policy file from its bytes to a finished change, and the totals of any change."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from rbac_admin.changes.document import Document, stated_records
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sentences import describe_record, some_of
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import quoted
from rbac_admin.engine.records import Delta, Record, User
from rbac_admin.formats.policy_file import read_policy
from rbac_admin.formats.policy_twins import settle_twins
from rbac_admin.formats.spellings import IfSimilar, as_typed, spelt_out
from rbac_admin.store.jobs import Progress
from rbac_admin.store.kinds import KINDS
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import Settings

_ACTIONS = ("removed", "changed", "added")
_MAX_DESCRIBED = 200


class Remarks(NamedTuple):
    # How the file was understood.
    notes: list[str]
    # What deserves a second look.
    warnings: list[str]
    # What a policy file lacks, and pruning would have removed.
    kept: Sequence[Record] = ()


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
    keep_users: bool = False,
    encoding: str | None = None,
    similar_ids: IfSimilar | None = None,
    on_save: Callable[[Connection], object] | None = None,
) -> Remarks:
    """Carry out a change that has not been entered yet."""
    progress(_("Reading the file"))
    document = read_policy(data, settings, encoding=encoding)
    with document.locating(), change:
        progress(_("Comparing with the policy"))
        if on_save:
            change.on_save(on_save)
        settle_twins(document, change.base, similar_ids, prune=prune)
        before = Draft(change.base, settings.max_change_records)
        before.check_size(stated_records(document))
        parsed = Document(document, keep_users=keep_users)
        change.edit(partial(parsed.apply, prune=prune))
        kept = [] if prune else parsed.lacking(before)
        progress(_("Checking the change as a whole"))
    return Remarks(document.source.notes(), [*change.warnings, *odd_ids(change.diff)], kept)


def odd_ids(diff: Iterable[Delta]) -> list[str]:
    """A warning for new ids that nobody would type, which an app's checks are likely to miss."""
    added = (d.after.id for d in diff if isinstance(d.after, User) and not d.before)
    if not (odd := [quoted(spelt_out(id)) for id in added if id != as_typed(id)]):
        return []
    message = _(
        "These new ids have an unusual space or accent, so they may not match the app's: %(ids)s.",
        ids=some_of(odd),
    )
    return [message]


def described(records: Sequence[Record]) -> list[str]:
    """For a list that shows only its start: the rest are left blank, to be counted."""
    return [describe_record(r) if at < _MAX_DESCRIBED else "" for at, r in enumerate(records)]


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
