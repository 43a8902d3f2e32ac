"""The tables of recorded use, and how a process that does not record marks them incomplete.

The one row of ``rbac_recording`` says that no use since its time is missing. So a process that
allows something without recording it deletes the row, and the next that records starts anew.
"""

import logging
import time
from datetime import datetime

from sqlalchemy import Column, Integer, Table, select

from rbac_admin.store.columns import Moment, Name
from rbac_admin.store.database import Database
from rbac_admin.store.state import PolicyState
from rbac_admin.store.tables import metadata
from rbac_admin.support.errors import RBACError

# Whole days since 1970 in UTC, the user's id and the key.
Use = tuple[int, str, str]

_SECONDS_BETWEEN_LOOKS = 3600
_SECONDS_BEFORE_RETRY = 10

log = logging.getLogger("rbac_admin.use")

uses = Table(
    "rbac_uses",
    metadata,
    Column("user_id", Name(), primary_key=True),
    Column("permission", Name(), primary_key=True),
    Column("day", Integer, nullable=False),
)

recording = Table(
    "rbac_recording",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("since", Moment, nullable=False),
)


def recorded_since(database: Database) -> datetime | None:
    with database.reading() as connection:
        since: datetime | None = connection.scalar(select(recording.c.since))
    return since


class UseLog:
    """Hears of every allowed check, and records none. The subclass ``Recorder`` records them."""

    is_on = False

    def __init__(self, database: Database) -> None:
        self.database = database
        # A database in memory has no other process to tell.
        self._next_look = float("inf") if database.has_one_connection else 0.0

    def note(self, state: PolicyState, user: str | None, key: str) -> None:
        """A guard, ``ensure`` or a JSON check has allowed the user the key. It never raises."""
        if time.time() >= self._next_look:
            self._end_recording()

    def begin(self) -> None:
        """Called once the tables exist."""

    def forget(self) -> None:
        """Called after the tables were emptied."""

    def waiting(self) -> list[Use]:
        """What this process has noted and has yet to write."""
        return []

    def _end_recording(self) -> None:
        database, now = self.database, time.time()
        self._next_look = now + _SECONDS_BEFORE_RETRY
        try:
            if database.read_quickly("SELECT id FROM rbac_recording"):
                if database.must_join_host():
                    return
                with database.transaction(one_write=True) as connection:
                    connection.execute(recording.delete())
                log.warning("RBAC_RECORD_USE is off here, so the record of use starts again.")
            self._next_look = now + _SECONDS_BETWEEN_LOOKS
        except RBACError as error:
            log.warning("Could not mark the record of use as incomplete: %s", error)
