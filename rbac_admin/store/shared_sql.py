"""One cache of compiled SQL for all SQLite databases, since a host's tests may make thousands.

SQLAlchemy keeps a cache for each engine, and compiling would be a third of a new app's first check.
"""

from collections.abc import Hashable
from typing import Any

from sqlalchemy import Dialect

_MOST_STATEMENTS = 2000

_compiled: dict[Hashable, Any] = {}


def likeness(dialect: Dialect) -> Hashable:
    """Equal for dialects that write our SQL and read its results alike."""
    if dialect.name != "sqlite":
        return dialect  # It depends on what its server has told it.
    native_datetime = getattr(dialect, "native_datetime", False)
    kind: type = type(dialect)
    return kind, dialect.paramstyle, dialect.label_length, native_datetime


def execution_options(dialect: Dialect) -> dict[str, Any]:
    return {"compiled_cache": _Cache(dialect)} if dialect.name == "sqlite" else {}


class _Cache:
    """SQLAlchemy's keys begin with the engine's own dialect. Any other key is kept as it is."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect, self._likeness = dialect, likeness(dialect)

    def _shared(self, key: tuple[Any, ...]) -> Hashable:
        return (self._likeness, key[1:]) if key[0] is self._dialect else key

    def get(self, key: tuple[Any, ...]) -> Any:
        return _compiled.get(self._shared(key))

    def __setitem__(self, key: tuple[Any, ...], compiled: Any) -> None:
        if len(_compiled) >= _MOST_STATEMENTS:
            _compiled.clear()
        _compiled[self._shared(key)] = compiled
