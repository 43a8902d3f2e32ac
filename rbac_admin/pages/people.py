"""Conditions and searches over the user table that several pages share."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, exists, false, func, or_, select

from rbac_admin.pages import kit
from rbac_admin.store import tables

_MOST_WORDS = 8
_FEW_DEPARTMENTS = 100
_MOST_BY_NAME = 5000

_users, _members = tables.users.c, tables.memberships.c

IS_ACTIVE = and_(_users.enabled, ~_users.departed, ~_users.deleted)


def having_words(query: str, *columns: ColumnElement[Any]) -> list[ColumnElement[bool]]:
    """Each word of the query is in one of the columns, in any case. "%" and "_" are text."""
    return [
        or_(
            *(
                column.icontains(spelling, autoescape=True)
                for column in columns
                for spelling in _spellings(word)
            )
        )
        for word in query.split()[:_MOST_WORDS]
    ]


def _spellings(word: str) -> list[str]:
    # SQLite, and PostgreSQL under our collation, fold the case of ASCII letters only.
    if word.isascii():
        return [word]
    return list(dict.fromkeys([word, word.lower(), word.upper(), word.capitalize()]))


def user_matching(query: str) -> list[ColumnElement[bool]]:
    return having_words(query, _users.id, _users.name, _users.email, _users.phone)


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


def page_of_users(connection: Connection, where: list[ColumnElement[bool]]) -> kit.Page[str]:
    """The ids on the asked-for page: by name, or by id in a list that is too long to browse."""
    query = select(_users.id, _users.name).where(*where).order_by(_users.id)
    rows = connection.execute(query.limit(_MOST_BY_NAME + 1)).all()
    if len(rows) <= _MOST_BY_NAME:
        by_name = sorted(((name or id).casefold(), id) for id, name in rows)
        return kit.paginate([id for _name, id in by_name])
    total = connection.scalar(select(func.count()).select_from(tables.users).where(*where))
    page = kit.window(total or 0)
    return page.holding(connection.scalars(query.limit(page.size).offset(page.offset)))
