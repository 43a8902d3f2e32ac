"""The ownerships and eligibilities of one revision, loaded by holder as they are asked for."""

from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import groupby

from rbac_admin.engine.records import DELEGATIONS, DelegationRecord, Delta, Eligibility, Ownership
from rbac_admin.store import tables
from rbac_admin.store.reader import Reader


class Delegations:
    def __init__(self, reader: Reader, capacity: int) -> None:
        self._reader = reader
        self._capacity = capacity
        self._in_use: bool | None = None
        self._by_holder: dict[str, tuple[DelegationRecord, ...]] = {}

    def take_over(self, earlier: "Delegations", deltas: Iterable[Delta]) -> None:
        """Share what is loaded, if the deltas since then leave every delegation alone."""
        if earlier._in_use is not None and not any(type(d.record) in DELEGATIONS for d in deltas):
            self._in_use, self._by_holder = earlier._in_use, earlier._by_holder

    @property
    def in_use(self) -> bool:
        """False only if there are none, and then nothing else here makes a query."""
        if self._in_use is None:
            self._in_use = self._reader.may_have(DELEGATIONS)
        return self._in_use

    @cached_property
    def appoint_for_tenants(self) -> bool:
        return self.in_use and self._reader.may_have([Ownership], tables.ownerships.c.tenant)

    def of(self, holders: Collection[str]) -> list[DelegationRecord]:
        """The records that name one of the holders as ``to``, expired ones too."""
        if not holders or not self.in_use:
            return []
        # An imagined person's id has a NUL, which no record has and PostgreSQL refuses.
        found = {holder: self._by_holder.get(holder) for holder in holders if "\0" not in holder}
        if missing := [holder for holder, records in found.items() if records is None]:
            loaded = dict.fromkeys(missing, tuple[DelegationRecord, ...]())
            find = self._reader.find
            stored: list[DelegationRecord] = [*find(Ownership, "holder", missing)]
            stored += find(Eligibility, "holder", missing)
            for holder, records in groupby(sorted(stored, key=_order), lambda r: r.holder):
                loaded[holder] = tuple(records)
            found.update(loaded)
            if len(self._by_holder) > self._capacity:
                self._by_holder.clear()
            self._by_holder.update(loaded)
        return [record for records in found.values() for record in records or ()]


def _order(record: DelegationRecord) -> list[str]:
    return [record.holder, *(part or "" for part in record.identity)]
