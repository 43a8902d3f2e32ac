"""Records to rows and back."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from hashlib import blake2b
from itertools import chain, groupby, islice
from sys import intern
from typing import Any, TypeVar, get_origin

import msgspec
from sqlalchemy import Column, ColumnElement, Connection, Select, Table, bindparam, func, select

from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Record,
    Rule,
)
from rbac_admin.store.columns import Moment
from rbac_admin.store.kinds import KINDS, kind_of

R = TypeVar("R", bound=Record)
T = TypeVar("T")

# Well below every database's limit on bound values.
BATCH = 900
ROWS_AT_ONCE = 5000
_ROWS_A_STATEMENT = 50
_SQLITE_CACHE_KIB = 32 * 1024

_encode = msgspec.json.encode


@cache
def _listed_types(record_type: type[Record]) -> dict[int, Any]:
    """By position, the types of the record's fields that are tuples. They are stored as JSON."""
    types = enumerate(field.type for field in msgspec.structs.fields(record_type))
    return {at: kind for at, kind in types if get_origin(kind) is tuple}


@cache
def _is_fingerprinted(record_type: type[Record]) -> bool:
    return "fingerprint" in table_of(record_type).c


def batches(items: Iterable[T], size: int = BATCH) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def next_id(connection: Connection, column: Column[int]) -> int:
    """One past the highest. It is free only while the log's head is locked or has not moved."""
    return (connection.scalar(select(func.max(column))) or 0) + 1


def storable(text: str, length: int) -> str:
    """Any text, cut and mended until every database takes it."""
    return text[:length].encode(errors="replace").decode().replace("\0", "?")


def table_of(record_type: type[Record]) -> Table:
    return kind_of(record_type).table


def select_records(record_type: type[Record]) -> Select[Any]:
    columns = table_of(record_type).c
    return select(*(columns[field] for field in record_type.__struct_fields__))


def to_records(record_type: type[R], rows: Iterable[Sequence[Any]]) -> list[R]:
    build: Any = record_type
    if listed := _listed_types(record_type):
        return [build(*_decoded(row, listed)) for row in rows]
    if record_type is Rule:
        # Large policies repeat the same few thousand strings over many rules.
        return [
            build(intern(holder), intern(pattern), intern(effect), expires, domain, objects)
            for holder, pattern, effect, expires, domain, objects in rows
        ]
    if record_type is Assignment:
        return [build(intern(holder), intern(role), *rest) for holder, role, *rest in rows]
    return [build(*row) for row in rows]


def _decoded(row: Sequence[Any], listed: dict[int, Any]) -> Iterator[Any]:
    for at, value in enumerate(row):
        # A column that a migration added holds a null.
        yield msgspec.json.decode(value or "[]", type=listed[at]) if at in listed else value


def read_records(
    connection: Connection, record_type: type[R], *where: ColumnElement[bool]
) -> list[R]:
    rows = connection.execute(select_records(record_type).where(*where))
    return to_records(record_type, chain.from_iterable(rows.partitions(ROWS_AT_ONCE)))


def to_row(record: Record) -> tuple[Any, ...]:
    row = msgspec.structs.astuple(record)
    if _is_fingerprinted(type(record)):
        return *row, blake2b(_encode(record.identity), digest_size=16).hexdigest()
    if listed := _listed_types(type(record)):
        return tuple(_encode(one).decode() if at in listed else one for at, one in enumerate(row))
    return row


def insert_rows(
    connection: Connection, table: Table, rows: Iterable[Sequence[Any]], *first: int
) -> None:
    """Rows hold every column in order, after the numbers ``first`` that all of them start with.

    Core would take longer over them than the database does.
    """
    dialect = connection.dialect
    names = ", ".join(dialect.identifier_preparer.quote(column.name) for column in table.c)
    mark = "?" if dialect.paramstyle == "qmark" else "%s"
    converters = [
        column.type.dialect_impl(dialect).bind_processor(dialect)
        if isinstance(column.type, Moment)
        else None
        for column in list(table.c)[len(first) :]
    ]
    insert = f"INSERT INTO {table.name} ({names}) VALUES "
    for batch in batches(rows, ROWS_AT_ONCE):
        columns: list[Sequence[Any]] = [
            [value and convert(value) for value in values] if convert else values
            for convert, values in zip(converters, zip(*batch, strict=True), strict=True)
        ]
        if dialect.name == "sqlite" and len(batch) > BATCH:
            _insert_many_into_sqlite(connection, insert, first, columns)
            continue
        columns[:0] = ([number] * len(batch) for number in first)
        marks = ", ".join([mark] * len(columns))
        connection.exec_driver_sql(f"{insert}({marks})", list(zip(*columns, strict=True)))


def _insert_many_into_sqlite(
    connection: Connection, insert: str, first: Sequence[int], columns: Sequence[Sequence[Any]]
) -> None:
    """Its driver is slow to start a statement, and to bind None, True and False.

    So a statement takes many rows, and a column that is all one of those is written into it.
    """
    marks, bound = [f"{number:d}" for number in first], []
    for values in columns:
        value = values[0]
        if (value is None or type(value) is bool) and values.count(value) == len(values):
            marks.append("NULL" if value is None else f"{value:d}")
        else:
            marks.append("?")
            bound.append(values)
    row, width = f"({', '.join(marks)})", len(bound)
    flat = tuple(chain.from_iterable(zip(*bound, strict=True)))
    size = _ROWS_A_STATEMENT * width
    for length, parts in groupby((flat[at : at + size] for at in range(0, len(flat), size)), len):
        connection.exec_driver_sql(insert + ", ".join([row] * (length // width)), list(parts))


@contextmanager
def room_for(connection: Connection, rows: int) -> Iterator[None]:
    """With its default 2 MiB cache, SQLite writes a large change's index pages over and over."""
    if connection.dialect.name != "sqlite" or rows < ROWS_AT_ONCE:
        yield
        return
    usual = connection.exec_driver_sql("PRAGMA cache_size").scalar()
    connection.exec_driver_sql(f"PRAGMA cache_size = -{_SQLITE_CACHE_KIB}")
    try:
        yield
    finally:
        connection.exec_driver_sql(f"PRAGMA cache_size = {usual}")


def write_deltas(connection: Connection, deltas: Iterable[Delta]) -> None:
    """Make the tables say what the deltas' ``after`` sides say."""
    for kind, same_kind in groupby(deltas, key=lambda delta: delta.record.KIND):
        table, own = KINDS[kind].table, list(same_kind)
        keys = {f"key_{at}": at for at, column in enumerate(table.c) if column.primary_key}
        delete = table.delete().where(*(table.c[at] == bindparam(key) for key, at in keys.items()))
        for old in batches((to_row(delta.before) for delta in own if delta.before), ROWS_AT_ONCE):
            connection.execute(delete, [{key: row[at] for key, at in keys.items()} for row in old])
        insert_rows(connection, table, (to_row(delta.after) for delta in own if delta.after))
