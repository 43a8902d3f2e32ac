"""How often each key's checks agreed. Unlike the differences, these counts are never trimmed."""

from collections import Counter, defaultdict
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Table, select

from rbac_admin.engine.keys import MAX_LENGTH
from rbac_admin.feature import Outcome
from rbac_admin.store.batching import Tally
from rbac_admin.store.columns import Moment, Name
from rbac_admin.store.database import Database
from rbac_admin.store.rows import storable
from rbac_admin.store.tables import metadata
from rbac_admin.support import clock

# A key may be a caller's text. Past this many outside the catalogue, they share one row.
MAX_UNKNOWN_KEYS = 100
OTHER_KEYS = "(other)"

table = Table(
    "rbac_shadow_totals",
    metadata,
    Column("permission", Name(), primary_key=True),
    Column("outcome", Name(16), primary_key=True),
    Column("times", BigInteger, nullable=False),
    Column("last_seen", Moment, nullable=False),
)


class KeyTotal(NamedTuple):
    key: str
    agreed: int = 0
    loses: int = 0
    gains: int = 0
    failed: int = 0

    @property
    def troubles(self) -> int:
        return self.loses + self.gains + self.failed


class Totals(Tally):
    def __init__(self, database: Database) -> None:
        super().__init__(database, "shadow-totals", table)
        self._unknown: set[str] = set()

    def count(self, key: str, outcome: Outcome, *, is_known: bool) -> None:
        with self._lock:
            if not is_known:
                key = storable(key, MAX_LENGTH)
                if key not in self._unknown and len(self._unknown) >= MAX_UNKNOWN_KEYS:
                    key = OTHER_KEYS
                self._unknown.add(key)
            new = {"permission": key, "outcome": outcome, "times": 0}
            row = self._waiting.setdefault((key, outcome), new)
            row["times"] += 1
            row["last_seen"] = clock.now()
        self._write_soon()

    def by_key(self) -> list[KeyTotal]:
        """Those with the most trouble first."""
        self.catch_up()
        counts = defaultdict[str, Counter[str]](Counter)
        with self.database.reading() as connection:
            for row in connection.execute(select(table)):
                counts[row.permission][row.outcome] = row.times
        totals = [KeyTotal(key, **outcomes) for key, outcomes in counts.items()]
        return sorted(totals, key=lambda total: (-total.troubles, total.key))
