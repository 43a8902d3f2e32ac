"""Follows the host's ORM deletions, so that a row which reuses an id inherits no rules."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa
from flask import Flask, current_app, has_app_context
from sqlalchemy import Connection, Delete, Result, event
from sqlalchemy.orm import Mapper, ORMExecuteState, Session, SessionTransaction, UOWTransaction

from rbac_admin.changes import objects
from rbac_admin.changes.commit_modes import Mode, flush_unless_flushing
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.references import referrers
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import name_fault
from rbac_admin.engine.records import User
from rbac_admin.row_filters.doomed_rows import Cascades, Doomed, really_gone
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.row_filters.exposed_users import PEOPLE
from rbac_admin.store import tables
from rbac_admin.store.database import commits_each_statement
from rbac_admin.store.store import Store
from rbac_admin.support.errors import SetupError

REASON = "Rows deleted by the app"

_A_PERSON = f"{PEOPLE}:"
_WATCHER = "rbac_admin.deleted_rows"
_IN_FLUSH = "rbac_admin.deleted_in_flush"
_AFTER_COMMIT = "rbac_admin.forget_after_commit"


@dataclass
class _Deleted:
    certain: set[str] = field(default_factory=set)
    doomed: list[Doomed] = field(default_factory=list)


@dataclass
class _Watcher:
    store: Store
    # The extension's own mapping, which may still grow.
    exposed: Mapping[str, Exposed]
    set_up: Callable[[], None]
    change: Callable[..., Transaction]
    on_users_deleted: Callable[[Connection, Collection[str]], None]
    _cascades: tuple[int, Cascades] | None = None

    def followed(self) -> list[Exposed]:
        # People are followed even with ``forget_deleted=False``: their tokens and requests end.
        people = self.store.database.host_ids.users()
        models = [one for one in self.exposed.values() if one.forget_deleted and "id" in one.fields]
        return [*models, people] if people else models

    def cascades(self) -> Cascades:
        followed = self.followed()
        size = sum(len(sa.inspect(one.model).registry.metadata.tables) for one in followed)
        if self._cascades is None or self._cascades[0] != size:
            self._cascades = size, Cascades(followed)
        return self._cascades[1]

    def things(self, row: object) -> Iterator[str]:
        for one in self.followed():
            if isinstance(row, one.model):
                yield f"{one.name}:{one.id_of(row)}"

    def is_apps_own(self, session: Session, connection: Connection, **what: Any) -> bool:
        """Another session may hold the same model in another database, such as an archive."""
        own = self.store.database.session
        return session is own or connection.engine.url == own.get_bind(**what).engine.url

    def settle(self, session: Session, deleted: _Deleted) -> None:
        things = deleted.certain | {row.thing for row in deleted.doomed}
        if not things:
            return
        if session is not self.store.database.session:
            # A change can join db.session alone, and on SQLite it would wait for this one.
            within = session.get_nested_transaction() or session.get_transaction()
            gone = deleted.certain | really_gone(deleted.doomed)
            session.info.setdefault(_AFTER_COMMIT, []).append((within, gone))
        elif named := self.named_among(things):
            gone = named & deleted.certain
            gone |= really_gone(row for row in deleted.doomed if row.thing in named)
            self.forget(gone, "apart" if commits_each_statement(session.connection()) else "defer")

    def named_among(self, things: set[str]) -> set[str]:
        """Most rows have no rule, and deleting them must not queue on the writers' lock."""
        if not self._has_tables():
            return set()
        nameable = {thing for thing in things if not name_fault(thing.partition(":")[2])}
        # Someone with no record may yet have a token.
        people = {thing for thing in nameable if thing.startswith(_A_PERSON)}
        return people | objects.named_among(Draft(self.store.latest()), nameable - people)

    def forget(self, things: set[str], mode: Mode) -> None:
        people = {thing for thing in things if thing.startswith(_A_PERSON)}
        ids = {thing.removeprefix(_A_PERSON) for thing in people}
        with self.change(None, REASON, mode=mode) as change:
            change.edit(lambda draft: objects.forget(draft, things - people))
            if (model := self.store.database.host_ids.users()) and model.forget_deleted:
                change.edit(lambda draft: _forget_people(draft, ids))
            others = change.base.reader.find(User, "id", ids)
        if ids := ids - {user.id for user in others if _is_not_the_hosts(user)}:
            database = self.store.database
            with database.joined() if mode == "defer" else database.transaction() as connection:
                self.on_users_deleted(connection, ids)

    def _has_tables(self) -> bool:
        try:
            self.set_up()
        except SetupError:
            with self.store.database.reading() as connection:
                if sa.inspect(connection).has_table(tables.rules.name):
                    raise
            return False
        return True


def _is_not_the_hosts(user: User) -> bool:
    """Service accounts and a directory's people do not depend on a row of the host's."""
    return bool(user.service or user.source)


def _forget_people(draft: Draft, ids: set[str]) -> None:
    draft.preload_users(ids)
    users = [user for id in ids if (user := draft.get(User, id)) and not _is_not_the_hosts(user)]
    draft.delete_all([record for _ref, record in referrers(draft, User, [u.id for u in users])])
    for user in users:
        draft.delete(user)
        if not user.enabled:
            # They may still hold a token of the host's, and must not become an ordinary user.
            draft.put(User(user.id, enabled=False, deleted=True))


def watch(
    app: Flask,
    store: Store,
    exposed: Mapping[str, Exposed],
    set_up: Callable[[], None],
    change: Callable[..., Transaction],
    on_users_deleted: Callable[[Connection, Collection[str]], None],
) -> None:
    """Say where an app's deletions go. Nothing happens before ``listen``."""
    app.extensions[_WATCHER] = _Watcher(store, exposed, set_up, change, on_users_deleted)


def listen() -> None:
    """Start following deletions in this process. Apps that expose no model never pay for it."""
    for target, name, listener in (
        (Session, "before_flush", _before_flush),
        (Mapper, "before_delete", _before_delete),
        (Session, "after_flush", _after_flush),
        (Session, "after_flush_postexec", _after_flush_postexec),
        (Session, "do_orm_execute", _bulk_delete),
        (Session, "after_soft_rollback", _after_rollback),
        (Session, "after_commit", _after_commit),
        (Session, "after_transaction_end", _after_transaction_end),
    ):
        if not event.contains(target, name, listener):
            event.listen(target, name, listener)


def _watcher() -> _Watcher | None:
    return current_app.extensions.get(_WATCHER) if has_app_context() else None


def _before_flush(session: Session, *_rest: object) -> None:
    session.info.pop(_IN_FLUSH, None)  # What a failed flush left.


def _before_delete(mapper: Mapper[Any], connection: Connection, row: object) -> None:
    watcher, state = _watcher(), sa.orm.attributes.instance_state(row)
    session = state.session
    if not watcher or not session or not watcher.is_apps_own(session, connection, mapper=mapper):
        return
    deleted = session.info.setdefault(_IN_FLUSH, _Deleted())
    deleted.certain.update(watcher.things(row))
    cascades = watcher.cascades()
    for table in filter(cascades.start_at, mapper.tables):
        columns = list(table.primary_key) or mapper.primary_key
        values = (getattr(row, mapper.get_property_by_column(c).key) for c in columns)
        where = sa.and_(*(c == value for c, value in zip(columns, values, strict=True)))
        deleted.doomed += cascades.doomed(connection, table, where)


def _after_flush(session: Session, flush: UOWTransaction) -> None:
    """A row that is deleted and whose id is added in one flush is an UPDATE, with no event."""
    if not session.deleted or not (watcher := _watcher()):
        return
    for row in session.deleted:
        state = sa.inspect(row)
        deleting = flush.is_deleted(state)  # type: ignore[no-untyped-call]
        if deleting and (things := set(watcher.things(row))):
            connection = session.connection({"mapper": state.mapper})
            if watcher.is_apps_own(session, connection, mapper=state.mapper):
                session.info.setdefault(_IN_FLUSH, _Deleted()).certain.update(things)


def _after_flush_postexec(session: Session, _flush: UOWTransaction) -> None:
    if (deleted := session.info.pop(_IN_FLUSH, None)) and (watcher := _watcher()):
        watcher.settle(session, deleted)


def _bulk_delete(state: ORMExecuteState) -> Result[Any] | None:
    statement, session = state.statement, state.session
    if not state.is_delete or not (watcher := _watcher()):
        return None
    statement = getattr(statement, "element", statement)  # select(...).from_statement(delete)
    if not isinstance(statement, Delete):
        return None
    mapper, cascades = state.bind_mapper, watcher.cascades()
    table = mapper.local_table if mapper else statement.table
    if not cascades.concern(table):
        return None
    connection = session.connection(dict(state.bind_arguments))
    if not watcher.is_apps_own(session, connection, mapper=mapper, clause=statement):
        return None
    if session.autoflush and state.execution_options.get("autoflush", True):
        flush_unless_flushing(session)  # As the statement is about to.
    where = sa.true() if statement.whereclause is None else statement.whereclause
    each: Any = state.parameters if state.is_executemany else [state.parameters]
    doomed = [row for one in each for row in cascades.doomed(connection, table, where, one)]
    result = state.invoke_statement()
    watcher.settle(session, _Deleted(doomed=doomed))
    return result


def _around(transaction: SessionTransaction | None) -> Iterable[SessionTransaction]:
    while transaction:
        yield transaction
        transaction = transaction.parent


def _after_rollback(session: Session, undone: SessionTransaction) -> None:
    if waiting := session.info.get(_AFTER_COMMIT):
        waiting[:] = [(within, gone) for within, gone in waiting if undone not in _around(within)]


def _after_commit(session: Session) -> None:
    waiting = session.info.get(_AFTER_COMMIT)
    if waiting and not session.in_nested_transaction() and (watcher := _watcher()):
        joins = watcher.store.database.must_join_host()
        things = {thing for _within, gone in waiting for thing in gone}
        if named := watcher.named_among(things):
            watcher.forget(named, "defer" if joins else "apart")


def _after_transaction_end(session: Session, transaction: SessionTransaction) -> None:
    if transaction.parent is None:
        session.info.pop(_AFTER_COMMIT, None)
