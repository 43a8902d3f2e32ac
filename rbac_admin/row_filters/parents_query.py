"""One query for the stored parents of some rows, and for theirs, however far up they go."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import (
    CTE,
    BigInteger,
    ColumnElement,
    Connection,
    Dialect,
    Select,
    bindparam,
    case,
    func,
    literal_column,
    select,
    true,
)

from rbac_admin.engine.check_arguments import as_text
from rbac_admin.engine.nesting import MAX_DEPTH
from rbac_admin.row_filters.column_types import storage_of
from rbac_admin.row_filters.exact_match import Untyped
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.row_filters.hierarchy import Rows, numbers, only_at, rows_of

# A parent's resource, its id, and that id as its child spells it.
Parent = tuple[str, str, str]


class ParentsQuery:
    """Each row of the walk has a column of ids for each model, and an id in one of them."""

    def __init__(self, models: Sequence[Exposed], lax: Collection[str], dialect: Dialect) -> None:
        """``lax`` has the resources whose keys the database may compare loosely."""
        self._models = {model.name: model for model in models}
        self._lax = lax
        self._storages = {
            name: storage_of(rows.id.type, name, dialect) for name, rows in self._tables().items()
        }
        walk = self._start().cte(recursive=True)
        if (step := self._step(walk)) is not None:
            walk = walk.union(step)  # UNION drops what was seen before, which ends a circle.
        # MariaDB ends a walk there without an error, so a longer ancestry has to be refused.
        steps = "@@max_recursive_iterations" if getattr(dialect, "is_mariadb", False) else "NULL"
        source, tables = self._joined(walk, walk)
        columns = [one.label(None) for rows in tables.values() for one in self._columns(rows)]
        self._query = select(literal_column(steps), *columns).select_from(source)

    def read(
        self, connection: Connection, ids: Mapping[str, Collection[str]]
    ) -> tuple[dict[str, list[Parent]], int]:
        """The parents of each row found, by ``resource:id``, and the depth that can be trusted."""
        values = {}
        for n, (name, storage) in enumerate(self._storages.items()):
            stored = storage.stored(ids.get(name, ()))
            # Kept as text, a UUID has the case in which it was given.
            values[f"ids_{n}"] = stored + [
                one.upper() for one in stored if storage.family == "uuid"
            ]
        found: dict[str, list[Parent]] = {}
        depth = MAX_DEPTH
        for steps, *row in connection.execute(self._query, values):
            depth = min(depth, steps - 1) if steps is not None else depth
            cells = iter(row)
            for name, model in self._models.items():
                id, parents = next(cells), []
                for parent, _attribute in model.within:
                    key = next(cells)
                    usual = next(cells) if parent in self._lax else None
                    if key is not None:
                        parents.append((parent, as_text(usual or key), as_text(key)))
                if id is not None:
                    found[f"{name}:{as_text(id)}"] = parents
        return found, depth

    def _tables(self) -> dict[str, Rows]:
        return {name: rows_of(model) for name, model in self._models.items()}

    def _start(self) -> Select[Any]:
        which, tables = numbers(len(self._models)), self._tables()
        source: Any = which
        for n, (name, rows) in enumerate(tables.items()):
            kind: Any = BigInteger if self._storages[name].family == "integer" else Untyped
            given = rows.id.in_(bindparam(f"ids_{n}", type_=kind, expanding=True))
            source = source.outerjoin(rows.table, only_at(which, n, rows) & given)
        ids = (rows.id.label(f"id_{n}") for n, rows in enumerate(tables.values()))
        return select(*ids).select_from(source)

    def _joined(self, source: Any, walk: CTE) -> tuple[Any, dict[str, Rows]]:
        tables = self._tables()
        for rows, id in zip(tables.values(), walk.c, strict=True):
            source = source.outerjoin(rows.table, rows.id == id)
        return source, tables

    def _step(self, walk: CTE) -> Select[Any] | None:
        """For each row and each link between two models, the parent by that link."""
        links = [
            (name, parent)
            for name, model in self._models.items()
            for parent, _attribute in model.within
            if parent in self._models
        ]
        if not links:
            return None
        which = numbers(len(links))
        source, children = self._joined(walk, walk)
        source, ids = source.join(which, true()), []
        for (name, rows), own in zip(self._tables().items(), walk.c, strict=True):
            keys = [
                (which.c.n == literal_column(str(n)), children[child].parents[name])
                for n, (child, parent) in enumerate(links)
                if parent == name
            ]
            # Joined even with no link to it, for a null of the very type that PostgreSQL expects.
            key = case(*keys) if keys else func.nullif(own, own)
            source = source.outerjoin(rows.table, rows.id == key)
            ids.append(rows.id)
        return select(*ids).select_from(source)

    def _columns(self, rows: Rows) -> Iterator[ColumnElement[Any]]:
        yield rows.id
        for name, key in rows.parents.items():
            yield key
            if name in self._lax:
                parent = rows_of(self._models[name])
                yield select(parent.id).where(parent.id == key).scalar_subquery()
