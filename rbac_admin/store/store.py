"""The store of one app: its database, its cache, and the changes that a host has yet to commit."""

from collections.abc import Callable
from contextlib import suppress

from sqlalchemy import event
from sqlalchemy.orm import Session, SessionTransaction

from rbac_admin.store import audit_log
from rbac_admin.store.cache import PolicyCache
from rbac_admin.store.database import Database, failing_closed
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import Unavailable

_UNCOMMITTED = "rbac_admin.uncommitted"
_COMMITTED = "rbac_admin.committed"
_AT_END = "rbac_admin.at_end"


class Store:
    def __init__(self, database: Database, capacity: int) -> None:
        self.database = database
        self.cache = PolicyCache(database, capacity)
        self._ever_held = False

    def latest(self) -> PolicyState:
        """The newest state that the caller's own transaction can see."""
        return self.uncommitted() or self.cache.latest()

    def uncommitted(self) -> PolicyState | None:
        """The state after changes in the host's open transaction. It never enters the cache."""
        session = self.database.open_session() if self._ever_held else None
        states: dict[audit_log.Head, PolicyState] | None = session and session.info.get(
            _UNCOMMITTED
        )  # type: ignore[assignment]
        if not session or not states:
            return None
        # The head tells which of them are left after any rollback to a savepoint.
        with failing_closed():
            return states.get(audit_log.read_head(self.database.host_connection()))

    def hold(
        self, state: PolicyState, entry: audit_log.Entry, on_commit: Callable[[], None]
    ) -> None:
        """Keep a change that was written in the host's transaction, until that ends."""
        self._ever_held = True
        state.head = entry.head
        session = self.database.session
        session.info.setdefault(_UNCOMMITTED, {})[entry.head] = state

        def announce_if_saved() -> None:
            if not session.info.get(_COMMITTED):
                return
            # It may have been in a savepoint that was rolled back.
            with suppress(Unavailable):
                with self.database.transaction(host_commits=True) as connection:
                    saved = audit_log.read_entry(connection, entry.revision)
                if saved and saved.head == entry.head:
                    on_commit()

        self.when_host_is_done(announce_if_saved)

    def when_host_is_done(self, callback: Callable[[], None]) -> None:
        """Call back once the host's transaction has been committed or rolled back."""
        session = self.database.session
        if not event.contains(session, "after_transaction_end", _transaction_ended):
            event.listen(session, "after_transaction_end", _transaction_ended)
            event.listen(session, "after_commit", _committed)
        session.info.setdefault(_AT_END, []).append(callback)


def _committed(session: Session) -> None:
    session.info[_COMMITTED] = not session.in_nested_transaction()


def _transaction_ended(session: Session, transaction: SessionTransaction) -> None:
    if transaction.parent is None:
        session.info.pop(_UNCOMMITTED, None)
        for callback in session.info.pop(_AT_END, ()):
            callback()
        session.info.pop(_COMMITTED, None)
