"""What a host tells us of its people: names, emails, and who exists.

None of it is stored or reaches a decision, so an email that someone types into their own profile
cannot satisfy ``is: email``. A name or an email on our own record comes first.
"""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from flask import current_app, has_app_context
from msgspec.structs import replace
from sqlalchemy import ColumnElement, Select, and_, case, false, func, or_, true
from sqlalchemy.exc import SQLAlchemyError

from rbac_admin.engine.check_arguments import as_text
from rbac_admin.engine.keys import name_fault
from rbac_admin.engine.records import (
    Assignment,
    DelegationRecord,
    Delta,
    Holdings,
    Membership,
    Record,
    Rule,
    User,
    owner_of,
)
from rbac_admin.queries.paging import Found
from rbac_admin.queries.users import HOST_PEOPLE, having_words, read_ids
from rbac_admin.store import tables
from rbac_admin.store.database import Database, failing_closed
from rbac_admin.store.state import PolicyState
from rbac_admin.store.text_search import starting_with

if TYPE_CHECKING:
    from rbac_admin.row_filters.exposed import Exposed
    from rbac_admin.row_filters.exposed_users import ExposedUsers

# Given what was typed, yields (id, name) pairs.
UserSearch = Callable[[str], Iterable[tuple[object, str]]]
# Given a list of ids, gives the names of those that it knows.
UserNames = Callable[[list[str]], Mapping[Any, str]] | Mapping[Any, str]

_FEW_MATCHES = 1000

log = logging.getLogger("rbac_admin")


class Contact(NamedTuple):
    name: str = ""
    email: str | None = None


@dataclass
class Sources:
    """An extension's ways to ask its host. The model may be exposed after the app is made."""

    search: UserSearch | None = None
    names: UserNames | None = None
    model: "ExposedUsers | None" = None

    def rows(self) -> "Exposed | None":
        return self.model.rows if self.model else None


class HostPeople:
    """Without sources it knows nobody, and makes no query."""

    def __init__(self, database: Database, sources: Sources) -> None:
        self._database = database
        self.sources = sources

    @property
    def has_names(self) -> bool:
        """Whether the host names its people, so that its ids may mean nothing to a reader."""
        return self.sources != Sources()

    def contacts(self, state: PolicyState, ids: Iterable[str]) -> dict[str, Contact]:
        """Each person's name and email, for display and notices. Either may be blank."""
        wanted = set(ids)
        records = {user.id: user for user in state.reader.find(User, "id", wanted)}
        users = self.completed([records.get(id) or User(id) for id in wanted])
        return {user.id: Contact(user.name, user.email) for user in users}

    def completed(self, users: Sequence[User]) -> list[User]:
        """Copies to show, with the host's name and email in the blanks. Never save or check one."""
        told = self.told({user.id for user in users if not (user.name and user.email)})
        return [
            replace(user, name=user.name or one.name, email=user.email or one.email)
            if (one := told.get(user.id))
            else user
            for user in users
        ]

    def listed(self, state: PolicyState, ids: Sequence[str]) -> list[Holdings]:
        """The rows of a list of people on record, with their ``user`` completed."""
        found = state.reader.many_holdings(ids)
        rows = [found[id] for id in ids if id in found and found[id].user]
        users = self.completed([row.user for row in rows if row.user])
        return [replace(row, user=user) for row, user in zip(rows, users, strict=True)]

    def names(self, state: PolicyState, ids: Iterable[str | None]) -> dict[str, str]:
        """For texts that give ids unless the host names its people."""
        if not self.has_names:
            return {}
        contacts = self.contacts(state, filter(None, ids))
        return {id: contact.name for id, contact in contacts.items() if contact.name}

    def told(self, ids: Collection[str]) -> dict[str, Contact]:
        """What the host says of these people, in one query or call."""
        model, names = self.sources.model, self.sources.names
        if ids and model:
            return self._people(model.select().where(model.among(ids)))
        if ids and names:
            given = names(sorted(ids)) if callable(names) else names
            return {
                str(id): Contact(str(n)) for id, n in dict(given).items() if n and str(id) in ids
            }
        return {}

    def lacks(self, ids: Collection[str]) -> set[str]:
        """Those who have no row in the exposed model. Raises ``Unavailable`` rather than guess."""
        model, session = self.sources.model, self._database.session
        if not (model and ids):
            return set()
        with failing_closed(), session.no_autoflush:
            rows = session.scalars(model.select().where(model.among(ids)))
            return set(ids).difference(map(as_text, rows))

    def has_left(self, state: PolicyState, user: str) -> bool:
        """Service accounts and a directory's people never were in the host's model."""
        if not (self.sources.model and self.lacks([user])):
            return False
        record = state.reader.holdings(user).user
        return not (record and (record.service or record.source))

    def search(self, query: str, most: int) -> dict[str, Contact]:
        """The best matches first. A host's own ``user_search`` goes before its model."""
        if (search := self.sources.search) is not None:
            found = islice(search(query), most) if query else ()
            return {str(id): Contact(name or "") for id, name in found if not name_fault(str(id))}
        if (model := self.sources.model) is None:
            return {}
        label = model.texts()[0]
        closeness = case(
            (or_(model.among([query]), func.lower(label) == query.lower()), 0),
            (starting_with(label, query), 1),
            else_=2,
        )
        order = closeness, func.lower(label), model.id_column
        return self._people(_matching(model, query).order_by(*order).limit(most))

    def on_record_matching(self, query: str) -> ColumnElement[bool]:
        """A condition on our table of users: the host's row has every word of the query."""
        model, ours = self.sources.model, tables.users.c.id
        if model is None:
            return false()
        matching = _matching(model, query).with_only_columns(model.id_column)
        rows = self._read(matching.limit(_FEW_MATCHES + 1))
        if len(rows) > _FEW_MATCHES:
            rows = self._read(matching.where(model.among(read_ids(self._database, ours))))
        return model.holding(ours, {as_text(row[0]) for row in rows})

    def without_record(self, query: str, offset: int, size: int) -> Found[tuple[str, Contact]]:
        """The model's people who match and of whom we have no record, by name."""
        if (model := self.sources.model) is None:
            return Found([], 0)
        recorded = read_ids(self._database, tables.users.c.id)
        others = _matching(model, query).where(model.not_among(recorded))
        counted = self._read(others.with_only_columns(func.count(model.id_column)))
        total = counted[0][0] if counted else 0
        if offset >= total or not size:
            return Found([], total)
        by_name = others.order_by(func.lower(model.texts()[0]), model.id_column)
        return Found(list(self._people(by_name.offset(offset).limit(size)).items()), total)

    def _people(self, query: Select[Any]) -> dict[str, Contact]:
        return {
            as_text(id): Contact("" if name is None else as_text(name), email and str(email))
            for id, name, email in self._read(query)
            if not name_fault(as_text(id))
        }

    def _read(self, query: Select[Any]) -> Sequence[Any]:
        # The host's session knows the model's database, and applies the host's own criteria.
        session = self._database.session
        try:
            with session.no_autoflush:
                return session.execute(query).all()
        except SQLAlchemyError as error:
            # Access can be taken away without names, so the page goes on with ids.
            log.error("The app's users cannot be read: %s", type(error).__name__)
            return []


def _matching(model: "ExposedUsers", query: str) -> Select[Any]:
    has_words = and_(true(), *having_words(query, *model.texts()))
    # A UUID may be stored without its hyphens.
    return model.select().where(or_(has_words, model.among([query.strip()])))


def shown_as(state: PolicyState, user: str) -> str:
    """For a message: "Susan (2)" where the host names its people, and otherwise the id."""
    host: HostPeople | None = current_app.extensions.get(HOST_PEOPLE) if has_app_context() else None
    name = host.names(state, [user]).get(user) if host else None
    return f"{name} ({user})" if name else user


def with_names(delta: Delta, names: Mapping[str, str]) -> Delta:
    """A copy to put into a sentence, in which a person's name stands for their id."""
    name = names.get(owner_of(delta.record) or "")

    def named(record: Record | None) -> Record | None:
        if isinstance(record, Rule | Assignment | DelegationRecord):
            return replace(record, holder=f"user:{name}")
        if isinstance(record, Membership):
            return replace(record, user=name)
        return replace(record, id=name) if isinstance(record, User) else record

    return Delta(named(delta.before), named(delta.after)) if name else delta
