"""A change in the making: edits held in memory over one revision."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from rbac_admin.engine.records import DELEGATIONS, Delta, Record, RecordId
from rbac_admin.store.kinds import KINDS
from rbac_admin.store.reader import NO_HOLDINGS
from rbac_admin.store.rows import R
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import Problem, TooLarge
from rbac_admin.support.i18n import _


class Draft:
    """``put`` and ``delete`` check nothing; the whole draft is validated before it is saved."""

    def __init__(self, base: PolicyState, most_records: int | None = None) -> None:
        self.base = base
        self._most_records = most_records
        self._size = 0
        # The permissions that an actor needs for what was asked.
        self.needs: set[str] = set()
        # Faults that are reported together with those that validation finds.
        self.problems: list[Problem] = []
        # Where in a file each record was stated.
        self.places: dict[RecordId, str] = {}
        # New holder to old holder.
        self.renamed: dict[str, str] = {}
        # What the steps were about, even where they changed nothing. An owner must own it all.
        self.asked: list[Record] = []
        # A feature's own note of why the actor may do this, for its ``authorize_change``.
        self.grounds: object = None
        # False if the actor may not read the policy, so that no error offers them a name.
        self.suggests = True
        # The tenants of an actor who administers those and nothing more.
        self.tenants: Collection[str] = ()
        self.undoes: int | None = None
        # Tenants that are forgotten. The log says so, since a new one may get the same id.
        self.ended_tenants: set[str] = set()
        self._by_target: dict[str, dict[RecordId, Record]] = {}
        self._delegations: dict[str, dict[RecordId, Record]] = {}
        # These enter ``_by_target`` only if they are looked at, which saves an import's memory.
        self._newcomers: dict[str, tuple[Record, ...]] = {}
        self._edits: dict[str, dict[RecordId, Delta]] = {}

    def check_size(self, records: int) -> None:
        """Raise ``TooLarge`` if one change may not hold so many. Ask before building them."""
        if self._most_records is not None and records > self._most_records:
            limit = f"{self._most_records:,}"
            raise TooLarge(
                _(
                    "One change may hold at most %(limit)s records. Split this one, or raise "
                    "RBAC_MAX_CHANGE_RECORDS.",
                    limit=limit,
                )
            )

    def preload_users(self, user_ids: Iterable[str]) -> None:
        """Load many users in a few queries, before editing each."""
        missing = {
            user
            for user in user_ids
            if (target := f"user:{user}") not in self._by_target and target not in self._newcomers
        }
        if len(missing) > 1:
            found = self.base.reader.many_holdings(missing)
            for user in missing:
                records = found.get(user, NO_HOLDINGS).records()
                self._by_target[f"user:{user}"] = {record.identity: record for record in records}

    def preload_delegations(self, records: Iterable[Record]) -> None:
        """Load the delegations of many holders in a few queries, before editing these records."""
        holders = {r.target for r in records if isinstance(r, DELEGATIONS)}
        missing = {holder for holder in holders if holder not in self._delegations}
        stored = self.base.delegations.of(missing)
        self._delegations.update((holder, {}) for holder in missing)
        for record in stored:
            self._delegations[record.holder][record.identity] = record

    def _beside(self, like: Record) -> dict[RecordId, Record]:
        if not isinstance(like, DELEGATIONS):
            return self._about(like.target)
        self.preload_delegations([like])
        return self._delegations[like.holder]

    def _about(self, target: str) -> dict[RecordId, Record]:
        if target not in self._by_target:
            added = self._newcomers.pop(target, None)
            records = self.base.about(target) if added is None else added
            self._by_target[target] = {record.identity: record for record in records}
        return self._by_target[target]

    def about(self, target: str, kind: type[R]) -> list[R]:
        """For example ``about("user:bob", Assignment)`` or ``about("role:editor", Rule)``.

        Ownerships and eligibilities are not among them: use ``find``.
        """
        return [record for record in self._about(target).values() if isinstance(record, kind)]

    def get(self, kind: type[R], name: str) -> R | None:
        """A role, a user or another record that has a single name."""
        found: Any = self._about(f"{kind.KIND}:{name}").get((kind.KIND, name))
        return found  # type: ignore[no-any-return]

    def current(self, like: R) -> R | None:
        """The record that has the same identity as this one."""
        found: Any = self._beside(like).get(like.identity)
        return found  # type: ignore[no-any-return]

    def find(self, kind: type[R], field: str, values: Collection[object]) -> list[R]:
        wanted = set(values)
        unused = kind in DELEGATIONS and not self.base.delegations.in_use
        stored = [] if unused else self.base.reader.find(kind, field, wanted)
        return [r for r in self._with_edits(kind, stored) if getattr(r, field) in wanted]

    def every(self, kind: type[R]) -> list[R]:
        return self._with_edits(kind, self.base.reader.every(kind))

    def _with_edits(self, kind: type[R], stored: list[R]) -> list[R]:
        edits = self._edits.get(kind.KIND, {})
        edited = [delta.after for delta in edits.values() if isinstance(delta.after, kind)]
        return [record for record in stored if record.identity not in edits] + edited

    def put(self, record: Record, place: str = "") -> bool:
        """Add the record or replace the one of its identity. Says whether anything changed."""
        identity = record.identity
        if place:
            self.places[identity] = place
        return self._set(record, identity, record)

    def put_newcomer(self, target: str, records: Sequence[Record]) -> None:
        """Add a user whom ``every(User)`` does not list, with all they hold, without a query."""
        self._size += len(records)
        self.check_size(self._size)
        self._by_target.pop(target, None)
        self._newcomers[target] = tuple(records)
        for record in records:
            self._edits.setdefault(record.KIND, {})[record.identity] = Delta(None, record)

    def delete(self, record: Record) -> bool:
        return self._set(record, record.identity, None)

    def delete_all(self, records: Collection[Record]) -> None:
        self.preload_delegations(records)
        for record in records:
            self.delete(record)

    def _set(self, like: Record, identity: RecordId, new: Record | None) -> bool:
        records = self._beside(like)
        old = records.get(identity)
        if old == new:
            return False
        if new:
            records[identity] = new
        else:
            del records[identity]
        edits = self._edits.setdefault(like.KIND, {})
        if earlier := edits.get(identity):
            original = earlier.before
        else:
            original = old
            self._size += 1
            self.check_size(self._size)
        if original == new:
            del edits[identity]
            self._size -= 1
        else:
            edits[identity] = Delta(original, new)
        return True

    def deltas(self) -> list[Delta]:
        kinds = (kind for kind in KINDS if kind in self._edits)
        return [delta for kind in kinds for delta in self._edits[kind].values()]
