"""The SQL for "this column's text is one of these", on each database.

A database's own ``=`` may ignore case, accents or trailing spaces, and an exact comparison cannot
use the column's index. So text is tested twice: loosely for the index, then exactly.
"""

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import Any, TypeVar, cast

import msgspec
from sqlalchemy import BigInteger, ColumnElement, Dialect, String, bindparam, literal_column
from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import TypeEngine, UserDefinedType

from rbac_admin.row_filters.column_types import Storage, storage_of
from rbac_admin.store.columns import exact_collation, is_mysql
from rbac_admin.support.errors import InvalidCheck

# Longer lists take one bound value or none, since SQLite allows 32,766 and PostgreSQL 65,535.
_MAX_BOUND = 20
_ANY_DATABASE = DefaultDialect()

T = TypeVar("T")


def require_comparable(kind: TypeEngine[Any], name: str) -> None:
    storage_of(kind, name, _ANY_DATABASE)


class _Listed(UserDefinedType[str]):
    cache_ok = True

    def __init__(self, title: str, texts: frozenset[str], indexed: bool) -> None:
        self.title = title
        self.texts = texts
        self.indexed = indexed


@lru_cache(maxsize=32)
def _shared(value: T) -> T:
    """An equal value that is already in memory, so that cached statements share a long list."""
    return value


class Among(FunctionElement[bool]):
    """Meant for a column that is not null. The database is known only when this is compiled.

    It has no Boolean type, or SQLAlchemy would append the "= 1" that hides it from an index.
    """

    name = "among"
    inherit_cache = True

    def __init__(
        self, column: ColumnElement[Any], title: str, texts: Collection[str], *, indexed: bool
    ) -> None:
        require_comparable(column.type, title)
        # The values are bound only at compiling, so a cached statement holds them. As the type of
        # a second argument they are part of its cache key, and never reach another user's query.
        # Having no key would be simpler, but relationship loaders fail on such a condition.
        listed = _Listed(title, _shared(frozenset(texts)), indexed)
        super().__init__(column, literal_column("listed", listed))


@compiles(Among)
def _compile(among: Among, compiler: SQLCompiler, **options: Any) -> str:
    dialect = compiler.dialect
    if dialect.name not in ("sqlite", "postgresql", "mysql", "mariadb", "default"):
        raise InvalidCheck(f"filter cannot compare exactly on {dialect.name}.")
    column, argument = among.clauses
    listed = cast(_Listed, argument.type)
    storage = storage_of(column.type, listed.title, dialect)
    values = tuple(storage.stored(listed.texts))
    values = _shared(values) if len(values) > _MAX_BOUND else values
    if not values:
        return "(1 = 0)"
    options = {**options, "within_columns_clause": False, "add_to_result_map": None}
    writer = _Writer(dialect, lambda part: compiler.process(part, **options), column)
    return f"({' AND '.join(writer.tests(storage, values, listed.indexed))})"


class Untyped(UserDefinedType[str]):
    """Text that is bound with no cast, so that PostgreSQL gives it the column's own type."""

    cache_ok = True

    def literal_processor(self, dialect: Dialect) -> Any:
        text: TypeEngine[str] = String()
        return text.literal_processor(dialect)


class _Writer:
    def __init__(
        self, dialect: Dialect, render: Callable[[Any], str], column: ColumnElement[Any]
    ) -> None:
        self._dialect = dialect
        self._postgres = dialect.name == "postgresql"
        self._render = render
        self._column = f"({render(column)})"

    def tests(self, storage: Storage, values: Sequence[Any], indexed: bool) -> list[str]:
        if storage.family == "integer":
            return [self._integers(values)]
        if storage.family == "boolean":
            return [self._booleans(values)]
        if storage.family == "uuid":
            exact = self._exactly(f"lower(replace({self._text()}, '-', ''))", values)
            # Kept as text, a UUID has the case in which it was given.
            spellings = _shared(tuple(sorted({*values, *map(str.upper, values)})))
            return [self._loosely(spellings), exact] if indexed else [exact]
        exact = self._exactly(self._text(), values)
        return [self._loosely(values), exact] if indexed else [exact]

    def _integers(self, values: Sequence[int]) -> str:
        inline = len(values) > _MAX_BOUND
        listed = bindparam(None, values, BigInteger, expanding=True, literal_execute=inline)
        return f"{self._column} IN {self._render(listed)}"

    def _booleans(self, values: Sequence[bool]) -> str:
        # Where a boolean is a number, all but 0 load as true.
        no = "false" if self._postgres else "0"
        return " OR ".join(f"{self._column} {'<>' if value else '='} {no}" for value in values)

    def _text(self) -> str:
        if self._postgres:
            return f"concat({self._column})"  # Unlike a cast, it keeps the padding of a CHAR.
        if is_mysql(self._dialect):
            return f"CONVERT({self._column} USING utf8mb4)"
        return f"CAST({self._column} AS TEXT)"

    def _exactly(self, text: str, values: Sequence[str]) -> str:
        collation = exact_collation(self._dialect)
        if self._postgres:
            array = f"CAST({self._array(values)} AS text[])"
            test = f"IN (SELECT unnest({array}))" if values[_MAX_BOUND:] else f"= ANY ({array})"
            return f'{text} COLLATE "{collation}" {test}'
        return f"{text} COLLATE {collation} IN {self._list(values)}"

    def _loosely(self, values: Sequence[str]) -> str:
        if self._postgres:
            return f"{self._column} = ANY ({self._array(values)})"
        if is_mysql(self._dialect) and not all(map(str.isascii, values)):
            # MySQL fails on text that the column's character set lacks, unless told a collation.
            collation = exact_collation(self._dialect)
            first = f"CONVERT({self._bound(values[0])} USING utf8mb4) COLLATE {collation}"
            return f"{self._column} IN ({first}, {self._list(values)[1:]}"
        return f"{self._column} IN {self._list(values)}"

    def _list(self, values: Sequence[str]) -> str:
        if self._dialect.name == "sqlite" and values[_MAX_BOUND:]:
            document = self._bound(msgspec.json.encode(values).decode())
            return f"(SELECT value FROM json_each({document}))"
        return self._render(bindparam(None, values, Untyped(), expanding=True))

    def _array(self, values: Sequence[str]) -> str:
        escaped = (value.replace("\\", "\\\\").replace('"', '\\"') for value in values)
        return self._bound('{"' + '","'.join(escaped) + '"}')

    def _bound(self, value: str) -> str:
        return self._render(bindparam(None, _shared(value), Untyped()))
