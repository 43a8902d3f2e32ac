"""Each person's language: the one in which they last saw our pages."""

from collections.abc import Collection
from contextlib import suppress

from sqlalchemy import select

from rbac_admin.features.notifications.tables import languages
from rbac_admin.store.database import Database
from rbac_admin.store.rows import batches
from rbac_admin.support.errors import Unavailable

c = languages.c


class Languages:
    def __init__(self, database: Database) -> None:
        self._database = database
        # A request only notes it here. The worker saves it.
        self.seen: dict[str, str] = {}

    def of(self, users: Collection[str]) -> dict[str, str]:
        found: dict[str, str] = {}
        with self._database.reading() as connection:
            for batch in batches(users):
                query = select(c.user_id, c.language).where(c.user_id.in_(batch))
                found.update((user, code) for user, code in connection.execute(query))
        return found

    def save(self) -> None:
        seen, self.seen = self.seen.copy(), {}
        known = self.of(seen) if seen else {}
        for user, code in seen.items() - known.items():
            row = languages.update().where(c.user_id == user)
            write = row if user in known else languages.insert().values(user_id=user)
            # Another worker may have added the row just now. The next visit notes it again.
            with suppress(Unavailable), self._database.transaction() as connection:
                connection.execute(write.values(language=code))
