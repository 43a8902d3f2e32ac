"""Undoing a change by making its inverse."""

from collections.abc import Sequence

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.references import is_bare_user, names_in, referrers
from rbac_admin.changes.sentences import When, describe, in_utc
from rbac_admin.engine.keys import CREATE_RBAC, DELETE_RBAC, UPDATE_RBAC, holder_name
from rbac_admin.engine.records import Delta, Record, User, owner_of
from rbac_admin.queries import tenants
from rbac_admin.store import audit_log, tables
from rbac_admin.store.kinds import kind_of
from rbac_admin.support.errors import ConflictError, InvalidChange
from rbac_admin.support.i18n import _

_SHOWN_CONFLICTS = 5


def reverse(draft: Draft, revision: int, when: When = in_utc) -> None:
    """``when`` words the times in a refusal."""
    with draft.base.reader.database.reading() as connection:
        known = isinstance(revision, int) and 0 < revision <= draft.base.revision
        deltas: list[Delta] = []
        if known and (entry := audit_log.read_entry(connection, revision)):
            if not entry.size:
                raise InvalidChange(
                    _("Entry %(n)s changed no record, so there is nothing to undo.", n=revision)
                )
            draft.check_size(entry.size)
            deltas = audit_log.read_deltas(connection, tables.deltas.c.revision == revision)
    if not deltas or any(_is_of_a_former(draft, t, revision, deltas) for t in draft.tenants):
        raise InvalidChange(_("There is no change %(n)s.", n=revision))
    draft.preload_users(filter(None, (owner_of(delta.record) for delta in deltas)))
    draft.preload_delegations(delta.record for delta in deltas)
    since = [Delta(delta.after, draft.current(delta.record)) for delta in deltas]
    if conflicts := [delta for delta in since if delta.before != delta.after]:
        draft.asked += (delta.record for delta in conflicts)
        edits = [describe(delta, when) for delta in conflicts[:_SHOWN_CONFLICTS]]
        edits += ["…"] if conflicts[_SHOWN_CONFLICTS:] else []
        listed = _("; ").join(edits)
        raise ConflictError(
            _(
                "Change %(n)s cannot be undone, because later changes touched the same records: "
                "%(edits)s.",
                n=revision,
                edits=listed,
            )
        )
    for delta in deltas:
        if delta.before:
            draft.put(delta.before)
        else:
            draft.delete(delta.record)
    draft.needs.update(_needs([delta.inverse() for delta in deltas]))
    draft.undoes = revision
    _keep_users_in_use(draft, deltas)


def _is_of_a_former(draft: Draft, tenant: str, revision: int, deltas: Sequence[Delta]) -> bool:
    """Whether the change was made for a deleted tenant, whose id this one has."""
    is_older = revision <= tenants.last_ended(draft.base, tenant)
    return is_older and any(tenants.belongs_to(draft.base, d.record, tenant) for d in deltas)


def _is_named(record: Record) -> bool:
    return kind_of(record).is_named and not kind_of(record).by_update


def _exists(record: Record | None) -> bool:
    return record is not None and not getattr(record, "deleted", False)


def _needs(inverse: Sequence[Delta]) -> set[str]:
    # A bare user record comes and goes with the rules that name it, as it did the first time.
    named = {(kind.KIND, name) for delta in inverse for kind, name in names_in(delta.record)}
    needs = {UPDATE_RBAC}
    for delta in inverse:
        record = delta.record
        if is_bare_user(record) and delta.action != "changed" and record.identity in named:
            continue
        if _is_named(record) and _exists(delta.before) != _exists(delta.after):
            needs.add(CREATE_RBAC if _exists(delta.after) else DELETE_RBAC)
    return needs


def _keep_users_in_use(draft: Draft, deltas: Sequence[Delta]) -> None:
    """A bare record that the change created in passing stays, if later changes build on it."""
    bare = {
        holder_name(d.record.target) for d in deltas if d.before is None and is_bare_user(d.record)
    }
    for reference, record in list(referrers(draft, User, bare)):
        draft.put(User(getattr(record, reference.field).removeprefix(reference.prefix)))
