"""A client's way to its service's own rows, where there may be no Flask-SQLAlchemy to ask."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

import sqlalchemy as sa
from flask import current_app, has_app_context
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy import Engine
from sqlalchemy.exc import UnboundExecutionError
from sqlalchemy.orm import InstanceState, Session

from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.row_filters.host_ids import HostIds
from rbac_admin.support.errors import SetupError

_near: ContextVar[Session | None] = ContextVar("rbac_admin.session", default=None)


class ServiceIds(HostIds):
    def __init__(
        self,
        exposed: Mapping[str, Exposed],
        users: Callable[[], Exposed | None],
        engine: Engine | None = None,
    ) -> None:
        super().__init__(None, exposed, users)
        self.engine = engine

    @contextmanager
    def beside(self, rows: Iterable[object]) -> Iterator[None]:
        """A block that reads through the session of these rows, if they are in one."""
        states = (sa.inspect(row, raiseerr=False) for row in rows)
        sessions = (state.session for state in states if isinstance(state, InstanceState))
        token = _near.set(next(filter(None, sessions), _near.get()))
        try:
            yield
        finally:
            _near.reset(token)

    @contextmanager
    def _session(self) -> Iterator[Session]:
        theirs = _near.get()
        if not (theirs or self.engine) and has_app_context():
            db = current_app.extensions.get("sqlalchemy")
            theirs = db.session() if isinstance(db, SQLAlchemy) else None
        source: AbstractContextManager[Session] = (
            nullcontext(theirs) if theirs else Session(self.engine)
        )
        try:
            with source as session:
                yield session
        except UnboundExecutionError:
            raise SetupError(
                "This check needs to read what a row is inside. Give Client or RBAC an engine: "
                "that of this service's own database."
            ) from None

    def _on_missing_table(self) -> None:
        raise SetupError("An exposed model's table is not in the database that the client reads.")
