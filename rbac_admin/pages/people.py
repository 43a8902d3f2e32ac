"""Conditions and searches over the user table that several pages share."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, exists, func, or_, select

from rbac_admin.pages import kit
from rbac_admin.store import tables

_MOST_WORDS = 8
_users = tables.users.c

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


def page_of_users(connection: Connection, where: list[ColumnElement[bool]]) -> kit.Page[str]:
    """The ids on the asked-for page, by name."""
    total = connection.scalar(select(func.count()).select_from(tables.users).where(*where))
    page = kit.window(total or 0)
    by_name = func.lower(func.coalesce(func.nullif(_users.name, ""), _users.id))
    query = select(_users.id).where(*where).order_by(by_name, _users.id)
    return page.holding(connection.scalars(query.limit(page.size).offset(page.offset)))
