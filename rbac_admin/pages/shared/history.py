"""Audit entries made ready for a page: with their first deltas, and what undid them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rbac_admin.changes.wording import describe_fact, people_in
from rbac_admin.engine.records import Delta
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.names import holder
from rbac_admin.queries.audit import (
    AuditFilter,
    deltas_about,
    facts_in,
    find_entries,
    first_deltas,
    undone_by,
)
from rbac_admin.queries.holders import names_of
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.facts import Fact

PAGE_SIZE = 25
_DELTAS_EACH = 3


class Told(NamedTuple):
    entry: Entry
    deltas: list[Delta]
    undone_by: int | None
    # The entry's facts, as sentences.
    facts: Sequence[str] = ()

    @property
    def targets(self) -> list[str]:
        return list(dict.fromkeys(delta.record.target for delta in self.deltas))


class History(NamedTuple):
    entries: list[Told]
    # The cursor of the next page, if there is one.
    older: int | None


def cursor() -> int | None:
    try:
        return int(kit.argument("before"))
    except ValueError:
        return None


def recent(wanted: AuditFilter, *, before: int | None = None, size: int = PAGE_SIZE) -> History:
    with current().database.reading() as connection:
        found = find_entries(connection, wanted, before=before, limit=size + 1)
        entries = found[:size]
        deltas = first_deltas(connection, entries, _DELTAS_EACH)
        if wanted.target:
            deltas.update(deltas_about(connection, entries, wanted.target, _DELTAS_EACH))
        undone = undone_by(connection, entries)
        each = None if wanted.target else _DELTAS_EACH
        facts = facts_in(connection, entries, AuditFilter(target=wanted.target), each)
    said = worded({revision: some[:_DELTAS_EACH] for revision, some in facts.items()})
    told = [
        Told(e, deltas[e.revision], undone.get(e.revision), said.get(e.revision, ()))
        for e in entries
    ]
    load_names(told)
    return History(told, entries[-1].revision if found[size:] else None)


def worded(facts: Mapping[int, Sequence[Fact]]) -> dict[int, list[str]]:
    """Each entry's facts as the viewer reads them."""
    people = set(people_in(fact for some in facts.values() for fact in some))
    kit.load_users(people)
    names = {user: holder(f"user:{user}").label for user in people}
    return {n: [describe_fact(f, names, kit.when) for f in some] for n, some in facts.items()}


def load_names(told: Sequence[Told]) -> None:
    targets = names_of("user", (target for one in told for target in one.targets))
    kit.load_users([*targets, *(one.entry.actor for one in told)])
