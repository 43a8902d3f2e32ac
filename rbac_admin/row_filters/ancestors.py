"""What the host's rows are inside. Nothing is copied: it is read from their own foreign keys."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import sqlalchemy as sa
from flask import has_request_context, request
from sqlalchemy import Connection, event
from sqlalchemy.orm import InstanceState
from sqlalchemy.orm.attributes import instance_state

from rbac_admin.engine.check_arguments import MISSING, OtherSpelling, as_text, field_of, too_deep
from rbac_admin.engine.domains import Ancestry, Domains
from rbac_admin.engine.nesting import MAX_DEPTH, Nesting
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.row_filters.parents_query import Parent, ParentsQuery
from rbac_admin.row_filters.unsaved import pending_key
from rbac_admin.store.rows import batches

if TYPE_CHECKING:
    from rbac_admin.row_filters.host_ids import HostIds

_IDS_A_QUERY = 10_000
_MOST_KEPT = 200_000
_ON_REQUEST = "rbac_ancestors"
_NONE = frozenset[str]()
_is_unstorable = re.compile(r"[\x00\ud800-\udfff]").search


class Row(NamedTuple):
    """A row as a check names it."""

    # As resource:id, the way that its model spells it.
    thing: str
    other_spelling: str | None = None
    # What it says of itself. These two count only if it is not stored.
    parents: tuple["Row", ...] = ()
    unread: frozenset[str] = _NONE
    doubtful: frozenset[str] = _NONE


@dataclass
class _Kept:
    owner: "Ancestors"
    # None for a row that is not there.
    parents: dict[str, list[Row] | None] = field(default_factory=dict)
    # Of the rows that were asked about by their id alone, in the usual spelling.
    domains: dict[tuple[Nesting, str], Domains] = field(default_factory=dict)
    depth: int = MAX_DEPTH
    connection: Connection | None = None

    def clear(self) -> None:
        self.parents, self.domains = {}, {}


_held: ContextVar[_Kept | None] = ContextVar("rbac_admin.ancestors", default=None)


class Ancestors:
    def __init__(self, host: "HostIds") -> None:
        self._host = host
        self._queries: dict[tuple[str, ...], ParentsQuery] = {}

    @contextmanager
    def remembering(self) -> Iterator[None]:
        """Keep what is read until the block ends, as a request does."""
        token = _held.set(self._kept())
        try:
            yield
        finally:
            _held.reset(token)

    def _kept(self) -> _Kept:
        kept = _current()
        if kept is None or kept.owner is not self:
            kept = _Kept(self)
            if has_request_context():
                setattr(request, _ON_REQUEST, kept)
        return kept

    def named(self, nesting: Nesting, resource: str, id: Any, by: Exposed | None = None) -> Row:
        """The row with this id. ``by`` spells it, where the resource has no model of its own."""
        id = as_text(int(id) if isinstance(id, float) and id.is_integer() else id)
        model = self._host.exposed.get(resource) or by
        read = self._host.spelling(model, id) if model else id
        if not isinstance(read, OtherSpelling):
            return Row(f"{resource}:{id}")
        # A view may load the row 7 for 7abc, so whatever could be above that one is uncertain.
        doubtful = nesting.above[resource] | {resource} if read.lookalikes else _NONE
        return Row(f"{resource}:{read.usual()}", f"{resource}:{id}", doubtful=doubtful)

    def described(
        self, nesting: Nesting, resource: str, obj: Any, below: tuple[int, ...] = ()
    ) -> Row:
        """The row that a check's object is: a bare id, a mapping or an instance."""
        model = self._host.exposed.get(resource)
        state = sa.inspect(obj) if model and isinstance(obj, model.model) else None
        if model and state and state.has_identity:
            return Row(f"{resource}:{model.id_of(obj)}")
        own = MISSING if state else field_of(obj, "id")
        own = field_of(obj, model.id_name) if model and own is MISSING else own
        row = Row(f"{resource}:", doubtful=frozenset([resource] if own is MISSING else []))
        if own is not MISSING and own is not None:
            row = self.named(nesting, resource, own)
        if model is None or id(obj) in below:
            return row
        parents, unread = [], set[str]()
        for name, attribute in model.within:
            key = pending_key(state, model.column_behind(attribute)) if state else MISSING
            key = field_of(obj, attribute) if key is MISSING else key
            if isinstance(key, InstanceState):
                parents.append(self.described(nesting, name, key.obj(), (*below, id(obj))))
            elif key is not MISSING and key is not None:
                by_key = replace(model, name=name, id_name=attribute)
                parents.append(self.named(nesting, name, key, by_key))
            elif key is MISSING and row.thing == f"{resource}:":
                unread |= nesting.above[name] | {name}
        return row._replace(parents=tuple(parents), unread=frozenset(unread))

    def of(self, nesting: Nesting, rows: Sequence[Row]) -> list[Ancestry]:
        """Each row's ancestry. All that is not known yet is read in one query."""
        kept = self._kept()
        if len(kept.parents) > _MOST_KEPT:
            kept.clear()
        self._read(nesting, kept, rows)
        found = [self._ancestry(nesting, kept, row) for row in rows]
        for row, ancestry in zip(rows, found, strict=True):
            if row == Row(row.thing) and row.thing in kept.parents:
                kept.domains[nesting, row.thing] = Domains("", "", ancestry.way, ancestry.unread)
        return found

    def thing(self, resource: str, obj: Any) -> str | None:
        """The object as ``resource:id``, where that is quick to tell and is all that matters."""
        if type(obj) is int or type(obj) is str:
            return f"{resource}:{obj}"
        if (model := self._host.exposed.get(resource)) is None:
            id = obj.get("id") if type(obj) is dict else None
            return f"{resource}:{id}" if type(id) is int or type(id) is str else None
        is_stored = isinstance(obj, model.model) and instance_state(obj).has_identity
        return f"{resource}:{model.id_of(obj)}" if is_stored else None

    def known(self, nesting: Nesting, thing: str) -> Domains | None:
        """The domains of a check that names only this row, if they were read already."""
        kept = _current()
        return kept.domains.get((nesting, thing)) if kept and kept.owner is self else None

    def _ancestry(self, nesting: Nesting, kept: _Kept, start: Row) -> Ancestry:
        way: dict[str, str | None] = {}
        unread = doubtful = _NONE
        level: list[tuple[Row, str | None]] = [(start, None)]
        for _level in range(kept.depth + 1):
            above: list[tuple[Row, str | None]] = []
            for row, below in level:
                is_new = row.thing not in way
                way.setdefault(row.thing, below)
                way.setdefault(row.other_spelling or row.thing, below)
                resource, stored = row.thing.partition(":")[0], kept.parents.get(row.thing)
                if resource not in self._host.exposed:
                    unread |= nesting.above[resource]
                elif stored is None:
                    unread |= row.unread
                doubtful |= row.doubtful
                parents = row.parents if stored is None else stored if is_new else ()
                above += ((parent, row.thing) for parent in parents)
            if not (level := above):
                return Ancestry(way, unread, doubtful)
        kept.clear()  # The database may have stopped short, so some rows there lack parents.
        raise too_deep(kept.depth)

    def _read(self, nesting: Nesting, kept: _Kept, rows: Sequence[Row]) -> None:
        exposed, wanted, pending = self._host.exposed, dict[str, list[str]](), list(rows)
        for row in pending:
            pending += row.parents
            resource, _colon, id = row.thing.partition(":")
            readable = resource in exposed and resource in nesting.parents
            if readable and id and row.thing not in kept.parents and not _is_unstorable(id):
                wanted.setdefault(resource, []).append(id)
        for some in batches(((r, id) for r, ids in wanted.items() for id in ids), _IDS_A_QUERY):
            ids = {name: [id for resource, id in some if resource == name] for name in wanted}
            found: dict[str, list[Parent]] = {}
            with self._host.reading() as session:
                # Asking for the connection flushes nothing.
                kept.connection = session.connection({"mapper": exposed[some[0][0]].model})
                _listen(kept.connection)
                query = self._query(nesting, wanted, kept.connection)
                found, depth = query.read(kept.connection, ids)
                kept.depth = min(kept.depth, depth)
            kept.parents |= {f"{resource}:{id}": None for resource, id in some}
            for thing, parents in found.items():
                kept.parents[thing] = [Row(f"{r}:{id}", f"{r}:{key}") for r, id, key in parents]

    def _query(
        self, nesting: Nesting, starts: Iterable[str], connection: Connection
    ) -> ParentsQuery:
        exposed = self._host.exposed
        reached = set(starts).union(*(nesting.above[name] for name in starts)) & exposed.keys()
        lax = self._host.lax(reached)
        names = tuple(sorted(name for name in reached if exposed[name].within or name in lax))
        if names not in self._queries:
            models = [exposed[name] for name in names]
            self._queries[names] = ParentsQuery(models, lax, connection.dialect)
        return self._queries[names]


def _current() -> _Kept | None:
    try:
        return _held.get() or getattr(request, _ON_REQUEST, None)
    except RuntimeError:  # There is no request.
        return None


def forget(*_event: object) -> None:
    if kept := _current():
        kept.clear()


def _listen(connection: Connection) -> None:
    if not event.contains(connection.engine, "commit", forget):
        event.listen(connection.engine, "after_cursor_execute", _after_statement)
        event.listen(connection.engine, "rollback", _after_rollback)
        event.listen(connection.engine, "rollback_savepoint", _after_rollback)
        event.listen(connection.engine, "commit", forget)


def _after_statement(
    _connection: object, _cursor: object, _sql: str, _values: object, context: Any, _many: bool
) -> None:
    """Whatever is not known to be a query may have moved a row."""
    if not getattr(getattr(context, "invoked_statement", None), "is_select", False):
        forget()


def _after_rollback(connection: Connection, *_savepoint: object) -> None:
    if (kept := _current()) and kept.connection is connection:
        kept.clear()
