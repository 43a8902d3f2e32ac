"""Audit entries made ready for a page: with their first deltas, and what undid them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from rbac_admin.engine.records import Delta
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.queries.audit import AuditFilter, find_entries, first_deltas
from rbac_admin.queries.holders import names_of
from rbac_admin.store import tables
from rbac_admin.store.audit_log import Entry, to_delta

PAGE_SIZE = 25
_DELTAS_EACH = 3

_changes, _deltas = tables.changes.c, tables.deltas.c


class Told(NamedTuple):
    entry: Entry
    deltas: list[Delta]
    undone_by: int | None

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
            deltas.update(_deltas_about(connection, entries, wanted.target))
        undone = undone_by(connection, entries)
    told = [Told(entry, deltas[entry.revision], undone.get(entry.revision)) for entry in entries]
    load_names(told)
    return History(told, entries[-1].revision if found[size:] else None)


def load_names(told: Sequence[Told]) -> None:
    targets = names_of("user", (target for one in told for target in one.targets))
    kit.load_users([*targets, *(one.entry.actor for one in told)])


def undone_by(connection: Connection, entries: Sequence[Entry]) -> dict[int, int]:
    query = select(_changes.undoes, _changes.revision).order_by(_changes.revision)
    rows = connection.execute(query.where(_changes.undoes.in_([e.revision for e in entries])))
    return {row.undoes: row.revision for row in rows}


def _deltas_about(
    connection: Connection, entries: Sequence[Entry], target: str
) -> dict[int, list[Delta]]:
    """In one user's history, an import of thousands should show the lines about that user."""
    large = [entry.revision for entry in entries if entry.size > _DELTAS_EACH]
    rows: list[Any] = []
    for end in (_deltas.target, _deltas.related):
        place = func.row_number().over(partition_by=_deltas.revision, order_by=_deltas.position)
        about = select(_deltas.revision, _deltas.position, place.label("place"))
        ranked = about.where(end == target, _deltas.revision.in_(large)).subquery()
        query = select(
            _deltas.revision, _deltas.position, _deltas.kind, _deltas.old_record, _deltas.new_record
        ).where(
            ranked.c.place <= _DELTAS_EACH,
            _deltas.revision == ranked.c.revision,
            _deltas.position == ranked.c.position,
        )
        rows += connection.execute(query).all()
    found: dict[int, list[Delta]] = {}
    for revision, _position, *stored in sorted(rows, key=lambda row: (row[0], row[1])):
        found.setdefault(revision, []).append(to_delta(*stored))
    return {revision: deltas[:_DELTAS_EACH] for revision, deltas in found.items()}
