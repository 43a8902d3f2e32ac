"""Records to rows and back."""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from itertools import groupby, islice
from sys import intern
from typing import Any, TypeVar

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, Table, and_, bindparam, select

from rbac_admin.engine.records import Condition, Delta, Record, Resource, Rule, Scope
from rbac_admin.store.tables import BY_KIND

R = TypeVar("R", bound=Record)
T = TypeVar("T")

# Well below every database's limit on bound values.
BATCH = 900
_WRITE_BATCH = 5000

# The records whose last field is a list, stored as JSON.
_LIST_FIELDS: dict[type[Record], Any] = {Resource: tuple[str, ...], Scope: tuple[Condition, ...]}


def batches(items: Iterable[T], size: int = BATCH) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def table_of(record_type: type[Record]) -> Table:
    return BY_KIND[record_type.KIND]


def select_records(record_type: type[Record]) -> Select[Any]:
    columns = table_of(record_type).c
    return select(*(columns[field] for field in record_type.__struct_fields__))


def to_records(record_type: type[R], rows: Iterable[Sequence[Any]]) -> list[R]:
    build: Any = record_type
    if listed := _LIST_FIELDS.get(record_type):
        return [build(*row[:-1], msgspec.json.decode(row[-1], type=listed)) for row in rows]
    if record_type is Rule:
        # Large policies repeat the same few thousand strings over many rules.
        return [
            build(intern(holder), intern(pattern), intern(effect), expires, domain, objects)
            for holder, pattern, effect, expires, domain, objects in rows
        ]
    return [build(*row) for row in rows]


def read_records(
    connection: Connection, record_type: type[R], *where: ColumnElement[bool]
) -> list[R]:
    return to_records(record_type, connection.execute(select_records(record_type).where(*where)))


def to_row(record: Record) -> dict[str, Any]:
    row = msgspec.structs.asdict(record)
    if type(record) in _LIST_FIELDS:
        field = record.__struct_fields__[-1]
        row[field] = msgspec.json.encode(row[field]).decode()
    elif "holder" in row:
        identity = msgspec.json.encode(record.identity)
        row["fingerprint"] = blake2b(identity, digest_size=16).hexdigest()
    return row


def write_deltas(connection: Connection, deltas: Iterable[Delta]) -> None:
    """Make the tables say what the deltas' ``after`` sides say."""
    for kind, same_kind in groupby(deltas, key=lambda delta: delta.kind):
        table = BY_KIND[kind]
        keys = [column.key for column in table.primary_key]
        delete = table.delete().where(and_(*(table.c[k] == bindparam(f"old_{k}") for k in keys)))
        for batch in batches(same_kind, _WRITE_BATCH):
            if old := [to_row(delta.before) for delta in batch if delta.before]:
                connection.execute(delete, [{f"old_{k}": row[k] for k in keys} for row in old])
            if new := [to_row(delta.after) for delta in batch if delta.after]:
                connection.execute(table.insert(), new)
