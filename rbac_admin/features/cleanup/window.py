"""What happened in the last so many days: who used what, and which grants were made."""

from datetime import datetime, timedelta
from functools import cached_property

from sqlalchemy import select

from rbac_admin.engine.records import Assignment, Permission, RecordId, Rule, User
from rbac_admin.features.cleanup.last_use import recorded_since, uses_from
from rbac_admin.features.cleanup.recorder import REMOVED
from rbac_admin.features.cleanup.recording import UseLog
from rbac_admin.store import audit_log, tables
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidCheck

DEFAULT_DAYS = 90
MAX_DAYS = 36_500

_changes, _deltas = tables.changes.c, tables.deltas.c


def length_of(days: int) -> timedelta:
    if type(days) is not int or not 1 <= days <= MAX_DAYS:
        raise InvalidCheck(f"days must be a whole number from 1 to {MAX_DAYS:,}, not {days!r}.")
    return timedelta(days=days)


class Window:
    def __init__(self, state: PolicyState, use: UseLog, days: int) -> None:
        self.state = state
        self.days = days
        self._length = length_of(days)
        self.start = state.now() - self._length
        #: None while recording is off.
        self.recorded_since = recorded_since(use)
        self._use = use

    @property
    def full_from(self) -> datetime | None:
        return self.recorded_since and self.recorded_since + self._length

    @property
    def is_full(self) -> bool:
        return self.recorded_since is not None and self.recorded_since <= self.start

    def used_keys(self) -> dict[str, set[str]]:
        """The keys used by each user, ``VISITOR`` and ``ANYONE``, with renamed keys' new names."""
        used: dict[str, set[str]] = {}
        for _day, user, key in uses_from(self._use, self.start, None):
            used.setdefault(user, set()).add(key)
        for user in self._restored_users() if REMOVED in used else ():
            used.setdefault(user, set()).update(used[REMOVED])
        for old, new in self._possible_renames():
            for keys in used.values():
                if not keys.isdisjoint(old):
                    keys |= new
        return used

    def actors(self) -> set[str]:
        """Those who changed the policy."""
        query = select(_changes.actor).where(_changes.time >= self.start).distinct()
        with self._use.database.reading() as connection:
            return set(filter(None, connection.scalars(query)))

    def edited_grants(self) -> set[RecordId]:
        """The rules and assignments that were made or changed."""
        with self._use.database.reading() as connection:
            deltas = audit_log.read_deltas(
                connection,
                _deltas.kind.in_([Rule.KIND, Assignment.KIND]),
                _deltas.revision > self._revision_before,
                _deltas.new_record.is_not(None),
                ~_deltas.target.startswith("role:"),
            )
        return {delta.record.identity for delta in deltas}

    def _restored_users(self) -> set[str]:
        """The users restored in this window. Any use by ``REMOVED`` may have been theirs."""
        with self._use.database.reading() as connection:
            deltas = audit_log.read_deltas(
                connection,
                _deltas.kind == User.KIND,
                _deltas.revision > self._revision_before,
                _deltas.old_record.is_not(None),
            )
        return {d.before.id for d in deltas if type(d.before) is User and d.before.deleted}

    @cached_property
    def _revision_before(self) -> int:
        with self._use.database.reading() as connection:
            return audit_log.head_at(connection, self.start).revision

    def _possible_renames(self) -> list[tuple[set[str], set[str]]]:
        """The keys that one change removed, with those that it added or wrote a rule for.

        The log has no other sign of a rename.
        """
        removals = select(_deltas.revision, _deltas.target).where(
            _deltas.kind == Permission.KIND,
            _deltas.revision > self._revision_before,
            _deltas.new_record.is_(None),
        )
        found: dict[int, tuple[set[str], set[str]]] = {}
        with self._use.database.reading() as connection:
            for revision, target in connection.execute(removals.order_by(_deltas.revision)):
                found.setdefault(revision, (set(), set()))[0].add(target.partition(":")[2])
            for revision, (_old, new) in found.items():
                saved = (_deltas.revision == revision, _deltas.new_record.is_not(None))
                for end in (_deltas.target, _deltas.related):
                    query = select(end).where(*saved, end.startswith("permission:"))
                    new.update(name.partition(":")[2] for name in connection.scalars(query))
        return list(found.values())
