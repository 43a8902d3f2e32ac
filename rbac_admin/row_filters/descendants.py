"""The SQL for "this row is inside one of these domains": a walk down the host's foreign keys."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, cast

from sqlalchemy import (
    CTE,
    ColumnElement,
    FromClause,
    Select,
    and_,
    any_,
    false,
    func,
    literal_column,
    not_,
    or_,
    select,
    true,
    union,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import UserDefinedType

from rbac_admin.engine.formula import In
from rbac_admin.engine.nesting import Nesting
from rbac_admin.row_filters.conditions import column_of
from rbac_admin.row_filters.exact_match import Among
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.row_filters.hierarchy import Rows, numbers, only_at, rows_of

Test = ColumnElement[bool]


class Descent(NamedTuple):
    """The rows inside the domains of one ``within`` or ``besides`` test."""

    test: In
    # Whether the rows are wanted, and not ruled out. Only then does an index help.
    wanted: bool
    models: tuple[Exposed, ...]
    # The resources whose keys the database may compare loosely.
    lax: frozenset[str]

    def condition(self, resource: str, model: Any) -> Test:
        """For a model class, an alias of one or a table. It is false, never null, for the rest."""
        own = self._model(resource)

        def key(attribute: str) -> ColumnElement[Any]:
            if own and isinstance(model, FromClause):  # Its column may have another name.
                attribute = own.column_behind(attribute).key or attribute
            return column_of(model, attribute)

        keys = {parent: key(name) for parent, name in (own.within if own else ())}
        return self._inside(resource, key(own.id_name if own else "id"), keys)

    def _model(self, resource: str) -> Exposed | None:
        return next((model for model in self.models if model.name == resource), None)

    def _nesting(self) -> Nesting:
        return _nesting_of(tuple((model.name, model.within) for model in self.models))

    def _inside(
        self,
        resource: str,
        id: ColumnElement[Any],
        keys: Mapping[str, ColumnElement[Any]],
        walked: Collection[str] = (),
    ) -> Test:
        tests, above = list(self._named(resource, id)), self._nesting().above
        named = {one.partition(":")[0] for one in self.test.values}
        named = {self.test.field} if self.test.of == "besides" else named
        for parent, key in keys.items():
            # By the key itself, since a parent that has no row still counts.
            tests += self._named(parent, key)
            # Through its row, where that is inside another or may spell its id otherwise.
            if parent not in walked and named & (above[parent] | ({parent} & self.lax)):
                tests.append(and_(key.is_not(None), _Inside(key, parent, self)))
        return or_(false(), *tests)

    def _named(self, resource: str, column: ColumnElement[Any]) -> Iterator[Test]:
        test, prefix = self.test, f"{resource}:"
        if test.of == "besides" and test.field == resource:
            listed = Among(column, resource, test.values, indexed=False)
            yield and_(column.is_not(None), not_(listed))
        ids = [one[len(prefix) :] for one in test.values if one.startswith(prefix)]
        if test.of == "within" and ids:
            yield and_(column.is_not(None), Among(column, resource, ids, indexed=self.wanted))

    def ids(self, resource: str, *, may_stop_early: bool = False) -> Select[Any]:
        """The ids of a resource's rows that are inside."""
        above = self._nesting().above
        # The resources that can contain one another, as a folder can a folder.
        ring = sorted(one for one in above.get(resource, ()) if resource in above[one])
        if not ring:
            rows = self._rows(resource)
            return select(rows.id).where(self._inside(resource, rows.id, rows.parents))
        first = self._each(ring, None, lambda name, r: self._inside(name, r.id, r.parents, ring))
        # UNION drops what was seen before, which ends a circle.
        walk = first.cte(recursive=True, nesting=True)
        walk = walk.union(self._step(ring, walk))
        id = walk.c[ring.index(resource)]
        found = select(id).where(id.is_not(None))
        return found.where(self._or_fail(ring, walk)) if may_stop_early else found

    def _rows(self, resource: str) -> Rows:
        return rows_of(cast(Exposed, self._model(resource)))

    def _step(self, ring: list[str], walk: CTE) -> Select[Any]:
        def has_parent_there(_name: str, rows: Rows) -> Test:
            keys = (rows.parents.get(name) for name in ring)
            return or_(
                *(key == id for key, id in zip(keys, walk.c, strict=True) if key is not None)
            )

        return self._each(ring, walk, has_parent_there)

    def _each(
        self, ring: list[str], walk: CTE | None, test: Callable[[str, Rows], Test]
    ) -> Select[Any]:
        """The rows that pass the test, with a column of ids for each resource of the ring."""
        tables = {name: self._rows(name) for name in ring}
        query = select(*(rows.id.label(f"id_{n}") for n, rows in enumerate(tables.values())))
        if len(ring) == 1:
            return query.where(test(ring[0], tables[ring[0]])).correlate(None)
        which = numbers(len(ring))
        source: Any = which if walk is None else walk.join(which, true())
        for n, (name, rows) in enumerate(tables.items()):
            source = source.outerjoin(rows.table, only_at(which, n, rows) & test(name, rows))
        return query.select_from(source)

    def _or_fail(self, ring: list[str], walk: CTE) -> Test:
        """True if the walk is whole. If not, a subquery has two rows, and the statement fails."""
        further = union(select(*walk.c).correlate(None), self._step(ring, walk)).subquery()
        whole, seen = (
            select(func.count()).select_from(rows).correlate(None).scalar_subquery()
            for rows in (further, walk)
        )
        too_deep = select(numbers(2).c.n.label("the_ancestry_is_too_deep")).where(whole > seen)
        return too_deep.scalar_subquery().is_(None)


@lru_cache(maxsize=64)
def _nesting_of(within: tuple[tuple[str, tuple[tuple[str, str], ...]], ...]) -> Nesting:
    return Nesting({name: dict(parents) for name, parents in within})


class _Parent(UserDefinedType[str]):
    cache_ok = True

    def __init__(self, resource: str, descent: Descent) -> None:
        self.resource = resource
        self.descent = descent


class _Inside(FunctionElement[bool]):
    """A key names a row that is inside. Like ``Among``, it is written out only at compiling.

    So the statement is cheap to build and to find in the cache, and the ORM adapts only the key.
    """

    name = "inside"
    inherit_cache = True

    def __init__(self, key: ColumnElement[Any], resource: str, descent: Descent) -> None:
        super().__init__(key, literal_column("parent", _Parent(resource, descent)))


@compiles(_Inside)
def _compile(inside: _Inside, compiler: SQLCompiler, **options: Any) -> str:
    key, argument = inside.clauses
    parent, dialect = cast(_Parent, argument.type), compiler.dialect
    descent = parent.descent
    # MariaDB ends a long walk without an error. A row that it misses must not escape a deny.
    may_stop_early = getattr(dialect, "is_mariadb", False) and not descent.wanted
    ids = descent.ids(parent.resource, may_stop_early=may_stop_early).correlate(None)
    test: Test = key.in_(ids)
    if dialect.name == "postgresql" and descent.wanted:
        # It would read the whole table for a subquery beside an OR, but not for an array.
        test = key == any_(func.array(ids.scalar_subquery()))
    options = {**options, "within_columns_clause": False, "add_to_result_map": None}
    return f"({compiler.process(test, **options)})"
