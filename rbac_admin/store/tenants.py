"""The tenants' roles and teams of one revision, loaded as they are asked for."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from threading import Lock

from rbac_admin.engine.keys import holder_name, tenant_in
from rbac_admin.engine.policy import NO_RECORDS, Policy
from rbac_admin.engine.records import Delta, Record

# About 60 MB. A tenant itself takes the room of a few records.
_MAX_RECORDS = 200_000
_EMPTY_SIZE = 10


class TenantCache:
    def __init__(self, read: Callable[[Collection[str]], Iterable[Record]]) -> None:
        self._read = read
        # Oldest first, each with its size.
        self._loaded: dict[str, tuple[Policy, int]] = {}
        self._size = 0
        self._lock = Lock()

    def get(self, tenant: str) -> Policy:
        return (self._loaded.get(tenant) or self._load([tenant])[tenant])[0]

    def preload(self, tenants: Collection[str]) -> None:
        """Load many in a few queries. They may pass the limit, until the next one is loaded."""
        if missing := [tenant for tenant in tenants if tenant not in self._loaded]:
            self._load(missing, kept=set(tenants))

    def take_over(self, earlier: "TenantCache", deltas: Mapping[str, Sequence[Delta]]) -> None:
        """Move here what the revision before these deltas has loaded."""
        with earlier._lock:
            self._loaded, self._size = earlier._loaded, earlier._size
            earlier._loaded, earlier._size = {}, 0
        for tenant in deltas.keys() & self._loaded.keys():
            (policy, size), own = self._loaded[tenant], deltas[tenant]
            growth = sum(bool(delta.after) - bool(delta.before) for delta in own)
            self._loaded[tenant] = policy.edited(own), size + growth
            self._size += growth

    def borrow(self, other: "TenantCache", but_for: Collection[str]) -> None:
        """Start with what another revision has loaded, but for the tenants that differ there."""
        with other._lock:
            self._loaded = {t: entry for t, entry in other._loaded.items() if t not in but_for}
        self._size = sum(size for _policy, size in self._loaded.values())

    def _load(
        self, tenants: list[str], kept: Collection[str] = ()
    ) -> dict[str, tuple[Policy, int]]:
        deltas: dict[str, list[Delta]] = {tenant: [] for tenant in tenants}
        # PostgreSQL refuses a NUL, which an imagined person's names have and no record's.
        for record in self._read([tenant for tenant in tenants if "\0" not in tenant]):
            deltas[str(tenant_in(holder_name(record.target)))].append(Delta(None, record))
        found = {t: (NO_RECORDS.edited(own), len(own) + _EMPTY_SIZE) for t, own in deltas.items()}
        with self._lock:
            if self._size > _MAX_RECORDS:
                self._make_room(kept)
            for tenant, entry in found.items():
                if self._loaded.setdefault(tenant, entry) is entry:
                    self._size += entry[1]
        return found

    def _make_room(self, kept: Collection[str]) -> None:
        for tenant in [tenant for tenant in self._loaded if tenant not in kept]:
            self._size -= self._loaded.pop(tenant)[1]
            if self._size <= _MAX_RECORDS * 0.9:
                return
