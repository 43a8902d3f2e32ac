"""A data range as an SQL condition."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import ColumnElement, FromClause, and_, false, inspect, not_, or_, true
from sqlalchemy.orm import ColumnProperty, Mapper, SynonymProperty
from sqlalchemy.sql.expression import Grouping

from rbac_admin.engine.formula import NO, AllOf, AnyOf, Formula, In, Not, Truth, is_nested
from rbac_admin.engine.keys import quoted
from rbac_admin.row_filters.exact_match import Among
from rbac_admin.store.rows import batches
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _

# SQLite reads "a OR b OR c" as a tree, and refuses one that is 1,000 deep.
_MAX_CHAIN = 100


# Gives the SQL for one test, and is told whether its rows are the wanted ones.
SqlOfTest = Callable[[In, bool], ColumnElement[bool]]


def rows_where(
    truth: Truth, model: Any, id_name: str = "id", inside: SqlOfTest | None = None
) -> ColumnElement[bool]:
    """True for the rows whose loaded values make the formula true, and false, never null, else.

    ``id_name`` is the attribute that stands for the field ``id``, if the model has it.
    ``inside`` writes the tests of nested domains.
    """
    model_name(model)  # Refuse a wrong argument for everyone, not only for those with limits.

    def passes(test: In, wanted: bool) -> ColumnElement[bool]:
        if inside and is_nested(test):
            return inside(test, wanted)
        column = column_of(model, test.field, id_name)
        name = f"{model_name(model)}.{test.field}"
        return and_(column.is_not(None), Among(column, name, test.values, indexed=wanted))

    if isinstance(truth, Formula):
        return _condition(truth, passes, wanted=True)
    return false() if truth == NO else true()


def model_name(model: Any) -> str:
    found = inspect(model, raiseerr=False)
    if isinstance(found, FromClause):
        return str(found.description)
    if isinstance(found, Mapper) or getattr(found, "is_aliased_class", False):
        return str(found.class_.__name__)
    raise InvalidCheck(
        f"Expected a model class, an alias of one or a table, not {type(model).__name__}."
    )


def column_of(model: Any, field: str, id_name: str = "id") -> ColumnElement[Any]:
    """The column whose value an object of the model shows as this field."""
    found = inspect(model)
    if field == "id" and hasattr(found.c if isinstance(found, FromClause) else model, id_name):
        field = id_name
    column: ColumnElement[Any] | None = None
    if isinstance(found, FromClause):
        column = found.c.get(field)
    elif _is_plain_column(found.mapper, field):
        column = getattr(found.entity, field).__clause_element__()
    if column is not None:
        return column
    raise InvalidCheck(
        _(
            "%(model)s has no column %(field)s, so a limit on that field cannot become SQL.",
            model=model_name(model),
            field=quoted(field),
        )
    )


def _is_plain_column(mapper: Mapper[Any], field: str) -> bool:
    """Not a hybrid, nor a synonym with a getter: their Python and their SQL may disagree."""
    attribute = mapper.attrs.get(field)
    if isinstance(attribute, SynonymProperty):
        getter = getattr(attribute.descriptor, "fget", None)
        built_in = getattr(getter, "__module__", "").startswith("sqlalchemy.")
        return built_in and _is_plain_column(mapper, attribute.name)
    return isinstance(attribute, ColumnProperty)


def _condition(formula: Formula, passes: SqlOfTest, *, wanted: bool) -> ColumnElement[bool]:
    if isinstance(formula, In):
        return passes(formula, wanted)
    if isinstance(formula, Not):
        return not_(_condition(formula.part, passes, wanted=not wanted))
    assert isinstance(formula, AllOf | AnyOf)
    join = and_ if isinstance(formula, AllOf) else or_
    parts = [_condition(p, passes, wanted=wanted) for p in sorted(formula.parts, key=_sort_key)]
    while len(parts) > _MAX_CHAIN:
        parts = [_Bracketed(join(*some)) for some in batches(parts, _MAX_CHAIN)]
    return join(*parts)


class _Bracketed(Grouping[bool]):
    """Brackets that ``and_`` and ``or_`` do not flatten away."""

    inherit_cache = True
    operator = None


def _sort_key(formula: Formula) -> tuple[str, str, list[Any]]:
    """A set's order differs between processes, and the SQL must not."""
    if isinstance(formula, In):
        return "In", f"{formula.of} {formula.field}", sorted(formula.values)
    if isinstance(formula, Not):
        return "Not", "", [_sort_key(formula.part)]
    assert isinstance(formula, AllOf | AnyOf)
    return type(formula).__name__, "", sorted(map(_sort_key, formula.parts))
