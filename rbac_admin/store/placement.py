"""An app has one policy, in one place. This refuses a session that has moved to another.

Asking the session where it stands costs a query, so that is done only in an app that shows signs
of moving: hooks on its connections, a statement that switches schema, a session that picks its own
engine, or a second copy of our tables on the server.
"""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

from flask import has_app_context, has_request_context, request
from flask_sqlalchemy import SQLAlchemy
from flask_sqlalchemy.session import Session as FlaskSession
from sqlalchemy import Connection, Engine, NullPool, event, select, text
from sqlalchemy.exc import InvalidatePoolError
from sqlalchemy.orm import Session

from rbac_admin.store import tables
from rbac_admin.store.columns import is_mysql
from rbac_admin.store.drivers import first_row
from rbac_admin.store.faults import again_if_dead, failing_closed
from rbac_admin.support import compat
from rbac_admin.support.errors import SetupError

_WHERE = {
    "sqlite": "SELECT file, 'main', 'main' FROM pragma_database_list WHERE name = 'main'",
    "mysql": "SELECT '', DATABASE(), DATABASE()",
    "postgresql": """
        SELECT current_database(), (
            SELECT nspname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
            WHERE pg_class.oid = to_regclass('rbac_head')
        ), current_schema()""",
}
_COPIES = {
    "mysql": "SELECT table_schema FROM information_schema.tables WHERE table_name = 'rbac_head'",
    "postgresql": "SELECT schemaname FROM pg_tables WHERE tablename = 'rbac_head'",
}
_READ_ONLY = {
    "sqlite": "SELECT 0",
    "mysql": "SELECT @@read_only",
    "postgresql": "SELECT current_setting('transaction_read_only') = 'on'",
}
_SECONDS_BETWEEN_COUNTS = 60
_SWITCH = re.compile(
    r"\s*(USE\b|SET\s+(SESSION\s+|LOCAL\s+)?(SCHEMA|search_path)\b"
    r"|SELECT\s+(pg_catalog\.)?set_config\s*\(\s*'search_path')",
    re.IGNORECASE,
)
_IN_MEMORY = (None, "", ":memory:")
_A_WRITE = tables.head.update()


class Place(NamedTuple):
    database: str
    #: Where the name ``rbac_head`` leads, if anywhere.
    schema: str | None
    #: Where a new table would go.
    default: str | None

    def __str__(self) -> str:
        return ".".join(filter(None, (self.database, self.schema or self.default)))


def _refusal(fact: str) -> SetupError:
    return SetupError(
        f"An app has one policy, and {fact}. For a policy each, give every tenant an app of its "
        "own, with its database or search_path fixed in the URL. For one policy with a domain "
        "for each tenant, keep the only rbac_ tables in the default database, in a schema that "
        "is on every search_path."
    )


def _any_of_the_hosts(*groups: Iterable[Any]) -> bool:
    functions = (getattr(hook, "func", hook) for hooks in groups for hook in hooks)
    modules = (getattr(function, "__module__", None) or "" for function in functions)
    return any(not module.startswith(("sqlalchemy.", "rbac_admin.")) for module in modules)


class Placement:
    def __init__(self, db: SQLAlchemy, connect: Callable[[], Connection]) -> None:
        self._db = db
        self._engine = engine = db.engine
        self._connect = connect
        self._kind = "mysql" if is_mysql(engine.dialect) else engine.dialect.name
        self._in_memory = self._kind == "sqlite" and engine.url.database in _IN_MEMORY
        self._home: Place | None = None
        self._copies: set[str] = set()
        self._counted_at = float("-inf")
        # One SQLite file has no schemas to move between.
        self._can_move = self._kind != "sqlite" or isinstance(engine.pool, NullPool)
        self._has_moved = False
        self.behind_pooler = False
        self._notice_options(None, engine.get_execution_options())
        event.listen(engine, "set_connection_execution_options", self._notice_options)
        event.listen(engine, "set_engine_execution_options", self._notice_options)
        if self._kind != "sqlite":
            event.listen(engine, "before_cursor_execute", self._notice_statement)

    def _notice_options(self, _target: object, options: Any) -> None:
        if (options.get("schema_translate_map") or {}).get(None):
            self._notice_move()

    def _notice_statement(
        self, _connection: object, _cursor: object, sql: str, _values: object, run: Any, _many: bool
    ) -> None:
        if _SWITCH.match(sql):
            self._notice_move()
        elif run is not None:
            self._notice_options(None, run.execution_options)

    def _notice_move(self) -> None:
        self._has_moved = True
        if has_request_context():
            # The policy that this request has read may be that of the place which it is leaving.
            vars(request._get_current_object()).pop("rbac_pinned", None)  # type: ignore[attr-defined]

    def _is_routed(self) -> bool:
        sessions = self._db.session.session_factory
        return getattr(sessions, "class_", Session).get_bind is not FlaskSession.get_bind

    def suite_connection(self) -> Connection | None:
        """The connection that a test suite has bound the session to, to roll it all back later."""
        if not has_app_context():
            return None
        bind: Engine | Connection | None = self._db.engines.get(None)
        if bind is self._engine and self._is_routed():
            bind = self._bind_for_writes(self._db.session())
        return (
            bind if isinstance(bind, Connection) and bind.engine.pool is self._engine.pool else None
        )

    def _pool_is_hooked(self) -> bool:
        pool: Any = self._engine.pool
        if pool.dispatch.checkout and _any_of_the_hosts(pool.dispatch.checkout):
            return True
        # With no pooling, each connection may be made to order.
        return isinstance(pool, NullPool) and _any_of_the_hosts(
            pool.dispatch.connect,
            self._engine.dialect.dispatch.do_connect,
            [compat.creator_of(pool)],
        )

    @cached_property
    def _unused(self) -> Session:
        """A session only to be asked which listeners every new one gets."""
        return self._db.session.session_factory()

    def _may_have_moved(self) -> bool:
        if self._pool_is_hooked():
            return True
        if self._kind == "sqlite":
            return False
        engine, sessions = self._engine.dispatch, self._db.session
        session = sessions() if sessions.registry.has() else None
        if engine.engine_connect or engine.begin or (session or self._unused).dispatch.after_begin:
            return True
        # These are common in apps with no tenants, so they count only beside a second copy.
        on_statements = (
            len(engine.before_cursor_execute) > 1 or engine.before_execute
        )  # One is ours.
        if not (session or on_statements or self._unused.dispatch.do_orm_execute):
            return False
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            self._count_copies()
        return len(self._copies) > 1

    def _count_copies(self) -> None:
        self._copies = {schema for (schema,) in self._read(_COPIES[self._kind])}
        self._counted_at = time.monotonic()

    def _read(self, sql: str) -> Sequence[Any]:
        def read() -> Sequence[Any]:
            with self._connect() as connection:
                return connection.exec_driver_sql(sql).all()

        with failing_closed():
            return again_if_dead(read)

    def confirm(self) -> None:
        """Raise ``SetupError`` unless the host's session would find the tables that we read."""
        suspect = self._has_moved or self._is_routed()
        if not (suspect or self._can_move) or self._kind not in _WHERE or not has_app_context():
            return
        home = self._home or self._find_home()
        if suspect or self._may_have_moved():
            with failing_closed():
                self._ask_the_session(home)

    def _ask_the_session(self, home: Place) -> None:
        asked: list[Session] = []

        def ask() -> None:
            with self._hosts_session() as session:
                asked.append(session)
                self._compare(session, home)

        again_if_dead(ask, lambda: self._db.session() not in asked)

    def confirm_own(self, driver: Any, *_pooling: object) -> None:
        """Our pools have the host's hooks too, and must not follow them to another tenant."""
        if self._home and self._can_move and self._pool_is_hooked():
            try:
                place = Place(*first_row(driver, _WHERE[self._kind]))
            except self._engine.dialect.loaded_dbapi.Error as error:
                raise InvalidatePoolError from error  # It died while idle. The pool makes another.
            self._require_same(place, self._home)

    def _find_home(self) -> Place:
        if self._in_memory:
            return Place("", "main", "main")  # Borrowing the one connection would roll it back.
        home = Place(*self._read(_WHERE[self._kind])[0])
        theirs = self._db.metadata.schema
        if theirs and theirs != home.schema and self._kind in _COPIES:
            self._count_copies()
            if theirs in self._copies:
                raise _refusal(f"its models' schema {theirs} has rbac_ tables, but we read {home}")
        if home.schema:
            self._home = home
        return home

    @contextmanager
    def _hosts_session(self) -> Iterator[Session]:
        """The session if it is in a transaction. Otherwise its twin, so as not to begin one."""
        sessions = self._db.session
        session = sessions()
        if session.in_transaction() and session.is_active:
            yield session
            return
        bind = self._bind_for_writes(session)
        # A test suite's or an in-memory connection would be rolled back when the twin closed.
        if isinstance(bind, Connection) or self._in_memory:
            yield session
            return
        with sessions.session_factory() as twin:
            twin.info.update(session.info)
            yield twin

    def _compare(self, session: Session, home: Place) -> None:
        bind = self._bind_for_writes(self._db.session())
        if bind.dialect.name != self._engine.dialect.name:
            raise _refusal(f"its session has moved to a {bind.dialect.name} database")
        connection = session.connection(bind_arguments={"bind": bind})
        self.avoid_preparing(connection)
        options: list[Any] = [connection.get_execution_options()]
        if session.dispatch.do_orm_execute:
            with session.no_autoflush:
                result: Any = session.execute(text("SELECT 1"))
            options.append(getattr(getattr(result, "context", None), "execution_options", {}))
            result.close()
        for given in options:
            target = (given.get("schema_translate_map") or {}).get(None)
            if target and target != (home.schema or home.default):
                raise _refusal(f"its schema_translate_map leads to {target}, but we read {home}")
        if bind is self._db.engines.get(None) and bind is not self._engine:
            return  # Everything goes through the session then, so no other place is read.
        self._require_same(Place(*connection.exec_driver_sql(_WHERE[self._kind]).one()), home)
        if not self._is_on_our_server(bind.engine) and not self._is_replica(connection):
            raise _refusal("its session has moved to another database")

    def _require_same(self, place: Place, home: Place) -> None:
        # Tables that a test has made and not committed are in no schema for other connections.
        if place[:2] != (home.database, home.schema) and (home.schema or str(place) != str(home)):
            raise _refusal(f"its connection has moved to {place}, but we read {home}")

    def _is_on_our_server(self, engine: Engine) -> bool:
        if self._kind == "sqlite":  # Its place is the file; a database in memory has none.
            return engine.pool is self._engine.pool or engine.url.database not in _IN_MEMORY
        return _server_of(engine) == _server_of(self._engine)

    def _is_replica(self, connection: Connection) -> bool:
        """Another tenant's server may use the same names, but it does not have our log."""
        if not connection.exec_driver_sql(_READ_ONLY[self._kind]).scalar():
            return False
        revision, digest = connection.execute(select(*tables.head.c["revision", "digest"])).one()
        log = tables.changes.c
        with self._connect() as ours:
            known = ours.scalar(select(log.digest).where(log.revision == revision))
        return bool(revision == 0 or known == digest)

    def avoid_preparing(self, connection: Connection) -> None:
        """Behind a pooler, the host's connection must not prepare our statements either."""
        if self.behind_pooler:
            connection.connection.driver_connection.prepare_threshold = None  # type: ignore[union-attr]

    def _bind_for_writes(self, session: Session) -> Engine | Connection:
        """Where the session would send a write. Routers look at the statement or at the flush."""
        return compat.bind_while_flushing(session, _A_WRITE)

    def primary(self, session: Session) -> Connection:
        """The session's connection to the default database, wherever it sends its reads."""
        if not self._is_routed():
            return session.connection()
        bind = self._bind_for_writes(session)
        if bind.engine.pool is not self._engine.pool:
            bind = self._db.engines[None]
        return session.connection(bind_arguments={"bind": bind})


def _server_of(engine: Engine) -> tuple[object, ...]:
    url = engine.url
    return url.host, url.port, *map(url.query.get, ("host", "port", "unix_socket"))
