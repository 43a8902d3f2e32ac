"""Audit entries made ready for a page: with their first deltas, and what undid them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from rbac_admin.changes.sentences import describe_rename
from rbac_admin.changes.wording import describe_fact, people_in
from rbac_admin.engine.keys import split_holder
from rbac_admin.engine.records import Delta
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.names import holder, shortened
from rbac_admin.queries import tenants
from rbac_admin.queries.audit import (
    AuditFilter,
    deltas_about,
    facts_in,
    find_entries,
    first_deltas,
    following_renames,
    undone_by,
)
from rbac_admin.queries.holders import names_of
from rbac_admin.queries.renames import Renaming, renamings
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.facts import Fact

PAGE_SIZE = 25
_DELTAS_EACH = 3
# A tenant has no page for one entry.
_TENANTS_EACH = 20


class Told(NamedTuple):
    entry: Entry
    deltas: list[Delta]
    undone_by: int | None
    # The entry's facts, as sentences.
    facts: Sequence[str] = ()
    renaming: Renaming = Renaming({}, 0, [])
    # On a tenant's page, where its undo is posted, if the viewer may try one.
    undo_at: str | None = None

    @property
    def renames(self) -> list[str]:
        """As sentences."""
        shown = ((_short(old), _short(new)) for old, new in self.renaming.names.items())
        return [describe_rename(old, new) for old, new in shown]

    @property
    def targets(self) -> list[str]:
        renamed = list(self.renaming.names.values())[:_DELTAS_EACH]
        return list(dict.fromkeys([*renamed, *(delta.record.target for delta in self.deltas)]))


class History(NamedTuple):
    entries: list[Told]
    # The cursor of the next page, if there is one.
    older: int | None


def _short(target: str) -> str:
    return f"{split_holder(target)[0]}:{shortened(target)}"


def cursor() -> int | None:
    try:
        return int(kit.argument("before"))
    except ValueError:
        return None


def recent(wanted: AuditFilter, *, before: int | None = None, size: int = PAGE_SIZE) -> History:
    with current().database.reading() as connection:
        wanted = following_renames(connection, wanted)
        found = find_entries(connection, wanted, before=before, limit=size + 1)
        entries = found[:size]
        deltas = first_deltas(connection, entries, _DELTAS_EACH)
        if wanted.target:
            deltas.update(deltas_about(connection, entries, wanted, _DELTAS_EACH))
        renamed = renamings(connection, [entry.revision for entry in entries])
        undone = undone_by(connection, entries)
        each = None if wanted.target else _DELTAS_EACH
        facts = facts_in(connection, entries, replace(wanted, kind=None), each)
    said = worded({revision: some[:_DELTAS_EACH] for revision, some in facts.items()})
    told = []
    for entry in entries:
        n = entry.revision
        one = Told(entry, deltas[n], undone.get(n), said.get(n, ()))
        if renaming := renamed.get(n):
            one = one._replace(renaming=renaming, deltas=_first_about(wanted, renaming.rest))
        told.append(one)
    load_names(told)
    return History(told, entries[-1].revision if found[size:] else None)


def of_tenant(tenant: str, undo_at: str | None) -> History:
    """Each entry cut down to the tenant's own records and people."""
    state = current().snapshot()
    found, older = tenants.history(state, tenant, cursor(), PAGE_SIZE)
    entries = [entry for entry, *_rest in found]
    with current().database.reading() as connection:
        renamed = renamings(connection, [entry.revision for entry in entries])
        undone = undone_by(connection, entries)
    state.preload(entry.actor for entry in entries)
    told = []
    for entry, deltas, is_whole in found:
        n = entry.revision
        is_members = entry.actor is not None and tenants.held_in(state, entry.actor, tenant)
        shown = structs.replace(
            entry,
            actor=entry.actor if is_members or entry.actor is None else "",
            reason=entry.reason if is_members and is_whole else "",
            size=len(deltas),
        )
        one = Told(
            shown, deltas[:_TENANTS_EACH], undone.get(n), undo_at=undo_at if is_whole else None
        )
        if is_whole and (renaming := renamed.get(n)):
            one = one._replace(renaming=renaming, deltas=renaming.rest[:_TENANTS_EACH])
        told.append(one)
    load_names(told)
    return History(told, older)


def _first_about(wanted: AuditFilter, deltas: list[Delta]) -> list[Delta]:
    if names := {span.target for span in wanted.spans}:
        deltas = [d for d in deltas if d.record.target in names or d.record.related in names]
    return deltas[:_DELTAS_EACH]


def worded(facts: Mapping[int, Sequence[Fact]]) -> dict[int, list[str]]:
    """Each entry's facts as the viewer reads them."""
    people = set(people_in(fact for some in facts.values() for fact in some))
    kit.load_users(people)
    names = {user: holder(f"user:{user}").label for user in people}
    return {n: [describe_fact(f, names, kit.when) for f in some] for n, some in facts.items()}


def load_names(told: Sequence[Told]) -> None:
    targets = names_of("user", (target for one in told for target in one.targets))
    kit.load_users([*targets, *(one.entry.actor for one in told)])
