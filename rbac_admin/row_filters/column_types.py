"""What a host's column must hold for its value to load as a given text."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from enum import Enum, Flag
from functools import partial
from itertools import product
from typing import Any, Literal, NamedTuple
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy import Dialect, TypeDecorator
from sqlalchemy.types import TypeEngine

from rbac_admin.engine.check_arguments import as_text
from rbac_admin.store.columns import is_mysql
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _

Family = Literal["integer", "text", "uuid", "boolean"]
# Gives the value that has exactly this text, or None if there is none.
Parser = Callable[[str], Any]

_is_integer = re.compile(r"0|-?[1-9][0-9]{0,39}").fullmatch
_is_uuid = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}").fullmatch

_PARSERS: dict[type, Parser] = {
    str: str,
    int: lambda text: int(text) if _is_integer(text) else None,
    UUID: lambda text: UUID(text) if _is_uuid(text) else None,
    bool: {"true": True, "false": False}.get,
}
# What a TypeDecorator is tried with, to learn what it loads and whether it loses anything.
_SAMPLES: dict[type, list[Any]] = {
    str: [" Sample é "],
    int: [1234567],
    UUID: [UUID("0f8fad5b-d9cb-469f-a165-70867728950e")],
    bool: [True, False],
}


class Storage(NamedTuple):
    family: Family
    # Each stored value that loads as one of the texts, of which a scope may have many thousand.
    forms: Callable[[Collection[str]], Iterable[Any]]

    def stored(self, texts: Collection[str]) -> list[Any]:
        return sorted(set(self.forms(texts)))


def storage_of(kind: TypeEngine[Any], name: str, dialect: Dialect) -> Storage:
    """Raises ``InvalidCheck`` for a type on which SQL and ``can`` could disagree."""
    base = kind.dialect_impl(dialect)
    layers: list[TypeDecorator[Any]] = []
    while isinstance(base, TypeDecorator):
        if overrides(base, "result_processor") or overrides(base, "column_expression"):
            raise _unsupported(name, kind)
        # One that changes values only on the way in loads what is stored, and can be passed by.
        if layers or overrides(base, "process_result_value"):
            layers.append(base)
        base = base.impl_instance
    plain = _plain_storage(base, dialect)
    if plain is None:
        raise _unsupported(name, kind)
    if not layers:
        return plain
    conversion = _Conversion(layers, base, dialect)
    parsers = conversion.parsers()
    if not parsers:
        raise InvalidCheck(
            _(
                "%(name)s has the type %(type)s, which changes values as they load, and cannot be "
                "compared exactly in SQL. If it stores each value in just one way, give it a "
                "python_type of str, int, bool, UUID or an Enum.",
                name=name,
                type=type(kind).__name__,
            )
        )
    return Storage(plain.family, partial(conversion.forms, plain, parsers))


def _unsupported(name: str, kind: TypeEngine[Any]) -> InvalidCheck:
    return InvalidCheck(
        _(
            "%(name)s has the type %(type)s, which cannot be compared exactly in SQL. "
            "Use an integer, text, UUID, boolean or enum column.",
            name=name,
            type=type(kind).__name__,
        )
    )


def overrides(layer: TypeDecorator[Any], method: str) -> bool:
    return getattr(type(layer), method) is not getattr(TypeDecorator, method)


def _plain_storage(kind: TypeEngine[Any], dialect: Dialect) -> Storage | None:
    if isinstance(kind, sa.Boolean):
        return Storage("boolean", lambda texts: [b for b in (True, False) if as_text(b) in texts])
    if isinstance(kind, sa.Uuid):
        return Storage("uuid", lambda texts: [t.replace("-", "") for t in filter(_is_uuid, texts)])
    if not isinstance(kind, sa.Integer | sa.String):
        return None
    load = kind.result_processor(dialect, None)
    if isinstance(kind, sa.Enum):
        labels = [(label, as_text(load(label) if load else label)) for label in kind.enums]
        return Storage("text", lambda texts: [label for label, own in labels if own in texts])
    if load is not None or type(kind).column_expression is not TypeEngine.column_expression:
        return None  # A subclass that loads something else, such as MySQL's SET.
    if isinstance(kind, sa.Integer):
        least, most = -(2**63), (2**64 if is_mysql(dialect) else 2**63) - 1
        return Storage(
            "integer",
            lambda texts: [n for n in map(int, filter(_is_integer, texts)) if least <= n <= most],
        )
    return Storage("text", lambda texts: texts)


class _Conversion:
    """The TypeDecorators between an attribute and a plain type, outermost first."""

    def __init__(
        self, layers: Sequence[TypeDecorator[Any]], base: TypeEngine[Any], dialect: Dialect
    ) -> None:
        self._layers = layers
        self._base = base
        self._dialect = dialect

    def forms(self, plain: Storage, parsers: list[Parser], texts: Iterable[str]) -> Iterable[Any]:
        found: set[str] = set()
        for text, parse in product(texts, parsers):
            # A host's type may refuse a value in any way, and then no row holds that value.
            with suppress(Exception):
                if (value := parse(text)) is not None:
                    loaded = self._load(stored := self._store(value))
                    if loaded is not None and as_text(loaded) == text:
                        found.add(as_text(stored))
        return plain.forms(found)

    def parsers(self) -> list[Parser]:
        """One for each Python type that it loads; none if the conversion cannot be reversed."""
        with suppress(Exception):
            if self._load(None) is not None:
                return []
        declared = self._declared_type()
        held = [value for layer in self._layers for value in vars(layer).values()]
        kinds: list[Any] = [declared] if declared else [*_PARSERS, *filter(_is_enum, held)]
        parsers = []
        for kind in kinds:
            samples = list(kind) if _is_enum(kind) else _SAMPLES.get(kind)
            if samples is None:
                return []
            outcomes = {self._survives(sample) for sample in samples}
            if False in outcomes:
                return []
            if declared or outcomes == {True}:
                parsers.append(_PARSERS.get(kind) or {as_text(s): s for s in samples}.get)
        return parsers

    def _declared_type(self) -> Any:
        layer = self._layers[0]
        return layer.python_type if overrides(layer, "python_type") else None

    def _survives(self, sample: object) -> bool | None:
        """Whether it is stored in one way and comes back the same; None if it does not belong."""
        try:
            stored, again = self._store(sample), self._store(sample)
            loaded = self._load(stored)
        except Exception:
            return None
        return (stored == again and loaded == sample) if type(loaded) is type(sample) else None

    def _store(self, value: Any) -> Any:
        """The value as the plain type would load it after a write."""
        for layer in self._layers:
            if overrides(layer, "process_bind_param"):
                value = layer.process_bind_param(value, self._dialect)
        if isinstance(self._base, sa.Uuid):
            return UUID(str(value)) if self._base.as_uuid else str(UUID(str(value)))
        if value is None:
            raise ValueError("It is stored as a null.")
        kind = self._base.python_type
        # str() of a member of an Enum that is also a str would give its name.
        return as_text(value) if kind is str else kind(value)

    def _load(self, value: Any) -> Any:
        for layer in reversed(self._layers):
            if overrides(layer, "process_result_value"):
                value = layer.process_result_value(value, self._dialect)
        return value


def _is_enum(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Enum) and not issubclass(kind, Flag)
