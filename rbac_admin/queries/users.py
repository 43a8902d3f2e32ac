"""Searching, listing and counting users, and the conditions that choose them."""

import heapq
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flask import current_app, has_app_context
from sqlalchemy import ColumnElement, Executable, and_, case, exists, false, func, or_, select, true

from rbac_admin.queries.paging import Found
from rbac_admin.store import tables
from rbac_admin.store.columns import is_mysql
from rbac_admin.store.database import Database
from rbac_admin.store.text_search import containing, folded, starting_with

if TYPE_CHECKING:
    from rbac_admin.queries.host_people import HostPeople

# Where an app keeps its ``HostPeople``.
HOST_PEOPLE = "rbac_admin.host_people"
MAX_WORDS = 8
# The rest of a search is ignored. SQLite fails on a very long pattern.
MAX_SEARCH = 1000
_FEW_DEPARTMENTS = 100
_MAX_BY_NAME = 5000

_users, _members = tables.users.c, tables.memberships.c

IS_ACTIVE = and_(_users.enabled, ~_users.departed, ~_users.deleted)
IN_STATE: dict[str, ColumnElement[bool]] = {
    "": ~_users.deleted,
    "enabled": IS_ACTIVE,
    "disabled": and_(~_users.enabled, ~_users.deleted),
    "departed": and_(_users.departed, ~_users.deleted),
    "service": and_(_users.service, ~_users.deleted),
    "removed": _users.deleted == true(),
}


def having_words(query: str, *columns: ColumnElement[Any]) -> list[ColumnElement[bool]]:
    """Each word is in one of the columns, whatever its case and accents. "%" and "_" are text."""
    return [
        or_(*(containing(column, word) for column in columns))
        for word in query[:MAX_SEARCH].split()[:MAX_WORDS]
    ]


def user_matching(query: str) -> list[ColumnElement[bool]]:
    """The one search for users: by id, name, email or phone number, ours or the host's."""
    words = having_words(query, _users.id, _users.name, _users.email, _users.phone)
    host = _host_with_model() if words else None
    return [or_(and_(*words), host.on_record_matching(query))] if host else words


def _host_with_model() -> "HostPeople | None":
    host: HostPeople | None = current_app.extensions.get(HOST_PEOPLE) if has_app_context() else None
    return host if host and host.sources.model else None


def user_behind(holder: ColumnElement[str], *where: ColumnElement[bool]) -> ColumnElement[bool]:
    """The holder is a user whose record meets the conditions."""
    is_theirs = _users.id == func.substr(holder, len("user:") + 1)
    return and_(holder >= "user:", exists().where(is_theirs, *where))


def member_of(departments: Collection[str], *, leading: bool = False) -> ColumnElement[bool]:
    if not departments:
        return false()
    where = [_members.leader] if leading else []
    if len(departments) <= _FEW_DEPARTMENTS:
        theirs = select(_members.user).where(_members.department.in_(departments), *where)
        return _users.id.in_(theirs)
    # Joining "" keeps SQLite from trying each department for each user in the index.
    among = _members.department.concat("").in_(departments)
    return exists().where(_members.user == _users.id, among, *where)


def find_users(
    database: Database, where: Sequence[ColumnElement[bool]], offset: int, size: int
) -> Found[str]:
    """The ids that meet the conditions: by name, or by id in a list too long to browse."""
    query = select(_users.id, _users.name).where(*where).order_by(_users.id)
    with database.reading() as connection:
        rows = connection.execute(query.limit(_MAX_BY_NAME + 1)).all()
        if len(rows) <= _MAX_BY_NAME:
            if host := _host_with_model():
                told = host.told({id for id, name in rows if not name})
                names = [(id, told[id].name if id in told else name) for id, name in rows]
            else:
                names = [(id, name) for id, name in rows]
            by_name = sorted((folded(name or id), id) for id, name in names)
            return Found([id for _name, id in by_name[offset : offset + size]], len(rows))
        counting = select(func.count()).select_from(tables.users).where(*where)
        total = connection.execute(counting).scalar_one()
        ids = connection.scalars(query.limit(size).offset(offset)) if offset < total else ()
        return Found(list(ids), total)


def among(
    database: Database, ids: Collection[str], where: Sequence[ColumnElement[bool]]
) -> set[str]:
    """Those of a few ids whose record meets the conditions."""
    if not ids:
        return set()
    with database.reading() as connection:
        return set(connection.scalars(select(_users.id).where(_users.id.in_(ids), *where)))


def closest(database: Database, query: str, most: int) -> dict[str, tuple[str, str | None]]:
    """Names and emails by id: an equal id first, then ids and names that start so."""
    c = _users
    closeness = case(
        (func.lower(c.id) == query.lower(), 0),
        (or_(starting_with(c.id, query), starting_with(c.name, query)), 1),
        else_=2,
    )
    statement = select(c.id, c.name, c.email).where(~c.deleted, *user_matching(query))
    with database.reading() as connection:
        rows = connection.execute(statement.order_by(closeness, c.id).limit(most)).all()
    return {id: (name, email) for id, name, email in rows}


def count_users(database: Database) -> int:
    """Everyone on record who has not been removed, and the rest of a host's exposed users."""
    with database.reading() as connection:
        on_record = connection.execute(select(func.count()).where(~_users.deleted)).scalar_one()
    host = _host_with_model()
    return on_record + (host.without_record("", 0, 0).total if host else 0)


def count_members(database: Database, departments: Collection[str]) -> dict[str, int]:
    """How many direct members each has; an empty department is left out."""
    query = select(_members.department, func.count()).group_by(_members.department)
    with database.reading() as connection:
        rows = connection.execute(query.where(_members.department.in_(departments)))
        return {row[0]: row[1] for row in rows}


def searched(database: Database, users: Iterable[str], query: str) -> list[str]:
    """The ids, sorted, of those of the users who match the query."""
    return sorted(_matching(database, set(users), query))


def search_among(
    database: Database, users: set[str], query: str, offset: int, size: int
) -> Found[str]:
    """A stretch of ``searched``, without sorting all that follows it."""
    found = _matching(database, users, query)
    return Found(heapq.nsmallest(offset + size, found)[offset:], len(found))


def _matching(database: Database, users: set[str], query: str) -> set[str]:
    if not query.split():
        return users
    return users.intersection(read_ids(database, _users.id, *user_matching(query)))


def read_ids(
    database: Database, id: ColumnElement[str], *where: ColumnElement[bool]
) -> Sequence[str]:
    """One column of user ids, however many there are."""
    return IdQuery(id, *where).read(database)


def inactive_ids(database: Database) -> set[str]:
    """Those who are disabled, have left or were removed. It reads every user's row."""
    return set(read_ids(database, _users.id, ~IS_ACTIVE))


class IdQuery:
    """``read_ids`` for a query that is built once and run with many values.

    Every value of the column starts with the ``prefix``, which is cheaper to cut off here.
    """

    def __init__(
        self, id: ColumnElement[str], *where: ColumnElement[bool], prefix: str = ""
    ) -> None:
        self._id, self._where, self._prefix = id, where, prefix

    def read(self, database: Database, **values: object) -> Sequence[str]:
        with database.reading() as connection:
            if is_mysql(connection.dialect):  # It would silently cut a long text short.
                joined = "\n".join(connection.scalars(select(self._id).where(*self._where), values))
            else:
                joined = connection.scalar(self._joined, values)
        return joined.removeprefix(self._prefix).split(f"\n{self._prefix}") if joined else []

    @cached_property
    def _joined(self) -> Executable:
        # One text comes several times quicker than 100,000 rows, and no id holds a line break.
        return select(func.aggregate_strings(self._id, "\n")).where(*self._where)
