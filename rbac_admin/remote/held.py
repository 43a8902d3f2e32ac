"""The bundles that a client holds, and when it may answer from one without the server."""

import math
import os
import time
from threading import Lock
from urllib.parse import quote

import msgspec

from rbac_admin.engine.bundle import (
    REVISION,
    VALID_FOR,
    Bundle,
    BundledSubject,
    Catalogue,
    Unpacked,
)
from rbac_admin.engine.keys import name_fault, resource_of
from rbac_admin.engine.plan import ObjectFormula
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Permission, Record, Resource, System
from rbac_admin.engine.resolver import Answer
from rbac_admin.remote.connection import Outage, Reply, Server
from rbac_admin.remote.host_rows import ServiceIds
from rbac_admin.row_filters.host_ids import HostIds
from rbac_admin.row_filters.locator import Locator
from rbac_admin.row_filters.regions import Regions
from rbac_admin.support.errors import InvalidCheck, SetupError
from rbac_admin.support.i18n import _

# In bytes as they were sent. Unpacked, they take about ten times as much.
_MAX_HELD = 8 << 20
_OVERHEAD = 500

_decode = msgspec.json.Decoder(Bundle).decode


class Listed:
    """A catalogue as a policy without grants. All users' bundles share it."""

    def __init__(self, catalogue: Catalogue, digest: str, host: HostIds) -> None:
        records: list[Record] = [Permission(key) for key in catalogue.keys]
        records += (System(name, domain=domain) for name, domain in catalogue.systems.items())
        records += (Resource(name, within=above) for name, above in catalogue.within.items())
        self.digest = digest
        self.policy = Policy(declared=host.parents).with_records(records)
        # A model that lacks a parent would let its rows escape the denies on that parent.
        own = host.parents()
        self.unlinked = {
            n: min(p) for n in own if (p := {*catalogue.within.get(n, ())} - {*own[n]})
        }
        self.locator = Locator(self.policy, host)
        self.regions = Regions(self.policy, host, self.locator)

    def refuse_unlinked(self, key: str, domain: object) -> None:
        resource = resource_of(key)
        reached = {resource, *self.policy.nesting.above.get(resource, ())}
        for name, parent in self.unlinked.items():
            if domain is not None or name in reached:
                raise SetupError(
                    f"The server has {name} within {parent}, but this service's model does not "
                    "say by which column. Expose it with within."
                )


class Held(msgspec.Struct, frozen=True):
    subject: BundledSubject
    listed: Listed
    etag: str
    size: int
    # As in a ``Plan``.
    remembered: dict[str, Answer]
    object_formulas: dict[str, ObjectFormula]
    # The rest is renewed by each 304.
    revision: int = 0
    # When it was asked for, and when its first grant expires. Each is kept by both clocks, since
    # the monotonic one stops while a machine sleeps, and the other can be set back.
    asked: tuple[float, float] = (0, 0)
    ends: tuple[float, float] | None = None

    def is_younger_than(self, seconds: float) -> bool:
        ticks, moment = self.asked
        return time.monotonic() - ticks < seconds > time.time() - moment and not self.has_ended()

    def has_ended(self) -> bool:
        ends = self.ends
        return ends is not None and (time.monotonic() >= ends[0] or time.time() >= ends[1])


class HeldBundles:
    def __init__(self, server: Server, host: ServiceIds, max_stale: float, grace: float) -> None:
        self.server, self.host = server, host
        self._max_stale, self._grace = max_stale, grace
        self._process, self._distrusted_at = 0, -math.inf
        self.clear()

    def clear(self) -> None:
        """A new dict, so that a reply which is still on its way is put into the old one."""
        self._notice_a_fork()
        with self._lock:
            self._held: dict[str | None, Held] = {}
            self._listed: Listed | None = None
            self._size = 0
            self._is_down = False

    def _notice_a_fork(self) -> None:
        if self._process != os.getpid():  # Another thread may have held a lock at the time.
            self._lock, self._probing, self._process = Lock(), Lock(), os.getpid()

    def distrust(self) -> None:
        """Ask about each user again, however much staleness is accepted."""
        self._distrusted_at = time.monotonic()

    def get(self, user: str | None) -> Held:
        held = self._held.get(user)
        is_trusted = held and self._max_stale and held.asked[0] > self._distrusted_at
        if held and is_trusted and held.is_younger_than(self._max_stale):
            return held
        if held is None and user is not None and (fault := name_fault(user)):
            raise InvalidCheck(_("That is not a user id. %(fault)s", fault=fault))
        self._notice_a_fork()
        # While the server is down, one thread finds out whether it is back, and no other waits.
        probing = self._probing if self._is_down else Lock()
        is_probing = probing.acquire(blocking=False)
        try:
            return (None if is_probing else self._in_grace(user)) or self._ask(user, held)
        except Outage:
            self._is_down = True
            if held := self._in_grace(user):
                return held
            raise
        finally:
            if is_probing:
                probing.release()

    def _in_grace(self, user: str | None) -> Held | None:
        held = self._held.get(user)
        is_good = held and self._grace and held.is_younger_than(self._max_stale + self._grace)
        return held if is_good else None

    def _ask(self, user: str | None, held: Held | None) -> Held:
        into, listed, asked = self._held, self._listed, (time.monotonic(), time.time())
        query = "anonymous=true" if user is None else f"user={quote(user, safe='')}"
        if user and (usual := self.host.of_user(user)) != user:
            query += f"&usual={quote(usual, safe='')}"
        query += f"&catalogue={quote(listed.digest)}" if listed else ""
        reply = self.server.call(f"/bundle?{query}", {"If-None-Match": held.etag} if held else {})
        if reply.status in (401, 403):
            self.clear()
        if not (reply.status == 200 or (reply.status == 304 and held)):
            raise self.server.failure(reply)
        try:
            held = held if held and reply.status == 304 else self._unpacked(user, reply, listed)
            held = _renewed(held, reply, asked)
        except (msgspec.MsgspecError, ValueError, TypeError, RecursionError):
            raise self.server.not_ours() from None
        self._is_down = False
        with self._lock:
            if into is self._held:
                self._keep(user, held, is_new=reply.status == 200)
        return held

    def _unpacked(self, user: str | None, reply: Reply, listed: Listed | None) -> Held:
        bundle = _decode(reply.body)
        if bundle.catalogue and not (listed and listed.digest == bundle.catalogue_digest):
            listed = Listed(bundle.catalogue, bundle.catalogue_digest, self.host)
        if not listed or (bundle.user, bundle.catalogue_digest) != (user, listed.digest):
            raise ValueError("It answers another question.")
        if bundle.valid_until and VALID_FOR not in reply.headers:
            raise ValueError("A header was lost on the way.")
        subject = BundledSubject(user, (), bundle.enabled, bundle=Unpacked(bundle))
        return Held(subject, listed, reply.headers["ETag"], len(reply.body) + _OVERHEAD, {}, {})

    def _keep(self, user: str | None, held: Held, *, is_new: bool) -> None:
        if is_new and held.listed is not self._listed:
            # Each catalogue is large, so only those who have one of the last two stay.
            for other in [u for u, one in self._held.items() if one.listed is not self._listed]:
                self._drop(other)
            self._listed = held.listed
        if (earlier := self._held.get(user)) and earlier.asked > held.asked:
            return
        self._held[user] = held
        self._size += held.size - (earlier.size if earlier else 0)
        if self._size > _MAX_HELD:
            for oldest in sorted(self._held, key=lambda one: self._held[one].asked):
                if self._size > _MAX_HELD * 0.9 and oldest != user:
                    self._drop(oldest)

    def _drop(self, user: str | None) -> None:
        self._size -= self._held.pop(user).size


def _renewed(held: Held, reply: Reply, asked: tuple[float, float]) -> Held:
    """The time left is counted from before the call, so the bundle ends early rather than late."""
    if not held.etag or reply.headers["ETag"] != held.etag:
        raise ValueError("It confirms another bundle.")
    ends = None
    if held.ends or VALID_FOR in reply.headers:
        if not math.isfinite(seconds := float(reply.headers[VALID_FOR])):
            raise ValueError("That is no length of time.")
        ends = asked[0] + seconds, asked[1] + seconds
    revision = int(reply.headers[REVISION])
    return msgspec.structs.replace(held, revision=revision, asked=asked, ends=ends)
