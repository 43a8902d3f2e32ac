"""Column types that behave alike on every database.

Released migrations use these, so what they create must never change.
"""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import DateTime, Dialect, String, Text, TypeDecorator
from sqlalchemy.types import TypeEngine


def is_mysql(dialect: Dialect) -> bool:
    return dialect.name in ("mysql", "mariadb")


def exact_collation(dialect: Dialect) -> str:
    """The collation that compares by code point: case, accents and trailing spaces all count."""
    if is_mysql(dialect):
        return "utf8mb4_nopad_bin" if getattr(dialect, "is_mariadb", False) else "utf8mb4_0900_bin"
    return "C" if dialect.name == "postgresql" else "BINARY"


class Name(TypeDecorator[str]):
    """Short text that is compared exactly."""

    impl = String
    cache_ok = True

    def __init__(self, length: int = 255) -> None:
        super().__init__(length)
        self.length = length

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        if dialect.name == "sqlite":
            return String(self.length)
        return String(self.length, collation=exact_collation(dialect))


class LongText(TypeDecorator[str]):
    impl = Text
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        if not is_mysql(dialect):
            return Text()
        from sqlalchemy.dialects.mysql import LONGTEXT  # A dialect is slow to import.

        return LONGTEXT(collation=exact_collation(dialect))


class Moment(TypeDecorator[datetime]):
    """A time with a zone, stored as UTC to the microsecond."""

    impl = DateTime
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        if not is_mysql(dialect):
            return DateTime()
        from sqlalchemy.dialects.mysql import DATETIME

        return DATETIME(fsp=6)

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)
