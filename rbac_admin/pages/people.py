"""Conditions and searches over the user table that several pages share."""

from typing import Any

from sqlalchemy import ColumnElement, and_, exists, func, or_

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
