"""Whose database transaction a change is saved in, and who commits it or rolls it back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

from sqlalchemy import Connection
from sqlalchemy.exc import InvalidRequestError
from sqlalchemy.orm import Session

from rbac_admin.store.database import Database, commits_each_statement, failing_closed
from rbac_admin.support.errors import RBACError, SetupError, Unavailable

# commit: in the host's session, which is then committed.
# defer: in the host's session, for the host to commit.
# apart: in a transaction of our own, which leaves the host's unfinished work alone.
Mode = Literal["commit", "defer", "apart"]


def flush_unless_flushing(session: Session) -> bool:
    """False inside one of the session's flush events, where it cannot flush again."""
    try:
        session.flush()
    except InvalidRequestError as error:
        if "already flushing" not in str(error):
            raise
        return False
    return True


@contextmanager
def connection_for(
    database: Database, mode: Mode, has_written: Callable[[], bool]
) -> Iterator[Connection]:
    """Where a change is written. ``has_written`` is asked after an error."""
    if mode == "apart":
        with database.transaction() as connection:
            yield connection
        return
    session = database.session
    # A deleted row's rules go during the host's flush, which rolls back by itself on an error.
    # The host's own faults, such as a duplicate row of theirs, come up here as they are.
    in_flush = not flush_unless_flushing(session)
    try:
        with failing_closed():
            if not commits_each_statement(database.host_connection()):
                with database.joined() as connection:
                    yield connection
            elif mode == "defer":
                raise SetupError("commit=False needs a transaction, and the session autocommits.")
            else:
                with database.transaction() as connection:
                    yield connection
            if mode == "commit":
                session.commit()
    except BaseException as error:
        # An early refusal has written nothing. Otherwise half a change might be there.
        refused = isinstance(error, RBACError) and not isinstance(error, Unavailable)
        if not in_flush and (mode == "commit" or has_written() or not refused):
            session.rollback()
            if mode == "defer":
                error.add_note("The session was rolled back, with the app's own writes in it.")
        raise
