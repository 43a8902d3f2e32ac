"""What a flush would put in a foreign key of an object that is not saved yet."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from sqlalchemy import ColumnElement
from sqlalchemy.orm import MANYTOONE, ONETOMANY, InstanceState

from rbac_admin.engine.check_arguments import MISSING


def pending_key(state: InstanceState[Any], key: ColumnElement[Any]) -> object:
    """An id, None, or the state of an unsaved parent. ``MISSING`` if no relationship sets it."""
    for row, column in _parents(state, key):
        if row is None:
            return None
        parent = sa.inspect(row)
        if not parent.has_identity:
            return parent
        # Its identity takes no query, where an expired attribute would.
        for own, value in zip(parent.mapper.primary_key, parent.identity, strict=True):
            if own is column:
                return value
        return getattr(row, parent.mapper.get_property_by_column(column).key)
    return MISSING


def _parents(state: InstanceState[Any], key: ColumnElement[Any]) -> Iterator[tuple[Any, Any]]:
    """Each parent, with the column of it that the key refers to."""
    for link in state.mapper.relationships:
        if link.direction is MANYTOONE and not link.viewonly and link.key in state.dict:
            pairs = link.local_remote_pairs or ()
            yield from ((state.dict[link.key], theirs) for own, theirs in pairs if own is key)
    # A collection with no backref leaves no trace on the object that was put in it.
    for row in (*state.session.new, *state.session.dirty) if state.session else ():
        other = sa.inspect(row)
        for link in other.mapper.relationships:
            if link.direction is ONETOMANY and not link.viewonly and key in link.remote_side:
                added = other.attrs[link.key].history.added
                if any(one is state.obj() for one in added):
                    yield from ((row, own) for own, to in link.local_remote_pairs if to is key)
