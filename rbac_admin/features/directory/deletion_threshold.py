"""The deletion threshold: how many people a sync may disable without confirmation."""

from datetime import timedelta

from sqlalchemy import func, select

from rbac_admin.features.directory.settings import DirectorySettings
from rbac_admin.features.directory.tables import departures
from rbac_admin.store.database import Database
from rbac_admin.store.tables import users
from rbac_admin.support import clock

# Events come one at a time, so a mass departure shows only in their sum.
WINDOW = timedelta(hours=1)


class DeletionThreshold:
    def __init__(self, database: Database, source: str, settings: DirectorySettings) -> None:
        self._database = database
        self._source = source
        self._settings = settings

    def allowance(self) -> int:
        """How many more people may be disabled now without confirmation."""
        present = select(func.count()).where(
            users.c.source == self._source, ~users.c.departed, ~users.c.deleted
        )
        lately = select(func.sum(departures.c.people)).where(
            departures.c.source == self._source, departures.c.time > clock.now() - WINDOW
        )
        with self._database.reading() as connection:
            gone = int(connection.scalar(lately) or 0)
            everyone = gone + (connection.scalar(present) or 0)
        share = int(everyone * self._settings.directory_max_leavers_percent / 100)
        return max(max(share, self._settings.directory_min_leavers) - gone, 0)

    def count(self, sequence: int, people: int) -> None:
        now = clock.now()
        row = {"sequence": sequence, "source": self._source, "time": now, "people": people}
        with self._database.transaction() as connection:
            connection.execute(departures.delete().where(departures.c.time < now - WINDOW))
            connection.execute(departures.insert(), row)

    def reset(self) -> None:
        """Forget the recent departures, once an administrator has confirmed them."""
        with self._database.transaction() as connection:
            connection.execute(departures.delete().where(departures.c.source == self._source))
