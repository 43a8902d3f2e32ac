"""Reading and writing ``rbac_requests``."""

from datetime import datetime
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, func, or_, select

from rbac_admin.features.requests.records import LAPSES_AFTER, FormerNames, Request, Vote
from rbac_admin.features.requests.tables import requests
from rbac_admin.queries.paging import Found, read_stretch
from rbac_admin.queries.users import MAX_SEARCH, MAX_WORDS, having_words, user_matching
from rbac_admin.store.rows import next_id
from rbac_admin.store.state import PolicyState
from rbac_admin.store.tables import users

c = requests.c
_AS_JSON: dict[str, Any] = {"votes": tuple[Vote, ...], "former_names": tuple[FormerNames, ...]}


def _from_row(row: Any) -> Request:
    values = dict(zip(c.keys(), row, strict=True))
    for name, kind in _AS_JSON.items():
        values[name] = msgspec.json.decode(values[name], type=kind)
    return Request(**values)


def _to_row(request: Request) -> dict[str, Any]:
    values = msgspec.structs.asdict(request)
    return values | {name: msgspec.json.encode(values[name]).decode() for name in _AS_JSON}


def _matching(*where: ColumnElement[bool]) -> Select[Any]:
    return select(requests).where(*where)


def _read(state: PolicyState, *where: ColumnElement[bool]) -> list[Request]:
    with state.reader.database.reading() as connection:
        return [_from_row(row) for row in connection.execute(_matching(*where).order_by(c.id))]


def _of(user: str) -> ColumnElement[bool]:
    return (c.user_id == user) & ~c.orphaned


def _in_state(state: PolicyState, name: str) -> ColumnElement[bool]:
    if name not in ("pending", "lapsed"):
        return c.state == name
    in_time = c.created > state.now() - LAPSES_AFTER
    return (c.state == "pending") & (in_time if name == "pending" else ~in_time)


def find(state: PolicyState, id: object) -> Request | None:
    if type(id) is not int or not 0 < id < 2**63:
        return None
    return next(iter(_read(state, c.id == id)), None)


def pending(state: PolicyState, user: str | None = None) -> list[Request]:
    """The pending requests, oldest first: everyone's, or one user's."""
    return _read(state, _in_state(state, "pending"), *([] if user is None else [_of(user)]))


def lapsed_since(state: PolicyState, moment: datetime) -> list[Request]:
    """The requests that have lapsed since then, but for those of removed users."""
    return _read(state, _in_state(state, "lapsed"), c.created > moment - LAPSES_AFTER, ~c.orphaned)


def granted(state: PolicyState, user: str) -> list[Request]:
    """The user's approved requests whose time has not run out."""
    running = c.expires.is_(None) | (c.expires > state.now())
    return _read(state, _of(user), c.state == "approved", running)


def made_by(state: PolicyState, user: str) -> list[Request]:
    """The user's requests, newest first."""
    return _read(state, _of(user))[::-1]


def page_made_by(state: PolicyState, user: str, offset: int, size: int) -> Found[Request]:
    return _page(state, [_of(user)], offset, size)


def search(state: PolicyState, query: str, status: str, offset: int, size: int) -> Found[Request]:
    """Everyone's requests, newest first. Each word is in the request, or names its person."""
    where = [_in_state(state, status)] if status else []
    for word in query[:MAX_SEARCH].split()[:MAX_WORDS]:
        named = c.user_id.in_(select(users.c.id).where(*user_matching(word))) & ~c.orphaned
        where.append(or_(named, *having_words(word, c.user_id, c.role, c.domain, c.reason)))
    return _page(state, where, offset, size)


def _page(
    state: PolicyState, where: list[ColumnElement[bool]], offset: int, size: int
) -> Found[Request]:
    with state.reader.database.reading() as connection:
        query = _matching(*where).order_by(c.id.desc())
        found, total = read_stretch(connection, query, offset, size)
    return Found([_from_row(row) for row in found], total)


def count_since(state: PolicyState, user: str, moment: datetime) -> int:
    with state.reader.database.reading() as connection:
        return connection.scalar(select(func.count()).where(_of(user), c.created > moment)) or 0


def new_id(state: PolicyState) -> int:
    with state.reader.database.reading() as connection:
        return next_id(connection, c.id)


def locked(connection: Connection, *where: ColumnElement[bool]) -> list[Request]:
    """Lock and read the current rows, even if the host's transaction has an older snapshot."""
    return [_from_row(row) for row in connection.execute(_matching(*where).with_for_update())]


def add(connection: Connection, request: Request) -> None:
    connection.execute(requests.insert(), _to_row(request))


def update(connection: Connection, request: Request, *where: ColumnElement[bool]) -> bool:
    """Update the request's row, and return whether one matched."""
    statement = requests.update().where(c.id == request.id, *where).values(_to_row(request))
    return connection.execute(statement).rowcount == 1
