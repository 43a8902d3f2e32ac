"""A data range as an SQL condition."""

from typing import Any

from sqlalchemy import ColumnElement, and_, false, not_, or_, true

from rbac_admin.engine.formula import NO, AllOf, AnyOf, In, Not, Truth


def rows_where(truth: Truth, model: Any) -> ColumnElement[bool]:
    if isinstance(truth, In):
        column = getattr(model, truth.field)
        return and_(column.is_not(None), column.in_(sorted(truth.values)))
    if isinstance(truth, Not):
        return not_(rows_where(truth.part, model))
    if isinstance(truth, AllOf | AnyOf):
        join = and_ if isinstance(truth, AllOf) else or_
        return join(*(rows_where(part, model) for part in truth.parts))
    return false() if truth == NO else true()
