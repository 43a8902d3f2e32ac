"""Finding renames in the audit log, which holds each as removals and additions.

A record was renamed if it went, and all that named it came back the same under one other name.
Anything less is not called a rename, so that the word never hides a change of access.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection, Select, exists, select

from rbac_admin.engine.keys import split_holder
from rbac_admin.engine.records import Delta, Group, Permission, Record, Role, Scope
from rbac_admin.store import tables
from rbac_admin.store.audit_log import to_delta
from rbac_admin.store.kinds import kind_of

_deltas = tables.deltas.c
_KINDS = (Role.KIND, Permission.KIND, Group.KIND, Scope.KIND)
# A larger entry is judged by its start.
_MOST_READ = 5000
_NEWEST = 2**62


class Renaming(NamedTuple):
    """What one entry renamed."""

    # Old target to new, such as role:clerk to role:cashier.
    names: dict[str, str]
    # How many of its deltas that accounts for.
    size: int
    # What else it did.
    rest: list[Delta]


class Span(NamedTuple):
    """A target, and the revisions in which something went by it."""

    target: str
    first: int = 0
    last: int = _NEWEST


def renamings(connection: Connection, revisions: Collection[int]) -> dict[int, Renaming]:
    """Those of the entries that renamed something, by revision."""
    removing = list(connection.scalars(_removing(_KINDS).where(_deltas.revision.in_(revisions))))
    if not removing:
        return {}
    query = (
        select(_deltas.revision, _deltas.kind, _deltas.old_record, _deltas.new_record)
        .where(_deltas.revision.in_(removing), _deltas.position <= _MOST_READ)
        .order_by(_deltas.revision, _deltas.position)
    )
    found = {}
    for revision, rows in groupby(connection.execute(query), lambda row: row.revision):
        deltas = [to_delta(*row[1:]) for row in rows]
        is_cut = len(deltas) > _MOST_READ
        if is_cut and deltas[-1].after is None:
            deltas.pop()  # Its addition comes next, and was not read.
        renaming = _renaming(deltas)
        if renaming.names and not (is_cut and renaming.rest):
            found[revision] = renaming
    return found


def former_names(connection: Connection, target: str) -> tuple[Span, ...]:
    """What the target was called before, newest first."""
    kind, _name = split_holder(target)
    if kind not in _KINDS:
        return ()
    spans = [Span(target)]
    while found := _last_rename(connection, kind, spans[-1]):
        revision, names = found
        name, _first, last = spans.pop()
        old = next((old for old, new in names.items() if new == name), None)
        # Until then, the name was another record's.
        spans.append(Span(name, revision + 1, last))
        if old is None:
            break
        spans.append(Span(old, last=revision))
    return tuple(spans[1:])


def _last_rename(
    connection: Connection, kind: str, span: Span
) -> tuple[int, dict[str, str]] | None:
    """The newest entry before the span's last that gave its name to a record, or took it away."""
    other = tables.deltas.alias().c
    as_target, as_related = (
        exists().where(end == span.target, other.revision == _deltas.revision)
        for end in (other.target, other.related)
    )
    query = _removing([kind]).where(_deltas.revision < span.last, as_target | as_related)
    found = renamings(connection, connection.scalars(query).all())
    for revision in sorted(found, reverse=True):
        names = found[revision].names
        if span.target in (*names, *names.values()):
            return revision, names
    return None


def _removing(kinds: Collection[str]) -> Select[Any]:
    removals = _deltas.kind.in_(kinds), _deltas.new_record.is_(None)
    return select(_deltas.revision).where(*removals).distinct()


def _renaming(deltas: Sequence[Delta]) -> Renaming:
    named = [delta for delta in deltas if delta.kind in _KINDS]
    removed = {d.record.target: d for d in named if d.after is None}
    added = {d.record.target: d for d in named if d.before is None}
    before, after = _mentions(deltas, "before"), _mentions(deltas, "after")
    # A permission can be renamed to a key that exists, which is then not among the added.
    keys = [target for target in after if split_holder(target)[0] == Permission.KIND]
    olds, news = _alike(removed, before), _alike({*added, *keys}, after)
    names: dict[str, str] = {}
    explained: set[Delta] = set()
    edits: list[Delta] = []
    for likeness, (old, *others) in olds.items():
        if others or len(news[likeness]) != 1:
            continue
        (new,) = news[likeness]
        record = removed[old].record
        moved = replace(record, **{record.IDENTIFIED_BY[0]: split_holder(new)[1]})
        became = added[new].record if new in added else moved
        # With nothing that names it, only its own fields can show that it is the same record.
        is_telling = getattr(record, "description", "") or len(deltas) == 2
        if not (before[old] or (moved == became and is_telling)):
            continue
        names[old] = new
        explained.update(before[old].values(), after[new].values())
        explained.update(filter(None, (removed[old], added.get(new))))
        edits += [Delta(moved, became)] if moved != became else []
    rest = [*edits, *(delta for delta in deltas if delta not in explained)]
    return Renaming(names, len(deltas) - len(rest), rest)


_Mentions = defaultdict[str, dict[Record, Delta]]


def _mentions(deltas: Sequence[Delta], side: str) -> _Mentions:
    """For each target, the records on that side that name it, with the name left out."""
    found: _Mentions = defaultdict(dict)
    for delta in deltas:
        if record := getattr(delta, side):
            for target, blanked in _without_each_name(record):
                found[target][blanked] = delta
    return found


def _without_each_name(record: Record) -> Iterator[tuple[str, Record]]:
    blanks: defaultdict[str, dict[str, object]] = defaultdict(dict)
    for field, named, prefix, listed in kind_of(record).references:
        value = getattr(record, field)
        for name in value if listed else [value]:
            if named.KIND in _KINDS and name and name.startswith(prefix):
                blank = tuple(other for other in value if other != name) if listed else prefix
                blanks[f"{named.KIND}:{name.removeprefix(prefix)}"][field] = blank
    return ((target, replace(record, **fields)) for target, fields in blanks.items())


def _alike(targets: Collection[str], mentions: _Mentions) -> defaultdict[object, list[str]]:
    """The targets, grouped by their kind and by what names them."""
    groups: defaultdict[object, list[str]] = defaultdict(list)
    for target in targets:
        groups[split_holder(target)[0], frozenset(mentions[target])].append(target)
    return groups
