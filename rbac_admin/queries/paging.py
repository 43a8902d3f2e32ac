"""What a query for one stretch of a long list gives back."""

from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import Connection, Select, func, select

T = TypeVar("T")


class Found(NamedTuple, Generic[T]):
    """The rows from an offset on, none if it is past the end, and the whole list's length."""

    rows: list[T]
    total: int


def read_stretch(connection: Connection, query: Select[Any], offset: int, size: int) -> Found[Any]:
    """Count the rows of an ordered query, and read ``size`` of them."""
    counting = select(func.count()).select_from(query.order_by(None).subquery())
    total = connection.execute(counting).scalar_one()
    if offset >= total:
        return Found([], total)
    return Found(list(connection.execute(query.offset(offset).limit(size))), total)


def search_stretch(
    connection: Connection, query: Select[Any], offset: int, size: int
) -> Found[Any]:
    """``read_stretch`` for a query that is too slow to run twice."""
    query = query.add_columns(func.count().over())
    rows = connection.execute(query.offset(offset).limit(size)).all()
    counted = connection.execute(query.limit(1)).all() if offset and not rows else rows
    return Found([row[:-1] for row in rows], counted[0][-1] if counted else 0)
