"""A worker's copy of the policy, kept current by one small read."""

import time
from datetime import datetime

from rbac_admin.store import audit_log
from rbac_admin.store.audit_log import Head
from rbac_admin.store.database import Database
from rbac_admin.store.locks import QueryLock
from rbac_admin.store.past import rewound
from rbac_admin.store.reader import Reader
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import Unavailable
from rbac_admin.support.i18n import _

_PROBE = "SELECT revision, digest FROM rbac_head"
# Further behind than this many deltas, loading afresh is about as quick and needs less memory.
_MAX_TO_REPLAY = 5000

_ENTRIES_SINCE = f"""
SELECT revision, digest, previous, size FROM rbac_changes
WHERE revision > ? ORDER BY revision LIMIT {_MAX_TO_REPLAY + 1}
"""
_DELTAS_BETWEEN = """
SELECT kind, old_record, new_record FROM rbac_deltas
WHERE revision > ? AND revision <= ? ORDER BY revision, position
"""
# The usual case, of one small change, in one query.
_ONE_ENTRY = f"""
SELECT c.digest, c.previous, c.size, d.kind, d.old_record, d.new_record
FROM rbac_changes c JOIN rbac_deltas d ON d.revision = c.revision
WHERE c.revision = ? AND c.size <= {_MAX_TO_REPLAY} ORDER BY d.position
"""


class PolicyCache:
    def __init__(self, database: Database, capacity: int) -> None:
        self._database = database
        self._capacity = capacity
        self._state: PolicyState | None = None
        self._confirmed_at = float("-inf")
        self._lock = QueryLock()

    def latest(self, max_age: float = 0) -> PolicyState:
        """The newest committed state, or one that was the newest ``max_age`` seconds ago."""
        asked_at = time.monotonic()
        confirmed_at, state = self._confirmed_at, self._state
        if state and asked_at - confirmed_at < max_age:
            self._database.confirm_place()  # The host may have moved on to another tenant.
            return state
        head = self._probe()
        if state is None or state.head != head:
            state = self._catch_up(Head(*head))
        self._confirmed_at = asked_at
        return state

    def _probe(self) -> tuple[int, str]:
        for revision, digest in self._database.read_quickly(_PROBE):
            return revision, digest
        raise Unavailable(
            _("The table rbac_head is empty. If a restore is running, let it finish.")
        )

    def distrust(self) -> None:
        """Make the next call read the database, however much staleness it would accept."""
        self._confirmed_at = float("-inf")

    def as_of(self, moment: datetime) -> PolicyState:
        """The policy as it stood at a moment, with the clock stopped there."""
        latest = self.latest()
        with self._database.reading() as connection:
            head = min(audit_log.head_at(connection, moment), latest.head)
        return rewound(latest, head, moment, self._capacity)

    def _catch_up(self, head: Head) -> PolicyState:
        with self._lock.current():
            state = self._state
            if state and head.revision < state.revision:
                # Another thread got further while we waited, or the database was restored.
                head = Head(*self._probe())
            if state is None or state.head != head:
                moved = state and (self._stepped(state, head) or self._replayed(state))
                state = self._state = moved or self._loaded(head)
            return state

    def _stepped(self, state: PolicyState, head: Head) -> PolicyState | None:
        """The state at ``head``, if one entry that has deltas leads there."""
        if head.revision != state.revision + 1:
            return None
        rows = self._database.read_quickly(_ONE_ENTRY, head.revision)
        if not rows or tuple(rows[0][:3]) != (head.digest, state.head.digest, len(rows)):
            return None
        return state.advanced(head, [audit_log.to_delta(*row[3:]) for row in rows])

    def _replayed(self, state: PolicyState) -> PolicyState | None:
        """The state moved forward by the log; None if the log is long or does not follow on."""
        entries = self._database.read_quickly(_ENTRIES_SINCE, state.revision)
        head, expected = state.head, 0
        for revision, digest, previous, size in entries:
            if previous != head.digest:
                return None
            head, expected = Head(revision, digest), expected + size
        if not entries or max(len(entries), expected) > _MAX_TO_REPLAY:
            return None
        rows = self._database.read_quickly(_DELTAS_BETWEEN, state.revision, head.revision)
        if len(rows) != expected:
            return None
        return state.advanced(head, [audit_log.to_delta(*row) for row in rows])

    def _loaded(self, head: Head) -> PolicyState:
        reader = Reader(self._database, head)
        return PolicyState(reader, reader.policy(), self._capacity)
