"""Which exposed rows a DELETE is about to take, itself or by the database's ON DELETE CASCADE."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy import Column, ColumnElement, Connection, ForeignKeyConstraint, Select, select
from sqlalchemy.exc import NoReferenceError

from rbac_admin.engine.check_arguments import as_text
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.store.columns import is_mysql
from rbac_admin.store.rows import batches


class Doomed(NamedTuple):
    """A row that may yet survive: SQLite, for one, cascades only if it was told to."""

    thing: str
    connection: Connection
    column: ColumnElement[Any]
    id: object


class Cascades:
    def __init__(self, exposed: Iterable[Exposed]) -> None:
        self._ids: dict[Any, list[tuple[str, ColumnElement[Any]]]] = {}
        for one in exposed:
            for column in one.id_property().columns:
                # A column_property may join the parts of a composite key.
                table = (
                    column.table
                    if isinstance(column, Column)
                    else sa.inspect(one.model).local_table
                )
                self._ids.setdefault(table, []).append((one.name, column))
        # For each table, the foreign keys by which its rows take others towards an exposed table.
        self._keys: dict[Any, list[ForeignKeyConstraint]] = {}
        tables = list(self._ids)
        for table in tables:
            for key in table.foreign_key_constraints:
                if (key.ondelete or "").upper() == "CASCADE":
                    with suppress(NoReferenceError):
                        self._keys.setdefault(key.referred_table, []).append(key)
                        tables += [key.referred_table] * (key.referred_table not in tables)

    def start_at(self, table: object) -> bool:
        return table in self._keys

    def concern(self, table: object) -> bool:
        return table in self._keys or table in self._ids

    def doomed(
        self,
        connection: Connection,
        table: Any,
        where: ColumnElement[bool],
        parameters: Mapping[str, Any] | None = None,
    ) -> Iterator[Doomed]:
        queue = [(table, where, parameters)]
        followed: dict[ForeignKeyConstraint, set[Any]] = {}
        while queue:
            table, where, parameters = queue.pop()
            for resource, column in self._ids.get(table, ()):
                for (id,) in _latest(connection, select(column).where(where), parameters):
                    yield Doomed(f"{resource}:{as_text(id)}", connection, column, id)
            for key in self._keys.get(table, ()):
                referred = select(*(part.column for part in key.elements)).where(where)
                seen = followed.setdefault(key, set())
                new = set(map(tuple, _latest(connection, referred, parameters))) - seen
                seen |= new
                referring = sa.tuple_(*(part.parent for part in key.elements))
                queue += [(key.table, referring.in_(some), None) for some in batches(new)]


def really_gone(rows: Iterable[Doomed]) -> set[str]:
    by_column: dict[tuple[Connection, ColumnElement[Any]], list[Doomed]] = {}
    for row in rows:
        by_column.setdefault((row.connection, row.column), []).append(row)
    gone: set[str] = set()
    for (connection, column), same in by_column.items():
        for some in batches(same):
            query = select(column).where(column.in_([row.id for row in some]))
            left = {as_text(id) for (id,) in _latest(connection, query)}
            gone.update(row.thing for row in some if as_text(row.id) not in left)
    return gone


def _latest(
    connection: Connection, query: Select[Any], parameters: Mapping[str, Any] | None = None
) -> Sequence[Any]:
    """MySQL's DELETE sees rows that are newer than the snapshot, as only a locking read does."""
    if is_mysql(connection.dialect):
        query = query.with_for_update()
    return connection.execute(query, parameters).all()
