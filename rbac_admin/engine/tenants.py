"""Tenants' own roles and teams, which a policy loads one tenant at a time.

A name says which tenant to load, so ``policy.roles["org:1/Auditor"]`` works like any other look-up.
Listing ``policy.roles`` gives only the global ones; ``policy.of_tenant("org:1")`` lists a tenant's.
"""

from collections.abc import (
    Callable,
    Collection,
    ItemsView,
    Iterable,
    Iterator,
    KeysView,
    Mapping,
    ValuesView,
)
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from rbac_admin.engine.keys import split_holder, tenant_in
from rbac_admin.engine.records import DELEGATIONS, Delta, Department, Role, owner_of

if TYPE_CHECKING:
    from rbac_admin.engine.policy import Policy

V = TypeVar("V")

# The kinds of holder that a tenant can have, each with the kind of its record.
HOLDER_KINDS = {"role": Role.KIND, "department": Department.KIND, "leaders": Department.KIND}


class Tenants(Protocol):
    def get(self, tenant: str) -> "Policy": ...

    def preload(self, tenants: Collection[str]) -> None: ...


class Edited:
    """Some tenants as a draft leaves them, in front of the policy that it started from."""

    def __init__(self, base: "Policy", deltas: Mapping[str, list[Delta]]) -> None:
        self._base = base
        self.preload(deltas)
        self._edited = {name: base.of_tenant(name).edited(own) for name, own in deltas.items()}

    def get(self, tenant: str) -> "Policy":
        return self._edited.get(tenant) or self._base.of_tenant(tenant)

    def preload(self, tenants: Collection[str]) -> None:
        if self._base.tenants:
            self._base.tenants.preload(tenants)


class Layered(Mapping[str, V]):
    """A table of the policy in which tenants' entries can be looked up, but are not listed."""

    def __init__(self, shared: Mapping[str, V], find: Callable[[str], V | None]) -> None:
        """``find`` is asked for what the shared table lacks, and may load a tenant."""
        self._shared, self._find = shared, find

    def get(self, name: str, default: Any = None) -> Any:
        return self._shared.get(name) or self._find(name) or default

    def __getitem__(self, name: str) -> V:
        found: V | None = self.get(name)
        if found is None:
            raise KeyError(name)
        return found

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.get(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self._shared)

    def __len__(self) -> int:
        return len(self._shared)

    def keys(self) -> KeysView[str]:
        return self._shared.keys()

    def values(self) -> ValuesView[V]:
        return self._shared.values()

    def items(self) -> ItemsView[str, V]:
        return self._shared.items()


def split(policy: "Policy", deltas: Iterable[Delta]) -> tuple[list[Delta], dict[str, list[Delta]]]:
    """The deltas of the shared policy, and those of each tenant."""
    kept = [d for d in deltas if owner_of(d.record) is None and type(d.record) not in DELEGATIONS]
    # A global role may have a name like a tenant's, and one may even take the other's place.
    is_global: dict[str, list[bool]] = {}
    for delta in kept:
        if isinstance(record := delta.record, Role | Department):
            is_global.setdefault(record.target, []).append(not record.domain)

    @cache
    def homes(target: str) -> tuple[str | None, tuple[str | None, ...]]:
        """The tenant that the target's records end in, and where else they have been."""
        kind, name = split_holder(target)
        if kind not in HOLDER_KINDS or (tenant := tenant_in(name)) is None:
            return None, ()
        stated = is_global.get(f"{HOLDER_KINDS[kind]}:{name}", ())
        *earlier, last = policy.tenant_of(target), *(None if one else tenant for one in stated)
        return last, tuple({one for one in earlier if one != last and (policy.tenants or not one)})

    found: dict[str | None, list[Delta]] = {None: []}
    for delta in kept:
        home, earlier = homes(delta.record.target)
        found.setdefault(home, []).append(delta)
        for other in earlier:
            found.setdefault(other, []).append(Delta(delta.record, None))
    return found[None], {tenant: own for tenant, own in found.items() if tenant}
