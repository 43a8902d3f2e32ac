"""The bundles that clients were given, kept so that "has it changed?" is quick to answer."""

from datetime import datetime
from hashlib import sha256
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from rbac_admin.engine.bundle import Bundle, Catalogue
from rbac_admin.engine.bundling import bundle_of, catalogue_of

if TYPE_CHECKING:
    from rbac_admin.store.state import PolicyState

_MAX_BYTES = 16 << 20
_OVERHEAD = 500


class Packed(NamedTuple):
    # Without the catalogue.
    body: bytes
    digest: str
    valid_until: datetime | None


def digest_of(data: bytes) -> str:
    return sha256(data).hexdigest()[:32]


class BundleCache:
    """For one shared policy. Threads may race here: at worst something is made twice."""

    def __init__(self) -> None:
        self._catalogue: tuple[Catalogue, str] | None = None
        self._packed: dict[str | None, tuple[object, Packed]] = {}
        self._size = 0

    def packed(self, state: "PolicyState", user: str | None, usual: str) -> Packed:
        """``usual`` is the id as the client's model of users spells it, if that is otherwise."""
        now, version = state.now(), None if usual else state.version_of(user)
        made_for, packed = self._packed.get(user, (None, None))
        if (
            packed
            and made_for is version
            and not (packed.valid_until and packed.valid_until <= now)
        ):
            return packed
        bundle = bundle_of(
            state.policy, user, state.subject(user, usual), now, self._listed(state)[1]
        )
        body = msgspec.json.encode(bundle)
        packed = Packed(body, digest_of(body), bundle.valid_until)
        if version is not None:
            if self._size > _MAX_BYTES:
                self._packed, self._size = {}, 0
            self._packed[user] = version, packed
            self._size += len(body) + _OVERHEAD
        return packed

    def forget(self, user: str | None) -> None:
        """Its version would keep in memory all that the user holds."""
        self._packed.pop(user, None)

    def body_for(self, state: "PolicyState", packed: Packed, has_catalogue: str) -> bytes:
        """With the catalogue, unless the caller has named its digest."""
        catalogue, digest = self._listed(state)
        if has_catalogue == digest:
            return packed.body
        bundle = msgspec.json.decode(packed.body, type=Bundle)
        return msgspec.json.encode(msgspec.structs.replace(bundle, catalogue=catalogue))

    def _listed(self, state: "PolicyState") -> tuple[Catalogue, str]:
        if self._catalogue is None:
            catalogue = catalogue_of(state.policy)
            self._catalogue = catalogue, digest_of(msgspec.json.encode(catalogue))
        return self._catalogue
