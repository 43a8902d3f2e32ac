"""Where a host exposes a model, the type of its key says which texts are the same id.

A view that loads ``/orders/07`` gets the order 7, so a deny on ``order:7`` has to hold there.
"""

import re
import weakref
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from decimal import Decimal
from functools import cache, partial
from typing import Any, NamedTuple
from uuid import UUID

import sqlalchemy as sa
from flask import Flask, g, has_app_context, has_request_context
from sqlalchemy import Dialect, TypeDecorator
from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.exc import DBAPIError, UnboundExecutionError
from sqlalchemy.orm import Session, object_session
from sqlalchemy.types import TypeEngine

from rbac_admin.engine.check_arguments import (
    ANY,
    MISSING,
    Domain,
    Marker,
    OtherSpelling,
    as_text,
    field_of,
)
from rbac_admin.engine.domains import Domains
from rbac_admin.engine.keys import name_fault, resource_of
from rbac_admin.row_filters.ancestors import Ancestors
from rbac_admin.row_filters.column_types import overrides
from rbac_admin.row_filters.exposed import Exposed, is_expired
from rbac_admin.store.faults import failing_closed, is_missing_table

# What Python and every database read as the same integer.
_PLAIN_INTEGER = re.compile(r" *([+-]?)0*([0-9]{1,40}) *")
_LEADING_NUMBER = re.compile(r"\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MAX_LOOKUPS_KEPT = 1000
_IDS = (str, int, UUID)
# For a client that was given no way to its service's database.
_NO_DATABASE = DefaultDialect()

Place = Domain | Domains | Marker | None


class _Key(NamedTuple):
    """What is known of a model's key without reading a row."""

    layers: list[TypeDecorator[Any]]
    base: TypeEngine[Any]
    dialect: Dialect

    @property
    def needs_lookup(self) -> bool:
        """Whether the database may ignore case, accents or trailing spaces, as MySQL does."""
        base = self.base
        if not isinstance(base, sa.String) or isinstance(base, sa.Enum):
            return False
        if self.dialect is _NO_DATABASE:
            return False
        loose_type = isinstance(base, sa.CHAR) or type(base).__name__ == "CITEXT"
        if self.dialect.name == "postgresql":
            return loose_type or bool(base.collation)
        return self.dialect.name != "sqlite" or bool(base.collation)

    def read(self, text: str) -> str:
        """The id of the row that a query for this text would find, as far as the type tells."""
        # A view may convert the text before its query, and a host's type may refuse it in any way.
        for convert in (str, UUID, int) if self.layers else (str,):
            with suppress(Exception):
                return self._round_trip(convert(text))
        return text

    def _round_trip(self, value: Any) -> str:
        for layer in self.layers:
            if overrides(layer, "process_bind_param"):
                value = layer.process_bind_param(value, self.dialect)
        if isinstance(self.base, sa.Integer):
            plain = _PLAIN_INTEGER.fullmatch(str(value))
            value = int(plain[1] + plain[2]) if plain else None
        elif isinstance(self.base, sa.Enum) and self.base.enum_class:
            value = self.base.enum_class.__members__.get(value, value)
        elif isinstance(self.base, sa.Uuid):
            value = UUID(str(value).strip())
            value = value if self.base.as_uuid else str(value)
        for layer in reversed(self.layers):
            if overrides(layer, "process_result_value"):
                value = layer.process_result_value(value, self.dialect)
        if value is None:
            raise ValueError("No row has such an id.")
        return as_text(value)

    def lookalikes(self, text: str) -> tuple[str, ...]:
        """The integers that Python or some database reads into a text: 7 in 7.0, 7abc and 0x7."""
        is_integer = isinstance(self.base, sa.Integer)
        if not (is_integer or isinstance(self.base, sa.Numeric)):
            return ()
        if is_integer and _PLAIN_INTEGER.fullmatch(text):
            return ()
        leading = _LEADING_NUMBER.match(text)
        number, found = leading[0] if leading else "0", set()
        for read in (lambda: int(text), lambda: int(text, 0), lambda: float(number)):
            with suppress(ValueError, OverflowError):
                found.add(int(read()))
        with suppress(ArithmeticError):
            if Decimal(number).adjusted() < 40:  # A float is not exact for a long id.
                found.add(int(Decimal(number)))
        return tuple({self.read(str(id)) for id in found if abs(id) < 10**40} - {text})


class _WithId:
    """An object whose key is not named ``id``."""

    def __init__(self, row: object, id: object) -> None:
        self.id, self._row = id, row

    def __getattr__(self, field: str) -> object:
        return getattr(self._row, field)


class _Expired(_WithId):
    """A row whose fields are yet to be loaded again, which by default would flush the session."""

    def __getattr__(self, field: str) -> object:
        session = object_session(self._row)
        with session.no_autoflush if session else nullcontext():
            return getattr(self._row, field)


class HostIds:
    """``exposed`` and ``users`` are the extension's own, and may still grow."""

    def __init__(
        self, app: Flask | None, exposed: Mapping[str, Exposed], users: Callable[[], Exposed | None]
    ) -> None:
        self.exposed = exposed
        # Weakly: the engine leads here, and a shared ``db`` keeps that for as long as the app.
        self._app: Any = app and weakref.proxy(app)
        self.users = users
        self.ancestors = Ancestors(self)
        self._keys: dict[tuple[type, str], _Key] = {}

    @property
    def is_in_use(self) -> bool:
        return bool(self.exposed) or self.users() is not None

    def parents(self) -> dict[str, list[str]]:
        """The resources that each exposed one lies within."""
        return {name: [p for p, _key in model.within] for name, model in self.exposed.items()}

    def lax(self, resources: Iterable[str]) -> frozenset[str]:
        """Those of the exposed resources whose keys the database may compare loosely."""
        return frozenset(name for name in resources if self._key(self.exposed[name]).needs_lookup)

    def of_check(self, key: str, place: Place, obj: object) -> tuple[Place, object] | None:
        """The domain and the object as their models read them; None if that changes nothing."""
        read_place, read_obj = place, obj
        if type(place) is tuple and (model := self.exposed.get(place[0])):
            id = self.spelling(model, place[1])
            read_place = place if id is place[1] else (place[0], id)
        if obj is not None and obj is not ANY and (model := self.exposed.get(resource_of(key))):
            read_obj = self._object(model, obj)
        return None if read_place is place and read_obj is obj else (read_place, read_obj)

    def of_user(self, id: str) -> str:
        """The user's id as the exposed model of users spells it. It makes no query."""
        model = self.users()
        usual = self._key(model).read(id) if model else id
        return id if usual == id or name_fault(usual) else usual

    def respelled(self, resource: str, ids: Collection[str]) -> dict[str, str]:
        """Those of the ids that the resource's model spells otherwise, each with its spelling."""
        model = self.exposed.get(resource)
        if model is None or "id" not in model.fields or not ids:
            return {}
        key = self._key(model)
        usual = {id: key.read(id) for id in ids}
        if key.needs_lookup:
            unknown = self._missing(model, set(usual.values()))
            usual |= {id: self._look_up(model, id) for id in ids if usual[id] in unknown}
        return {id: other for id, other in usual.items() if other != id and not name_fault(other)}

    def nobodys(self, users: set[str]) -> set[str]:
        """Those of the ids that the exposed model of users has no row for."""
        model = self.users()
        return self._missing(model, users) if model and users else set()

    def _object(self, model: Exposed, obj: Any) -> object:
        if isinstance(obj, _IDS):
            return self.spelling(model, obj)
        if isinstance(obj, model.model):
            if model.within and is_expired(obj):
                return _Expired(obj, model.id_of(obj))
            # A subclass may have an ``id`` of its own, which is not what the rules name.
            return obj if model.id_name == "id" else _WithId(obj, getattr(obj, model.id_name))
        own = field_of(obj, "id")
        id = field_of(obj, model.id_name) if own is MISSING else own
        if isinstance(id, _IDS):
            id = self.spelling(model, id)
        if id is own:
            return obj
        return ChainMap({"id": id}, obj) if isinstance(obj, Mapping) else _WithId(obj, id)  # type: ignore[arg-type]

    def spelling(self, model: Exposed, given: str | int | UUID) -> Any:
        """``given`` itself where it is certain to be spelt as the model would."""
        if "id" not in model.fields:
            return given
        key = self._key(model)
        if type(given) is int and not key.layers and isinstance(key.base, sa.Integer):
            return given
        text = as_text(given)
        usual, lookalikes = key.read(text), key.lookalikes(text)
        if usual == text and not lookalikes and not key.needs_lookup:
            return given
        other = OtherSpelling(text)
        other.lookalikes = lookalikes
        # Only a rule on an id calls this, so most checks make no query.
        other.usual = (
            cache(partial(self._look_up, model, text)) if key.needs_lookup else usual.__str__
        )
        return other

    def _look_up(self, model: Exposed, text: str) -> str:
        id = self._key(model).read(text)
        known = g.setdefault("rbac_looked_up", {}) if has_request_context() else {}
        if (model.name, id) in known or name_fault(id):
            return str(known.get((model.name, id), id))
        usual = id
        with self.reading() as session:
            usual = model.look_up(session, id) or id
        if len(known) < _MAX_LOOKUPS_KEPT:
            known[model.name, id] = usual
        return usual

    def _missing(self, model: Exposed, ids: set[str]) -> set[str]:
        with self.reading() as session:
            return model.missing(session, ids)
        return set()  # There is no table yet.

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """The host's session. The block ends quietly if the model's table is yet to be created."""
        with failing_closed(), self._session() as session:
            try:
                yield session
            except DBAPIError as error:
                if not is_missing_table(error):
                    raise
                self._on_missing_table()

    def _on_missing_table(self) -> None:
        """A host may set its policy up before its own tables."""

    @contextmanager
    def _session(self) -> Iterator[Session]:
        with nullcontext() if has_app_context() else self._app.app_context():
            yield self._app.extensions["sqlalchemy"].session()

    def _key(self, model: Exposed) -> _Key:
        if known := self._keys.get(name := (model.model, model.id_name)):
            return known
        dialect: Dialect = _NO_DATABASE
        with self.reading() as session, suppress(UnboundExecutionError):
            dialect = session.get_bind(sa.inspect(model.model)).dialect
        base = model.id_property().columns[0].type.dialect_impl(dialect)
        layers = []
        while isinstance(base, TypeDecorator):
            layers.append(base)
            base = base.impl_instance
        key = _Key(layers, base, dialect)
        if dialect is not _NO_DATABASE:
            self._keys[name] = key
        return key
