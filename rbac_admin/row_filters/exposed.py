"""A host's model that administrators may build scopes on, and all that the pages may read of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

import sqlalchemy as sa
from sqlalchemy import ColumnElement, Executable, String, cast, func, or_, select
from sqlalchemy.exc import DBAPIError, StatementError
from sqlalchemy.orm import ColumnProperty, Mapper, QueryableAttribute, Session
from sqlalchemy.orm.attributes import instance_state

from rbac_admin.engine.check_arguments import as_text
from rbac_admin.engine.formula import Formula, In, Truth, tests_in
from rbac_admin.engine.keys import part_fault, quoted
from rbac_admin.row_filters.conditions import column_of, rows_where
from rbac_admin.row_filters.exact_match import require_comparable
from rbac_admin.store.faults import code_of
from rbac_admin.store.rows import batches
from rbac_admin.store.text_search import containing, folded
from rbac_admin.support.errors import InvalidCheck, SetupError
from rbac_admin.support.i18n import _

# MySQL's errors for text that a column's character set lacks.
_BAD_CHARACTER = (1267, 1300, 1366, 3988)

Attribute = str | QueryableAttribute[Any]


@dataclass(frozen=True)
class Exposed:
    """Every query here goes through ``_column``, so no other column can be shown or probed."""

    model: type[Any]
    name: str
    # "id" comes first, if the model has one.
    fields: tuple[str, ...]
    label: str | None
    description: str
    # Whether deleting a row takes it out of the policy.
    forget_deleted: bool = True
    # The attribute that the field "id" stands for.
    id_name: str = "id"
    # Each resource that can contain a row, with the attribute that holds its id.
    within: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(
        cls,
        model: type[Any],
        name: str,
        fields: Iterable[Attribute],
        label: Attribute | None,
        description: str,
        forget_deleted: bool = True,
        within: Mapping[str, Attribute] | None = None,
    ) -> "Exposed":
        """This runs while models are still being imported, so it must not configure the mappers."""
        mapper = sa.inspect(model, raiseerr=False)
        if not isinstance(mapper, Mapper):
            raise SetupError(f"expose needs a model class, not {model!r}.")
        if fault := part_fault(name):
            raise SetupError(f"That is not the name of a resource. {fault}")
        listed = [fields] if isinstance(fields, str) else list(fields)
        names = [_attribute_name(mapper, field) for field in listed]
        for field in names:
            # A foreign key has no type until its table is known.
            if field in mapper.columns and not isinstance(
                kind := mapper.columns[field].type, sa.types.NullType
            ):
                try:
                    require_comparable(kind, f"{model.__name__}.{field}")
                except InvalidCheck as error:
                    raise SetupError(str(error)) from None
        id_name, fault = _identifying_attribute(mapper)
        if fault and forget_deleted:
            raise SetupError(
                f"{fault} So a deleted row's rules could pass to another row. Give the model an id "
                "that is unique by itself: a column with unique=True, a synonym of one, or a "
                "column_property that joins the key's parts. Or pass forget_deleted=False, and "
                "call change.forget_object when you delete a row."
            )
        own = dict.fromkeys(["id", *names] if id_name else names)
        shown = None if label is None else _attribute_name(mapper, label)
        if within and fault:
            raise SetupError(f"{fault} So its stored parents cannot be read for within.")
        key, parents = id_name or "id", _parents(mapper, {} if within is None else within)
        return cls(model, name, tuple(own), shown, description, forget_deleted, key, parents)

    def rows_where(self, truth: Truth) -> ColumnElement[bool]:
        return rows_where(truth, self.model, self.id_name)

    def count(self, session: Session, truth: Truth) -> int:
        for test in tests_in(truth) if isinstance(truth, Formula) else ():
            self._column(test.field)
        query = select(func.count()).select_from(self.model).where(self.rows_where(truth))
        return session.scalar(query) or 0

    def total(self, session: Session) -> int:
        return session.scalar(select(func.count()).select_from(self.model)) or 0

    def search(
        self, session: Session, field: str, typed: str, most: int, *where: ColumnElement[bool]
    ) -> dict[str, str]:
        """Values that the field really has, each with its row's label if the field is the id."""
        column = self._column(field)
        if choices := _choices(column.type):
            return {text: "" for text in choices if folded(typed) in folded(text)}
        columns = self._with_label(column) if field == "id" else [column]
        query = select(*columns).where(column.is_not(None), *where).order_by(column).limit(most)
        if field != "id":
            query = query.distinct()
        if not typed:
            return _labelled(session, query)
        # What was typed in full comes first, even if a thousand other values contain it.
        equal = query.where(self.rows_where(self._test(field, frozenset([typed]))))
        similar = query.where(or_(*(_contains(one, typed) for one in columns)))
        return dict([*(_labelled(session, equal) | _labelled(session, similar)).items()][:most])

    def labels(self, session: Session, ids: Iterable[str]) -> dict[str, str]:
        if self.label is None or "id" not in self.fields:
            return {}
        wanted = self.rows_where(self._test("id", frozenset(ids)))
        return _labelled(session, select(*self._with_label(self._column("id"))).where(wanted))

    def row(self, session: Session, id: str) -> dict[str, str | None] | None:
        """The exposed fields of one row, as text."""
        wanted = self.rows_where(self._test("id", frozenset([id])))
        found = session.execute(select(*map(self._column, self.fields)).where(wanted)).first()
        if found is None:
            return None
        texts = (None if value is None else as_text(value) for value in found)
        return dict(zip(self.fields, texts, strict=True))

    def load(self, session: Session, rows: Iterable[object], fields: set[str]) -> None:
        """Load together the stored rows that a commit expired, or that lack one of the fields."""
        columns = fields.intersection(sa.inspect(self.model).columns.keys())
        states = (instance_state(row) for row in rows if isinstance(row, self.model))
        stale = (s for s in states if s.has_identity and (s.expired or columns & s.unloaded))
        if ids := frozenset(self.id_of(state.obj()) for state in stale):
            query = select(self.model).where(self.rows_where(In("object", "id", ids)))
            query = query.options(*(sa.orm.undefer(getattr(self.model, name)) for name in columns))
            session.scalars(query.execution_options(autoflush=False)).unique().all()

    def missing(self, session: Session, ids: set[str]) -> set[str]:
        """The ids that no row has. A row that the host's own criteria hide is not missing."""
        column, found = self._column("id"), set[str]()
        for some in batches(ids):
            query = select(column).where(self.rows_where(self._test("id", frozenset(some))))
            connection = session.connection({"mapper": sa.inspect(self.model)})
            found.update(map(as_text, connection.scalars(query)))
        return ids - found

    def look_up(self, session: Session, id: str) -> str | None:
        """The id of the row that the database's own ``=`` finds, which may ignore case."""
        column = self._column("id")
        connection = session.connection({"mapper": sa.inspect(self.model)})
        try:
            found = connection.scalar(select(column).where(column == id).limit(1))
        except StatementError as error:
            if isinstance(error, DBAPIError) and code_of(error.orig) not in _BAD_CHARACTER:
                raise
            return None  # The host's own type, or the column's character set, refused the text.
        return None if found is None else as_text(found)

    def id_property(self) -> ColumnProperty[Any]:
        return _column_property(sa.inspect(self.model), self.id_name)

    def column_behind(self, attribute: str) -> ColumnElement[Any]:
        return _column_property(sa.inspect(self.model), attribute).columns[0]

    def id_of(self, row: Any) -> str:
        """The id of a stored row; with no query, if that is its primary key."""
        state: Any = instance_state(row)
        for column, value in zip(state.mapper.primary_key, state.identity, strict=True):
            if column in self._id_columns:
                return as_text(value)
        return as_text(getattr(row, self.id_name))

    @cached_property
    def _id_columns(self) -> set[ColumnElement[Any]]:
        return set(self.id_property().columns)

    def _with_label(self, column: ColumnElement[Any]) -> list[ColumnElement[Any]]:
        return [column, column_of(self.model, self.label)] if self.label else [column]

    def _test(self, field: str, values: frozenset[str]) -> In:
        self._column(field)
        return In("object", field, values)

    def _column(self, field: str) -> ColumnElement[Any]:
        if field not in self.fields:
            raise InvalidCheck(
                _(
                    "The application does not expose %(field)s of %(resource)s.",
                    field=quoted(field),
                    resource=self.name,
                )
            )
        return column_of(self.model, field, self.id_name)


def is_expired(row: object) -> bool:
    state = instance_state(row)
    return bool(state.expired_attributes) and state.has_identity


def _column_property(mapper: Mapper[Any], name: str) -> ColumnProperty[Any]:
    found: Any = mapper.get_property(name)
    while isinstance(found, sa.orm.SynonymProperty):
        found = mapper.get_property(found.name)
    return found  # type: ignore[no-any-return]


def _identifying_attribute(mapper: Mapper[Any]) -> tuple[str | None, str | None]:
    """The attribute that holds a row's id, and why it may fail to tell one row from another."""
    model, key = mapper.class_.__name__, mapper.primary_key
    if mapper.has_property("id"):
        columns = getattr(_column_property(mapper, "id"), "columns", ())
        if any({column} == set(key) or _is_unique(column) for column in columns):
            return "id", None
        return "id", f"{model}.id is neither the whole primary key nor declared unique."
    if hasattr(mapper.class_, "id"):
        return None, f"{model}.id is not a column."
    if len(key) > 1:
        return None, f"The primary key of {model} has several columns, and it has no id."
    return mapper.get_property_by_column(key[0]).key, None


def _is_unique(column: ColumnElement[Any]) -> bool:
    if not isinstance(column, sa.Column) or not isinstance(table := column.table, sa.Table):
        return True  # An expression, or a view's column, which the host chose to be the id.
    keys: list[Any] = [table.primary_key, *(index for index in table.indexes if index.unique)]
    keys += [one for one in table.constraints if isinstance(one, sa.UniqueConstraint)]
    return any(set(one.columns) == {column} for one in keys)


def _parents(mapper: Mapper[Any], within: Mapping[str, Attribute]) -> tuple[tuple[str, str], ...]:
    if not isinstance(within, Mapping):
        raise SetupError('within maps a resource to a column, as in {"project": "project_id"}.')
    for parent in within:
        if fault := part_fault(str(parent)):
            raise SetupError(f"within does not name a resource. {fault}")
    names = {str(p): _attribute_name(mapper, key, "for within") for p, key in within.items()}
    return tuple(sorted(names.items()))


def _attribute_name(mapper: Mapper[Any], attribute: Attribute, use: str = "to expose") -> str:
    name = str(getattr(attribute, "key", attribute))
    is_synonym = mapper.has_property(name) and isinstance(
        mapper.get_property(name), sa.orm.SynonymProperty
    )
    if name not in mapper.columns and not is_synonym:
        raise SetupError(
            f"{mapper.class_.__name__} has no column {name!r} {use}. "
            f"It has: {', '.join(mapper.columns.keys())}."
        )
    return name


def _choices(kind: sa.types.TypeEngine[Any]) -> list[str]:
    """All the values of a type that has few. What is stored for them is not what is compared."""
    if isinstance(kind, sa.Boolean):
        return ["true", "false"]
    if isinstance(kind, sa.Enum):
        members: Iterable[Enum | str] = kind.enum_class or kind.enums
        return [as_text(member) for member in members]
    return []


def _contains(column: ColumnElement[Any], typed: str) -> ColumnElement[bool]:
    text: ColumnElement[str] = cast(column, String)
    if isinstance(column.type, sa.Uuid):
        text, typed = func.replace(text, "-", "", type_=String), typed.replace("-", "")
    return containing(text, typed)


def _labelled(session: Session, query: Executable) -> dict[str, str]:
    return {
        as_text(row[0]): "".join(as_text(label) for label in row[1:] if label is not None)
        for row in session.execute(query)
    }
