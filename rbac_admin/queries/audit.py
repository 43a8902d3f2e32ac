"""Searching the audit log, newest first, a page at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, or_, select

from rbac_admin.engine.records import Delta
from rbac_admin.queries.renames import Span, former_names
from rbac_admin.store import facts, tables
from rbac_admin.store.audit_log import Entry, head_at, to_delta
from rbac_admin.support.acting import ACTED_AS

_changes, _deltas = tables.changes.c, tables.deltas.c
_EPOCH = datetime.fromtimestamp(0, UTC)


@dataclass(frozen=True)
class AuditFilter:
    actor: str | None = None
    by_system: bool = False
    # As a record's ``target`` or ``related``: role:editor, user:bob, permission:read:order.
    target: str | None = None
    # A record's KIND: rule, assignment, role, and so on.
    kind: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    # The target's earlier names, which count too. See ``following_renames``.
    formerly: tuple[Span, ...] = ()

    @property
    def spans(self) -> list[Span]:
        return [Span(self.target), *self.formerly] if self.target else []


def following_renames(connection: Connection, wanted: AuditFilter) -> AuditFilter:
    """The filter, widened to what happened to its target under earlier names."""
    return replace(wanted, formerly=former_names(connection, wanted.target or ""))


def find_entries(
    connection: Connection, wanted: AuditFilter, *, before: int | None = None, limit: int = 50
) -> list[Entry]:
    """``before`` is the cursor: the revision of the last entry of the page before."""
    # Dates become a range of revisions, which every index can use.
    newest = 2**62 if before is None else min(max(before, 0), 2**62) - 1
    if wanted.until:
        newest = min(newest, head_at(connection, wanted.until).revision)
    oldest = 1
    if wanted.since:
        just_before = max(wanted.since, _EPOCH) - timedelta.resolution
        oldest = head_at(connection, just_before).revision + 1
    by_whom: list[ColumnElement[bool]] = []
    if wanted.actor or wanted.by_system:
        by_whom.append(_changes.actor == (None if wanted.by_system else wanted.actor))
    where = [*by_whom, _changes.revision.between(oldest, newest)]
    if wanted.target or wanted.kind:
        touching = select(_deltas.revision).where(_deltas.revision.between(oldest, newest))
        if wanted.kind:
            touching = touching.where(_deltas.kind == wanted.kind)
        if by_whom:
            touching = touching.where(_changes.revision == _deltas.revision, *by_whom)
        touching = touching.distinct().order_by(_deltas.revision.desc()).limit(limit)
        ends = (_deltas.target, _deltas.related)
        queries = [touching.where(_names(end, span)) for end in ends for span in wanted.spans]
        revisions = {r for query in queries or [touching] for r in connection.scalars(query)}
        if wanted.target and not wanted.kind:
            revision = facts.table.c.revision
            attesting = select(revision).where(_facts_about(wanted), *where)
            attesting = attesting.where(revision == _changes.revision).distinct()
            revisions.update(connection.scalars(attesting.order_by(revision.desc()).limit(limit)))
        where = [_changes.revision.in_(sorted(revisions)[-limit:])]
    query = select(tables.changes).where(*where).order_by(_changes.revision.desc()).limit(limit)
    return [Entry(*row) for row in connection.execute(query)]


def first_deltas(
    connection: Connection, entries: Sequence[Entry], each: int
) -> dict[int, list[Delta]]:
    """The first few deltas of each entry, by revision, in one query."""
    found: dict[int, list[Delta]] = {entry.revision: [] for entry in entries}
    query = select(_deltas.revision, _deltas.kind, _deltas.old_record, _deltas.new_record)
    query = query.where(_deltas.revision.in_(found), _deltas.position < each)
    for revision, *stored in connection.execute(query.order_by(_deltas.revision, _deltas.position)):
        found[revision].append(to_delta(*stored))
    return found


def facts_in(
    connection: Connection, entries: Sequence[Entry], wanted: AuditFilter, each: int | None = None
) -> dict[int, list[facts.Fact]]:
    """The entries' wanted facts by revision, or those among the first few of each.

    A filter's ``kind`` is a record's, and so leaves out every fact but who was really there.
    """
    where: list[ColumnElement[bool]] = [facts.table.c.revision.in_([e.revision for e in entries])]
    says_who = facts.table.c.kind == ACTED_AS
    if wanted.kind or wanted.target:
        where.append(says_who if wanted.kind else says_who | _facts_about(wanted))
    where += [facts.table.c.position < each] if each else []
    return facts.read_facts(connection, *where)


def undone_by(connection: Connection, entries: Sequence[Entry]) -> dict[int, int]:
    """For each of the entries that stands undone, the revision that left it so.

    An undo can be undone in turn, so the newest of the undos that lead back to an entry decides.
    """
    undoes: dict[int, int] = {}
    asked = [entry.revision for entry in entries]
    while asked:
        query = select(_changes.revision, _changes.undoes).where(_changes.undoes.in_(asked))
        found = {row.revision: row.undoes for row in connection.execute(query)}
        asked = [revision for revision in found if revision not in undoes]
        undoes |= found
    # For each entry: that newest undo, and whether it leaves the entry undone.
    last: dict[int, tuple[int, bool]] = {}
    for undo, undone in sorted(undoes.items(), reverse=True):
        newest, is_undone = last.get(undo, (undo, False))
        last[undone] = max(last.get(undone, (0, False)), (newest, not is_undone))
    return {revision: newest for revision, (newest, is_undone) in last.items() if is_undone}


def deltas_about(
    connection: Connection, entries: Sequence[Entry], wanted: AuditFilter, each: int
) -> dict[int, list[Delta]]:
    """In one user's history, an import of thousands should show the lines about that user."""
    large = [entry.revision for entry in entries if entry.size > each]
    rows: list[Any] = []
    for end in (_deltas.target, _deltas.related):
        place = func.row_number().over(partition_by=_deltas.revision, order_by=_deltas.position)
        about = select(_deltas.revision, _deltas.position, place.label("place"))
        named = or_(*(_names(end, span) for span in wanted.spans))
        ranked = about.where(named, _deltas.revision.in_(large)).subquery()
        query = select(
            _deltas.revision, _deltas.position, _deltas.kind, _deltas.old_record, _deltas.new_record
        ).where(
            ranked.c.place <= each,
            _deltas.revision == ranked.c.revision,
            _deltas.position == ranked.c.position,
        )
        rows += connection.execute(query).all()
    found: dict[int, list[Delta]] = {}
    for revision, _position, *stored in sorted(rows, key=lambda row: (row[0], row[1])):
        found.setdefault(revision, []).append(to_delta(*stored))
    return {revision: deltas[:each] for revision, deltas in found.items()}


def deltas_from(
    connection: Connection, revision: int, wanted: AuditFilter, position: int, size: int
) -> list[tuple[int, Delta]]:
    """One entry's deltas of the wanted kind and target, from a position on, each with its own."""
    query = select(_deltas.position, _deltas.kind, _deltas.old_record, _deltas.new_record)
    query = query.where(_deltas.revision == revision, _deltas.position >= position, *_about(wanted))
    rows = connection.execute(query.order_by(_deltas.position).limit(size))
    return [(place, to_delta(*stored)) for place, *stored in rows]


class StoredDelta(NamedTuple):
    """A delta as the log holds it, with its records as JSON."""

    revision: int
    kind: str
    target: str
    old: str | None
    new: str | None


def stored_deltas(
    connection: Connection, entries: Sequence[Entry], wanted: AuditFilter, start: int, size: int
) -> list[StoredDelta]:
    """The wanted deltas among ``size`` positions of each entry, the newest entry first."""
    query = select(
        _deltas.revision, _deltas.kind, _deltas.target, _deltas.old_record, _deltas.new_record
    ).where(
        _deltas.revision.in_([entry.revision for entry in entries]),
        _deltas.position.between(start, start + size - 1),
        *_about(wanted),
    )
    rows = connection.execute(query.order_by(_deltas.revision.desc(), _deltas.position))
    return [StoredDelta(*row) for row in rows]


def _about(wanted: AuditFilter) -> list[ColumnElement[bool]]:
    where = [_deltas.kind == wanted.kind] if wanted.kind else []
    if wanted.target:
        ends = (_deltas.target, _deltas.related)
        where.append(or_(*(_names(end, span) for end in ends for span in wanted.spans)))
    return where


def _names(end: ColumnElement[str], span: Span) -> ColumnElement[bool]:
    return _within(span, _deltas.revision, end == span.target)


def _facts_about(wanted: AuditFilter) -> ColumnElement[bool]:
    revision = facts.table.c.revision
    return or_(*(_within(span, revision, facts.about(span.target)) for span in wanted.spans))


def _within(
    span: Span, revision: ColumnElement[int], about: ColumnElement[bool]
) -> ColumnElement[bool]:
    # A needless range could draw the database away from the narrower one beside it.
    return about if span == Span(span.target) else about & revision.between(span.first, span.last)
