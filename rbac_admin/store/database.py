"""Which connection to use, so that we neither disturb the host's transaction nor depend on it.

Reads use a pool of our own, made like the host's. On the host's connection they would see an old
snapshot under repeatable read, and a second connection from its pool could wait for ever.

Whoever holds the write lock must never wait for a pool, since those who wait for the lock may have
emptied it. So on SQLite our pool has no limit, and on a server a writer reads from a pool apart.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cached_property
from threading import local
from time import perf_counter
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

from flask import current_app, has_app_context
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy import Connection, Engine, event
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session
from sqlalchemy.pool import Pool, QueuePool, SingletonThreadPool, StaticPool

from rbac_admin.store import drivers
from rbac_admin.store.autogenerate import hide_our_tables
from rbac_admin.store.drivers import commits_each_statement as commits_each_statement
from rbac_admin.store.faults import again_if_dead
from rbac_admin.store.faults import failing_closed as failing_closed
from rbac_admin.store.locks import QueryLock
from rbac_admin.store.placement import Placement

if TYPE_CHECKING:
    from rbac_admin.row_filters.host_ids import HostIds

# Each server's own default, whatever the host has chosen: under autocommit no lock would hold.
_ISOLATION = {
    "postgresql": "READ COMMITTED",
    "mysql": "REPEATABLE READ",
    "mariadb": "REPEATABLE READ",
}

# Where a read can be this quick, taking turns on one connection costs less than the pool does.
_NEAR_SECONDS = 0.0005
_TURN_SECONDS = 0.05

_databases: "WeakSet[Database]" = WeakSet()


def _forget_inherited_connections() -> None:
    for database in _databases:
        database._forget_inherited()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_inherited_connections)


def _detached(pool: Pool) -> Any:
    """A driver's connection that the pool has set up, and then forgotten."""
    pooled = pool.connect()
    pooled.detach()
    return pooled.dbapi_connection


class Database:
    def __init__(self, db: SQLAlchemy, host_ids: "HostIds") -> None:
        self._db = db
        self.host_ids = host_ids
        self.engine = db.engine
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        # In-memory SQLite has one connection: closing a "second" would roll back the host's work.
        self.has_one_connection = isinstance(self.engine.pool, StaticPool | SingletonThreadPool)
        self._placement = Placement(db, lambda: self._reader_now().connect())
        # For whoever answers from memory without reading: raises if this is another tenant's turn.
        self.confirm_place = self._placement.confirm
        self.suite_connection = self._placement.suite_connection
        self._own_engines: list[Engine] = []
        self._writing = local()
        self._kept: Any = None
        self._kept_lock = QueryLock()
        self._wait_for_kept = 0.0
        event.listen(self.engine, "engine_disposed", self._close_all)
        _databases.add(self)
        hide_our_tables(current_app._get_current_object())  # type: ignore[attr-defined]

    # Each is made on first use, by when the host has put its listeners on the pool that we copy.
    @cached_property
    def _writer(self) -> Engine:
        if self.has_one_connection:
            return self.engine
        return self._own_engine(_ISOLATION.get(self.engine.dialect.name))

    @cached_property
    def _reader(self) -> Engine:
        return self._writer if self.is_sqlite else self._own_engine("AUTOCOMMIT")

    @cached_property
    def _reader_for_writers(self) -> Engine:
        return self._writer if self.is_sqlite else self._own_engine("AUTOCOMMIT")

    def _own_pool(self) -> Pool:
        hosts = self.engine.pool
        if not (self.is_sqlite and isinstance(hosts, QueuePool)):
            return hosts.recreate()
        # A pool's limit cannot be changed, so a copy of the host's only makes the connections.
        return QueuePool(
            lambda: _detached(self.engine.pool.recreate()),
            pool_size=hosts.size(),
            max_overflow=-1,
            dialect=self.engine.dialect,
        )

    def _own_engine(self, isolation: str | None) -> Engine:
        dialect = self.engine.dialect
        engine = Engine(self._own_pool(), dialect, self.engine.url, hide_parameters=True)

        @event.listens_for(engine.pool, "connect")
        def _set_up(driver: Any, _record: object) -> None:
            if isolation:
                driver.commit()  # Keeps what the host's listeners have set.
                dialect.set_isolation_level(driver, isolation)  # type: ignore[arg-type]
            drivers.adjust_own(driver, dialect)
            if drivers.is_behind_pooler(driver, dialect):
                self._placement.behind_pooler, driver.prepare_threshold = True, None

        event.listen(engine.pool, "checkout", self._placement.confirm_own)
        self._own_engines.append(engine)
        return engine

    @property
    def session(self) -> Session:
        """The host's session."""
        return self._db.session()

    def host_connection(self) -> Connection:
        """The session's connection to our tables. ``session.connection()`` may be a replica's."""
        connection = self._placement.primary(self.session)
        self._placement.avoid_preparing(connection)
        return connection

    @contextmanager
    def joined(self) -> Iterator[Connection]:
        """The host's transaction, to write in. It is neither committed nor rolled back here."""
        self.confirm_place()
        connection = self.host_connection()
        with drivers.borrowed(connection), self._writing_on(connection):
            yield connection

    def open_session(self) -> Session | None:
        """The host's session, if it is in a transaction that can still be used."""
        if has_app_context() and self._db.session.registry.has():
            session = self.session
            if session.in_transaction() and session.is_active:
                return session
        return None

    def must_join_host(self) -> bool:
        """Whether another connection would be locked out by the host's, or blind to it."""
        if not has_app_context():
            return False
        if self._db.engines.get(None) is not self.engine or self.suite_connection():
            return True
        session = self.open_session() if self.is_sqlite else None
        driver = session and self._placement.primary(session).connection.driver_connection
        return bool(driver and driver.in_transaction)

    def _reads_through_host(self) -> bool:
        if self.has_one_connection and has_app_context():
            pool = self.engine.pool
            shared: Any = (
                pool.connection.driver_connection if isinstance(pool, StaticPool) else None
            )
            # With nothing unsaved on it, the one connection can be borrowed and given back.
            if shared is None or shared.in_transaction or self.open_session():
                return True
        return self.must_join_host()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection on which each statement sees all that was committed before it."""
        self.confirm_place()
        with failing_closed(), self._connection_to_read() as connection:
            yield connection

    def _connection_to_read(self) -> AbstractContextManager[Connection]:
        if self.has_one_connection and (ours := getattr(self._writing, "connection", None)):
            return nullcontext(ours)  # The host's session would be left in a transaction.
        if self._reads_through_host():
            return nullcontext(self.host_connection())
        return self._reader_now().connect()

    def _reader_now(self) -> Engine:
        is_writing = getattr(self._writing, "connection", None)
        return self._reader_for_writers if is_writing else self._reader

    @contextmanager
    def transaction(
        self, *, host_commits: bool = False, one_write: bool = False
    ) -> Iterator[Connection]:
        """A transaction apart from the host's.

        Where there can be none, it is the host's own, which is then committed: on our routes
        nobody else would. In the host's code, ``host_commits`` leaves that to the host.
        With ``one_write`` no lock is waited for until the block's own statement needs it.
        """
        with failing_closed():
            if not self.must_join_host():
                with self.own_transaction(one_write=one_write) as connection:
                    yield connection
            elif host_commits:
                with self.joined() as connection:
                    yield connection
            else:
                try:
                    with self.joined() as connection:
                        yield connection
                    self.session.commit()
                except BaseException:
                    self.session.rollback()
                    raise

    @contextmanager
    def own_transaction(self, *, one_write: bool = False) -> Iterator[Connection]:
        """A transaction on a connection of our own, whatever the host's is doing."""
        self.confirm_place()
        with (
            failing_closed(),
            self._writer.begin() as connection,
            nullcontext() if one_write else drivers.really_begun(connection),
            self._writing_on(connection),
        ):
            yield connection

    @contextmanager
    def _writing_on(self, connection: Connection) -> Iterator[None]:
        outer = getattr(self._writing, "connection", None)
        self._writing.connection = connection
        try:
            yield
        finally:
            self._writing.connection = outer

    def read_quickly(self, sql: str, *values: str | int) -> Sequence[Any]:
        """The rows of a query that runs on every request, as the driver gives them.

        ``?`` marks a value. Core and the pool would cost several times the query itself, so one
        connection is kept out for this. If it stays busy or has died, the usual way is taken.
        """
        self.confirm_place()
        if self.engine.dialect.paramstyle != "qmark":
            sql = sql.replace("?", "%s")
        apart = not self.has_one_connection and not self.must_join_host()
        if apart and (lock := self._kept_lock.current()).acquire(timeout=self._wait_for_kept):
            try:
                return self._read_on_kept(sql, values)
            except (SQLAlchemyError, self.engine.dialect.loaded_dbapi.Error):
                self._close_kept()
            finally:
                lock.release()
        with failing_closed():
            through_host = self._reads_through_host()
            return again_if_dead(lambda: self._read_pooled(sql, values), lambda: not through_host)

    def _read_pooled(self, sql: str, values: tuple[object, ...]) -> Sequence[Any]:
        with self._connection_to_read() as connection:
            return connection.exec_driver_sql(sql, values).all()

    def _read_on_kept(self, sql: str, values: Sequence[object]) -> Sequence[Any]:
        if self._kept is None:
            self._kept = _detached(self._reader_now().pool)
        cursor, start = self._kept.cursor(), perf_counter()
        cursor.execute(sql, values)
        rows: Sequence[Any] = cursor.fetchall()
        if not self._wait_for_kept and perf_counter() - start < _NEAR_SECONDS:
            self._wait_for_kept = _TURN_SECONDS
        if self.is_sqlite and self._kept.in_transaction:
            self._kept.rollback()  # A host's driver may be set to keep a snapshot open.
        return rows

    def _close_kept(self) -> None:
        kept, self._kept, self._wait_for_kept = self._kept, None, 0.0
        if kept is not None:
            with suppress(self.engine.dialect.loaded_dbapi.Error):
                kept.close()

    def _close_all(self, _host_engine: Engine) -> None:
        with self._kept_lock.current():
            self._close_kept()
        for engine in self._own_engines:
            engine.dispose()

    def _forget_inherited(self) -> None:
        """After a fork the parent goes on using these connections, so none may be closed."""
        self._kept = None
        for engine in self._own_engines:
            engine.dispose(close=False)
