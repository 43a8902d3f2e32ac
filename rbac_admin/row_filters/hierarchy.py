"""The tables of nested models, as the walks up and down them need them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy import Column, ColumnElement, FromClause, Subquery, literal_column, select
from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.exc import NoReferenceError
from sqlalchemy.orm import Session

from rbac_admin.row_filters.column_types import storage_of
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.support.errors import InvalidCheck, SetupError


class Rows(NamedTuple):
    """A fresh alias of a model's table. No loader criteria apply to it, so no parent is hidden."""

    table: FromClause
    id: ColumnElement[Any]
    # By the resource whose id each holds.
    parents: Mapping[str, ColumnElement[Any]]


def rows_of(model: Exposed) -> Rows:
    names = [parent for parent, _attribute in model.within]
    keys = [model.column_behind(attribute) for _parent, attribute in model.within]
    table: FromClause
    columns: list[ColumnElement[Any]]
    for id in model.id_property().columns:
        if isinstance(id, Column) and all(map(id.table.c.contains_column, keys)):
            table = id.table.alias()
            columns = [table.c[str(one.key)] for one in (id, *keys)]
            break
    else:  # An id that is an expression, or a key in a subclass's table.
        labelled = (one.label(f"c{n}") for n, one in enumerate((id, *keys)))
        table = select(*labelled).select_from(sa.inspect(model.model).persist_selectable).subquery()
        columns = list(table.c)
    return Rows(table, columns[0], dict(zip(names, columns[1:], strict=True)))


def numbers(count: int) -> Subquery:
    """A row for each number below ``count``, in the column ``n``.

    A recursive query may name itself only once. Joined to this, each row can go several ways.
    """
    first, *rest = (select(literal_column(str(n), sa.Integer).label("n")) for n in range(count))
    return (sa.union_all(first, *rest) if rest else first).subquery()


def only_at(which: Subquery, n: int, rows: Rows) -> ColumnElement[bool]:
    """Joins the rows to one of the ``numbers``."""
    is_turn = which.c.n == literal_column(str(n))
    # The second test adds nothing, but without it SQLAlchemy warns of a cartesian product on MySQL.
    return is_turn & (rows.id == sa.case((is_turn, rows.id)))


def check_parents(exposed: Mapping[str, Exposed], session: Session | None = None) -> None:
    """Raise ``SetupError`` for a ``within`` that cannot be followed, as far as is known yet."""
    for child in exposed.values():
        for name, attribute in child.within:
            try:
                fault = _fault(child, child.column_behind(attribute), exposed.get(name), session)
            except InvalidCheck as error:
                fault = str(error)
            if fault:
                title = f"{child.model.__name__}.{attribute}"
                raise SetupError(f"{child.name} cannot be within {name} by {title}. {fault}")


def _fault(
    child: Exposed, key: ColumnElement[Any], parent: Exposed | None, session: Session | None
) -> str | None:
    if parent and "id" not in parent.fields:
        return f"{parent.model.__name__} has no one column that identifies a row."
    ids = parent.id_property().columns if parent else []
    # A foreign key has no type until its table is known.
    typed = [one for one in (key, *ids[:1]) if not isinstance(one.type, sa.types.NullType)]
    families = {storage_of(one.type, "It", DefaultDialect()).family for one in typed}
    if parent is None:
        return None
    title = f"{parent.model.__name__}.{parent.id_name}"
    if len(families) > 1:
        own, theirs = (type(one.type).__name__ for one in typed)
        return f"It has the type {own}, but the key {title} has the type {theirs}."
    if (referred := _referred(key)) and referred.isdisjoint(ids):
        return f"It refers to {min(map(str, referred))}, and not to the key {title}."
    engines = {session.get_bind(sa.inspect(one.model)) for one in (child, parent) if session}
    return "Their tables are in different databases." if len(engines) > 1 else None


def _referred(key: ColumnElement[Any]) -> set[ColumnElement[Any]]:
    try:
        return {foreign.column for foreign in key.foreign_keys}
    except NoReferenceError:
        return set()


def add_model(models: dict[str, Exposed], new: Exposed) -> None:
    check_parents({new.name: new, **models})
    if models.setdefault(new.name, new) != new:
        raise SetupError(f"The resource {new.name!r} is already exposed in another way.")
