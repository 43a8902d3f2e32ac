"""Reading and writing the SCIM tables."""

import json
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from scim2_models import InvalidValueException, NotFoundException, UniquenessException
from sqlalchemy import ColumnElement, Connection, Row, func, select

from rbac_admin.engine.keys import quoted
from rbac_admin.features.directory.scim.tables import (
    INDEXED_LENGTH,
    attributes,
    folded,
    having,
    members,
    resources,
)
from rbac_admin.store.rows import batches, insert_rows
from rbac_admin.support import clock

Document = dict[str, Any]

# The attribute that names each kind of resource, and is unique in it.
NAMED_BY = {"User": "userName", "Group": "displayName"}

is_id = re.compile(r"[0-9a-f-]{36}").fullmatch


class Overtaken(Exception):
    """Another request has changed the resource since it was read."""


class Stored(NamedTuple):
    """A row of ``resources``."""

    number: int
    id: str
    kind: str
    name: str
    active: bool
    document: Document
    version: int
    created: datetime
    modified: datetime


@dataclass
class Edit:
    """What one request does to one resource."""

    kind: str
    id: str
    # None if it is being created.
    before: Stored | None
    # None if it is being deleted.
    document: Document | None
    # The document's rows of ``attributes``: path, entry and value.
    values: Sequence[tuple[str, int, str]] = ()
    # The members that are new or have a new entry, and those who go.
    joining: dict[str, Document] = field(default_factory=dict)
    leaving: Collection[str] = ()

    @property
    def active(self) -> bool:
        """The document's ``active``, or else the previous value. A new resource is active."""
        stated: bool | None = (self.document or {}).get("active")
        return (self.before is None or self.before.active) if stated is None else stated

    @property
    def is_another_person(self) -> bool:
        """Whether it gives a deactivated user a different ``externalId``."""
        if self.kind != "User" or self.before is None or self.before.active:
            return False
        old, new = self.before.document.get("externalId"), (self.document or {}).get("externalId")
        return bool(old and new and old != new)

    @property
    def is_empty(self) -> bool:
        """Whether the tables say all this already."""
        same = self.before is not None and self.before.document == self.document
        return same and not (self.joining or self.leaving)


def read(connection: Connection, kind: str, id: str) -> Stored:
    """Raises ``NotFoundException``."""
    query = select(resources).where(resources.c.id == id)
    row = connection.execute(query).first() if is_id(id) else None
    if row is None or row.kind != kind:
        raise NotFoundException(detail=f"There is no {kind} {quoted(id)}.")
    return _stored(row)


def page(
    connection: Connection, where: ColumnElement[bool], offset: int, size: int
) -> tuple[int, list[Stored]]:
    """How many match, and one page of them, oldest first."""
    total = connection.scalar(select(func.count()).select_from(resources).where(where)) or 0
    if offset >= total or not size:
        return total, []
    # Skipping rows is cheap only while the documents are left out of it.
    numbers = select(resources.c.number).where(where).order_by(resources.c.number)
    wanted = connection.scalars(numbers.offset(offset).limit(size)).all()
    query = select(resources).where(resources.c.number.in_(wanted)).order_by(resources.c.number)
    return total, [_stored(row) for row in connection.execute(query)]


def _stored(row: Row[Any]) -> Stored:
    return Stored._make(row)._replace(document=json.loads(row.document))


def members_of(
    connection: Connection, group: str, among: Iterable[str] | None = None
) -> dict[str, Document]:
    """A group's entries by user id: all, or only those of some users."""
    query = select(members.c.user_id, members.c.document).where(members.c.group_id == group)
    if among is None:
        queries = [query.order_by(members.c.user_id)]
    else:
        queries = [query.where(members.c.user_id.in_(batch)) for batch in batches(among)]
    return {user: json.loads(entry) for one in queries for user, entry in connection.execute(one)}


def groups_of(connection: Connection, users: Collection[str]) -> dict[str, dict[str, str]]:
    """For each user of one page, the names of their groups by id."""
    found: dict[str, dict[str, str]] = {user: {} for user in users}
    query = (
        select(members.c.user_id, resources.c.id, resources.c.name)
        .join_from(members, resources, resources.c.id == members.c.group_id)
        .where(members.c.user_id.in_(users))
        .order_by(members.c.user_id, members.c.group_id)
    )
    for user, group, name in connection.execute(query) if users else ():
        found[user][group] = name
    return found


def write(connection: Connection, edit: Edit) -> None:
    """Save the edit. The caller holds the write lock, so the checks here cannot race."""
    before, now = edit.before, clock.now()
    own = resources.c.id == edit.id
    if before and connection.scalar(select(resources.c.version).where(own)) != before.version:
        raise Overtaken
    if before and before.document != edit.document:
        connection.execute(attributes.delete().where(attributes.c.resource == before.number))
    if edit.document is None:
        _delete(connection, edit, now)
        return
    name = edit.document[NAMED_BY[edit.kind]]
    if before is None or before.name != name:
        _refuse_taken_name(connection, edit, name)
    row = {"name": name, "active": edit.active, "document": _json(edit.document), "modified": now}
    if before:
        connection.execute(resources.update().where(own).values(version=before.version + 1, **row))
        number = before.number
    else:
        insert = resources.insert().values(id=edit.id, kind=edit.kind, version=1, created=now)
        connection.execute(insert.values(**row))
        number = connection.execute(select(resources.c.number).where(own)).scalar_one()
    if before is None or before.document != edit.document:
        values = [(path, at, text[:INDEXED_LENGTH], text) for path, at, text in edit.values]
        insert_rows(connection, attributes, values, number)
    _write_members(connection, edit)


def _refuse_taken_name(connection: Connection, edit: Edit, name: str) -> None:
    attribute = NAMED_BY[edit.kind]
    same = select(resources.c.id, resources.c.kind).where(having(attribute.lower(), folded(name)))
    if any(kind == edit.kind and id != edit.id for id, kind in connection.execute(same).all()):
        raise UniquenessException(detail=f"The {attribute} {quoted(name)} is taken.")


def _write_members(connection: Connection, edit: Edit) -> None:
    for batch in batches(edit.joining):
        named = select(resources.c.id, resources.c.kind).where(resources.c.id.in_(batch))
        kinds = {row.id: row.kind for row in connection.execute(named)}
        for id in batch:
            if kinds.get(id) == "Group":
                raise InvalidValueException(detail=f"{id} is a group, and groups cannot be nested.")
            if id not in kinds:
                raise unknown_member(id)
    for batch in batches([*edit.leaving, *edit.joining] if edit.before else ()):
        gone = members.c.group_id == edit.id, members.c.user_id.in_(batch)
        connection.execute(members.delete().where(*gone))
    insert_rows(connection, members, ((edit.id, id, _json(e)) for id, e in edit.joining.items()))


def unknown_member(id: str) -> InvalidValueException:
    """The error for a member who was never created, or has been deleted."""
    return InvalidValueException(detail=f"The member {quoted(id)} is not a User of this service.")


def _delete(connection: Connection, edit: Edit, now: datetime) -> None:
    if edit.kind == "User":
        touched = resources.update().values(version=resources.c.version + 1, modified=now)
        for batch in batches(groups_of(connection, [edit.id])[edit.id]):
            connection.execute(touched.where(resources.c.id.in_(batch)))
    side = members.c.user_id if edit.kind == "User" else members.c.group_id
    connection.execute(members.delete().where(side == edit.id))
    connection.execute(resources.delete().where(resources.c.id == edit.id))


def _json(document: Document) -> str:
    return json.dumps(document, ensure_ascii=False, separators=(",", ":"))
