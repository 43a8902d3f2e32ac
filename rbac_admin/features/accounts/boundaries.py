"""A credential never does more than the administrator who set it could.

Whoever sets another user's credential can become that user. So it carries a permission boundary:
that administrator's access at that revision. Credentials made while signed in with it inherit the
boundary. While its user has more access than the boundary, the credential is suspended. This is
checked on each use, so it does not matter how the user gained the access.
"""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from secrets import token_hex
from typing import NamedTuple
from weakref import WeakKeyDictionary

from flask import has_request_context, request
from sqlalchemy import Connection, select

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.compare import Judge, Side, first_denied, future_keys, shown
from rbac_admin.engine.formula import is_possible
from rbac_admin.engine.keys import ESCALATE_RBAC
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import DelegationRecord
from rbac_admin.features.accounts.tables import boundaries, digest_of
from rbac_admin.installation import Installation
from rbac_admin.owners.delegations import Delegation, is_within
from rbac_admin.owners.handovers import describe_power
from rbac_admin.owners.ownership import as_access
from rbac_admin.store import audit_log
from rbac_admin.store.reader import Reader
from rbac_admin.store.state import PolicyState
from rbac_admin.store.tables import deltas
from rbac_admin.support import clock
from rbac_admin.support.errors import Unavailable
from rbac_admin.support.i18n import _

_KEY = "rbac_admin.boundaries"
_IN_USE = "rbac_boundary"
_CACHED_BOUNDARIES = 10_000
_CACHED_POLICIES = 32


class Boundary(NamedTuple):
    """An administrator at the moment of setting a credential."""

    set_by: str
    revision: int
    time: datetime


class Excess(NamedTuple):
    """A permission or an ownership that a user has and a boundary lacks."""

    key: str | DelegationRecord
    set_by: str

    @property
    def permission(self) -> str:
        return shown(self.key) if isinstance(self.key, str) else describe_power(self.key)


def key_above(person: Side, boundary: Side, since: datetime, moment: datetime | None) -> str | None:
    """A key that the person can use at ``moment`` and that exceeds the boundary.

    A key exceeds it if the boundary lacked any of that access at ``since``, or loses it sooner.
    With no moment, a key that the person can use only later counts too.
    """
    old, new = boundary.policy.permissions.keys(), person.policy.permissions.keys()
    # A wildcard counts for the keys that only one of the catalogues has, or neither.
    sides = (person, boundary)
    assumed = future_keys([s.policy for s in sides], [s.subject for s in sides]) + sorted(old ^ new)
    start = moment or clock.now()
    now, then = (Judge(sorted(new), assumed, time) for time in (start, since))
    most = now.bound(person.policy, "at_most").allowed(person.subject)
    least = then.bound(boundary.policy, "at_least").allowed(boundary.subject)
    for key in now.space.keys(most & ~least):
        known = key in assumed
        has = Question(*person, key, start, ANY, ANY).truth(assume_known=known)
        if moment and not is_possible(has):
            continue
        had = Question(*boundary, key, since, ANY, ANY).truth(assume_known=known)
        if is_possible(has & ~had) or now.exceeds(person, key, boundary):
            return key
    return None


def _owned_above(
    state: PolicyState, owned: list[Delegation], boundary: PolicyState, set_by: str
) -> DelegationRecord | None:
    """One of a person's delegations that goes beyond the issuer's, or outlasts them."""
    had = as_access(boundary, boundary.subject(set_by)) if owned else []
    return next((m.record for m in owned if not is_within(state, m, had)), None)


def excess(
    installation: Installation,
    state: PolicyState,
    user: str,
    boundary_id: str | None,
    *,
    ever: bool = False,
) -> Excess | None:
    """Why a credential with this boundary is suspended; with ``ever``, why it is or will be."""
    if boundary_id is None:
        return None
    memory = _memory(installation)
    limits = memory.limits(boundary_id)
    if not limits:
        return None
    now, verdicts = clock.now(), memory.verdicts.setdefault(state, {})
    if known := verdicts.get((user, boundary_id, ever)):
        found, since, until = known
        if since <= now and (until is None or now < until):
            return found
    person, found = Side(state.policy, state.subject(user)), None
    sides, owned = [person], as_access(state, person.subject)
    for limit in limits:
        sides.append(memory.access(limit))
        if key := (
            key_above(person, sides[-1], limit.time, None if ever else now)
            or _owned_above(state, owned, memory.state(limit), limit.set_by)
        ):
            found = Excess(key, limit.set_by)
            break
    if len(verdicts) >= _CACHED_BOUNDARIES:
        verdicts.clear()
    ends = filter(None, [_next_expiry(sides, now), *(delegation.until for delegation in owned)])
    verdicts[user, boundary_id, ever] = found, now, min(ends, default=None)
    return found


def excess_over_actor(state: PolicyState, actor: str, user: str) -> Excess | None:
    """Why a credential that the actor set for the user now would be suspended from the start."""
    own, now = Side(state.policy, state.subject(actor)), clock.now()
    if _is_unlimited(own, now):
        return None
    person = Side(state.policy, state.subject(user))
    owned = as_access(state, person.subject)
    key = key_above(person, own, now, now) or _owned_above(state, owned, state, actor)
    return Excess(key, actor) if key else None


def for_new_credential(
    connection: Connection, state: PolicyState, actor: str | None, user: str
) -> str | None:
    """The id of the boundary for a credential that the actor gives the user, if it needs one."""
    if actor is None:
        return None
    if actor == user:
        return in_use()
    now = clock.now()
    if _is_unlimited(Side(state.policy, state.subject(actor)), now):
        return None
    id, boundary = token_hex(16), Boundary(actor, state.revision, now)
    connection.execute(boundaries.insert(), {"id": id, "position": 0, **boundary._asdict()})
    # Whoever set the actor's own credential may be the real caller, so that boundary applies too.
    return combined(connection, id, in_use(actor))


def combined(connection: Connection, first: str | None, second: str | None) -> str | None:
    """The id of a boundary with the limits of both, for a sign-in that used two credentials."""
    if not (first and second) or first == second:
        return first or second
    query = select(*boundaries.c[Boundary._fields]).where(boundaries.c.id.in_([first, second]))
    limits = sorted({Boundary(*row) for row in connection.execute(query)})
    id = digest_of(repr(limits))[:32]
    if not connection.scalar(select(boundaries.c.id).where(boundaries.c.id == id).limit(1)):
        rows = [{"id": id, "position": n, **limit._asdict()} for n, limit in enumerate(limits)]
        connection.execute(boundaries.insert(), rows)
    return id


def admit(installation: Installation, state: PolicyState, user: str, boundary_id: str) -> bool:
    """Whether the credential works. If so, the rest of the request is under its boundary."""
    if excess(installation, state, user, boundary_id):
        return False
    if has_request_context() and issued_by(installation, boundary_id):
        setattr(request, _IN_USE, (user, boundary_id))
    return True


def in_use(user: str | None = None) -> str | None:
    """The boundary of this request's credential; if a user is named, only if it is theirs."""
    owner, boundary_id = getattr(request, _IN_USE, (None, None)) if request else (None, None)
    return boundary_id if user in (None, owner) else None


def issued_by(installation: Installation, boundary_id: str) -> list[str]:
    """The limited administrators behind a boundary."""
    return [limit.set_by for limit in _memory(installation).limits(boundary_id)]


def _is_unlimited(side: Side, moment: datetime) -> bool:
    """Whether escalate:rbac is held with no expiry. Its holder could take any access anyway."""
    return first_denied(*side, ESCALATE_RBAC, moment) is None


def _next_expiry(sides: list[Side], now: datetime) -> datetime | None:
    times = []
    for policy, subject in sides:
        holders = [*policy.rules.values(), subject.overrides]
        for own in map(policy.of_tenant, subject.tenants(policy)):
            holders += own.rules.values()
        times += [r.expires for rules in holders for same in rules.values() for r in same]
        times += [assignment.expires for assignment in subject.assignments(policy)]
    return min((time for time in times if time and time > now), default=None)


_Verdicts = dict[tuple[str, str, bool], tuple[Excess | None, datetime, datetime | None]]


class _Memory:
    """A worker's cache. A boundary never changes, and a verdict lasts as long as its revision."""

    def __init__(self, installation: Installation) -> None:
        self._store = installation.store
        self.limits: Callable[[str], list[Boundary]] = lru_cache(_CACHED_BOUNDARIES)(self._limits)
        self.state: Callable[[Boundary], PolicyState] = lru_cache(_CACHED_POLICIES)(self._state)
        self.verdicts: WeakKeyDictionary[PolicyState, _Verdicts] = WeakKeyDictionary()

    def _limits(self, boundary_id: str) -> list[Boundary]:
        """The limits under this id, without those of unlimited administrators.

        An upgrade or ``combined`` can store several under one id.
        """
        query = select(*boundaries.c[Boundary._fields]).where(boundaries.c.id == boundary_id)
        with self._store.database.reading() as connection:
            found = [Boundary(*row) for row in connection.execute(query)]
        if not found:
            raise Unavailable(_("The database was restored while it was being read. Try again."))
        return [limit for limit in found if not _is_unlimited(self.access(limit), limit.time)]

    def access(self, boundary: Boundary) -> Side:
        state = self.state(boundary)
        return Side(state.policy, state.subject(boundary.set_by))

    def _state(self, boundary: Boundary) -> PolicyState:
        latest, database = self._store.latest(), self._store.database
        with database.reading() as connection:
            entry = audit_log.read_entry(connection, boundary.revision)
            later = audit_log.read_deltas(
                connection,
                deltas.c.revision.between(boundary.revision + 1, latest.revision),
                ~deltas.c.target.startswith("user:"),
            )
        reader = Reader(database, entry.head if entry else audit_log.GENESIS)
        policy = reader.policy_after(latest.policy, (d.inverse() for d in reversed(later)))[0]
        return PolicyState(reader, policy, _CACHED_BOUNDARIES, boundary.time)


def _memory(installation: Installation) -> _Memory:
    extensions = installation.app.extensions
    if _KEY not in extensions:
        extensions[_KEY] = _Memory(installation)
    memory: _Memory = extensions[_KEY]
    return memory
