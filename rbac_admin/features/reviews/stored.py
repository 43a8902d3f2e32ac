"""Reading and writing the reviews' rows."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, bindparam, select

from rbac_admin.engine.keys import quoted
from rbac_admin.features.reviews.records import Item, Renames, Review, Way
from rbac_admin.features.reviews.tables import items, panels, reviews
from rbac_admin.store.rows import ROWS_AT_ONCE, batches, insert_rows, next_id
from rbac_admin.support.bulk import collector_paused
from rbac_admin.support.errors import ConflictError, InvalidChange
from rbac_admin.support.i18n import _

REVIEW_COLUMNS = [reviews.c[field] for field in Review.__struct_fields__]
_DECISION_FIELDS = Item.__struct_fields__[Item.__struct_fields__.index("panel") : -1]
_PEOPLE = Item.__struct_fields__.index("people")
_decode_people = msgspec.json.Decoder(tuple[str, ...]).decode
_decode_ways = msgspec.json.Decoder(list[Way]).decode


def is_id(value: object) -> bool:
    return type(value) is int and 0 < value < 2**31


def as_json(value: Collection[object]) -> str | None:
    return msgspec.json.encode(value).decode() if value else None


def to_review(row: Sequence[Any]) -> Review:
    return Review(row[0], row[1], _decode_people(row[2]), *row[3:])


def find_review(connection: Connection, id: object) -> Review | None:
    query = select(*REVIEW_COLUMNS).where(reviews.c.id == id)
    row = connection.execute(query).first() if is_id(id) else None
    return to_review(row) if row else None


def review(connection: Connection, id: object) -> Review:
    if (found := find_review(connection, id)) is None:
        raise InvalidChange(_("There is no review %(id)s.", id=quoted(str(id))))
    return found


def open_review(connection: Connection, id: object) -> Review:
    if (found := review(connection, id)).closed:
        raise ConflictError(
            _("The review %(name)s is closed, so nothing was changed.", name=quoted(found.name))
        )
    return found


def renames(connection: Connection, id: int) -> Renames:
    stored = connection.scalar(select(reviews.c.renames).where(reviews.c.id == id))
    return tuple(map(tuple, msgspec.json.decode(stored or "[]")))


def add_review(connection: Connection, new: Review) -> None:
    values = {**msgspec.structs.asdict(new), "roles": as_json(new.roles) or "[]", "renames": "[]"}
    connection.execute(reviews.insert(), values)


def update_review(connection: Connection, id: int, **values: object) -> None:
    connection.execute(reviews.update().where(reviews.c.id == id).values(values))


def add_panels(connection: Connection, review: int, members: Mapping[int, Iterable[str]]) -> None:
    rows = ((panel, user, review) for panel, users in members.items() for user in users)
    insert_rows(connection, panels, rows)


def panels_of(user: str, review: int | None = None) -> Select[Any]:
    """The user's panels in one review, or in all that are open."""
    still_open = select(reviews.c.id).where(reviews.c.closed.is_(None))
    which = panels.c.review == review if review else panels.c.review.in_(still_open)
    return select(panels.c.panel).where(panels.c.user_id == user, which)


def next_panel(connection: Connection) -> int:
    """An unused panel number. Both tables are read, as a panel may have no members or no items."""
    return max(next_id(connection, items.c.panel), next_id(connection, panels.c.panel))


def read_items(connection: Connection, *where: ColumnElement[bool]) -> list[Item]:
    rows = connection.execute(select(items).where(*where).order_by(items.c.id)).all()
    return to_items(connection, rows)


@collector_paused()
def to_items(connection: Connection, rows: Sequence[Sequence[Any]]) -> list[Item]:
    members: dict[int, list[str]] = {row[_PEOPLE + 1]: [] for row in rows}
    query = select(panels.c.panel, panels.c.user_id).order_by(panels.c.panel, panels.c.user_id)
    for some in batches(members):
        for panel, user in connection.execute(query.where(panels.c.panel.in_(some))):
            members[panel].append(user)
    build: Any = Item
    return [
        build(
            *row[:_PEOPLE],
            _decode_people(row[_PEOPLE]) if row[_PEOPLE] else (),
            *row[_PEOPLE + 1 : -1],
            _decode_ways(row[-1]) if row[-1] else [],
            members[row[_PEOPLE + 1]],
        )
        for row in map(tuple, rows)
    ]


def save_items(connection: Connection, changed: Iterable[Item]) -> None:
    """Store all that can change about an item."""
    update = items.update().where(items.c.id == bindparam("item"))
    rows = (
        {field: getattr(item, field) for field in _DECISION_FIELDS}
        | {"item": item.id, "remains": as_json(item.remains)}
        for item in changed
    )
    for batch in batches(rows, ROWS_AT_ONCE):
        connection.execute(update, batch)
