"""A credential never does more than the administrator who set it could.

Whoever sets another user's credential can become that user. So it carries a ceiling: that
administrator's access at that revision. Whatever is made while signed in with it carries the same
one. While its user has more than the ceiling, the credential is suspended. That is judged when it
is used, so it does not matter how the access came.
"""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from secrets import token_hex
from typing import NamedTuple
from weakref import WeakKeyDictionary

from flask import has_request_context, request
from sqlalchemy import Connection, select

from rbac_admin import clock
from rbac_admin.accounts.tables import ceilings, digest_of
from rbac_admin.changes.handovers import describe_power
from rbac_admin.changes.safeguards.lasting import first_denied
from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.compare import Judge, Side, future_keys, shown
from rbac_admin.engine.delegation import Mandate, is_within
from rbac_admin.engine.formula import is_possible
from rbac_admin.engine.keys import ESCALATE_RBAC
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Delegation
from rbac_admin.errors import Unavailable
from rbac_admin.i18n import _
from rbac_admin.installation import Installation
from rbac_admin.queries.owners import as_access
from rbac_admin.store import audit_log
from rbac_admin.store.reader import Reader
from rbac_admin.store.state import PolicyState
from rbac_admin.store.tables import deltas

_KEY = "rbac_admin.ceilings"
_IN_USE = "rbac_ceiling"
_CACHED_CEILINGS = 10_000
_CACHED_POLICIES = 32


class Ceiling(NamedTuple):
    """An administrator at the moment of setting a credential."""

    set_by: str
    revision: int
    time: datetime


class Excess(NamedTuple):
    """A permission or an ownership that a user has and a ceiling lacks."""

    key: str | Delegation
    set_by: str

    @property
    def permission(self) -> str:
        return shown(self.key) if isinstance(self.key, str) else describe_power(self.key)


def key_above(person: Side, ceiling: Side, since: datetime, moment: datetime | None) -> str | None:
    """A key that the person can use at ``moment``, and of which they have more than the ceiling.

    More is anything that the ceiling lacked at ``since``, or that outlasts the ceiling's own. With
    no moment, a key that the person can use only later counts too.
    """
    old, new = ceiling.policy.permissions.keys(), person.policy.permissions.keys()
    # A wildcard counts for the keys that only one of the catalogues has, or neither.
    sides = (person, ceiling)
    assumed = future_keys([s.policy for s in sides], [s.subject for s in sides]) + sorted(old ^ new)
    start = moment or clock.now()
    now, then = (Judge(sorted(new), assumed, time) for time in (start, since))
    most = now.bound(person.policy, "at_most").allowed(person.subject)
    least = then.bound(ceiling.policy, "at_least").allowed(ceiling.subject)
    for key in now.space.keys(most & ~least):
        known = key in assumed
        has = Question(*person, key, start, ANY, ANY).truth(assume_known=known)
        if moment and not is_possible(has):
            continue
        had = Question(*ceiling, key, since, ANY, ANY).truth(assume_known=known)
        if is_possible(has & ~had) or now.exceeds(person, key, ceiling):
            return key
    return None


def _owned_above(
    state: PolicyState, owned: list[Mandate], ceiling: PolicyState, set_by: str
) -> Delegation | None:
    """One of a person's mandates that goes beyond the setter's, or outlasts them."""
    had = as_access(ceiling, ceiling.subject(set_by)) if owned else []
    return next((m.record for m in owned if not is_within(state.policy, m, had)), None)


def excess(
    installation: Installation,
    state: PolicyState,
    user: str,
    ceiling_id: str | None,
    *,
    ever: bool = False,
) -> Excess | None:
    """Why a credential with this ceiling is suspended; with ``ever``, why it is or will be."""
    if ceiling_id is None:
        return None
    memory = _memory(installation)
    limits = memory.limits(ceiling_id)
    if not limits:
        return None
    now, verdicts = clock.now(), memory.verdicts.setdefault(state, {})
    if known := verdicts.get((user, ceiling_id, ever)):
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
    if len(verdicts) >= _CACHED_CEILINGS:
        verdicts.clear()
    ends = filter(None, [_next_expiry(sides, now), *(mandate.until for mandate in owned)])
    verdicts[user, ceiling_id, ever] = found, now, min(ends, default=None)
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
    """The id of the ceiling for a credential that the actor gives the user, if it needs one."""
    if actor is None:
        return None
    if actor == user:
        return in_use()
    now = clock.now()
    if _is_unlimited(Side(state.policy, state.subject(actor)), now):
        return None
    id, ceiling = token_hex(16), Ceiling(actor, state.revision, now)
    connection.execute(ceilings.insert(), {"id": id, "position": 0, **ceiling._asdict()})
    # Whoever set the actor's own sign-in may be the one who now has this credential too.
    return combined(connection, id, in_use(actor))


def combined(connection: Connection, first: str | None, second: str | None) -> str | None:
    """The id of a ceiling as low as both, for a sign-in that took two credentials."""
    if not (first and second) or first == second:
        return first or second
    query = select(*ceilings.c[Ceiling._fields]).where(ceilings.c.id.in_([first, second]))
    limits = sorted({Ceiling(*row) for row in connection.execute(query)})
    id = digest_of(repr(limits))[:32]
    if not connection.scalar(select(ceilings.c.id).where(ceilings.c.id == id).limit(1)):
        rows = [{"id": id, "position": n, **limit._asdict()} for n, limit in enumerate(limits)]
        connection.execute(ceilings.insert(), rows)
    return id


def admit(installation: Installation, state: PolicyState, user: str, ceiling_id: str) -> bool:
    """Whether the credential works. If so, the rest of the request is under its ceiling."""
    if excess(installation, state, user, ceiling_id):
        return False
    if has_request_context() and setters(installation, ceiling_id):
        setattr(request, _IN_USE, (user, ceiling_id))
    return True


def in_use(user: str | None = None) -> str | None:
    """The ceiling of this request's credential; if a user is named, only if it is theirs."""
    owner, ceiling_id = getattr(request, _IN_USE, (None, None)) if request else (None, None)
    return ceiling_id if user in (None, owner) else None


def setters(installation: Installation, ceiling_id: str) -> list[str]:
    """The limited administrators behind a ceiling."""
    return [limit.set_by for limit in _memory(installation).limits(ceiling_id)]


def _is_unlimited(side: Side, moment: datetime) -> bool:
    """Someone whose escalate:rbac lasts could give themselves anything anyway."""
    return first_denied(*side, ESCALATE_RBAC, moment) is None


def _next_expiry(sides: list[Side], now: datetime) -> datetime | None:
    times = []
    for policy, subject in sides:
        holders = [*policy.rules.values(), subject.overrides]
        times += [r.expires for rules in holders for same in rules.values() for r in same]
        times += [assignment.expires for assignment in subject.assignments(policy)]
    return min((time for time in times if time and time > now), default=None)


_Verdicts = dict[tuple[str, str, bool], tuple[Excess | None, datetime, datetime | None]]


class _Memory:
    """What a worker keeps. A ceiling never changes, and a verdict lasts as long as its revision."""

    def __init__(self, installation: Installation) -> None:
        self._store = installation.store
        self.limits: Callable[[str], list[Ceiling]] = lru_cache(_CACHED_CEILINGS)(self._limits)
        self.state: Callable[[Ceiling], PolicyState] = lru_cache(_CACHED_POLICIES)(self._state)
        self.verdicts: WeakKeyDictionary[PolicyState, _Verdicts] = WeakKeyDictionary()

    def _limits(self, ceiling_id: str) -> list[Ceiling]:
        """An upgrade or ``combined`` stores several under one id. Some may limit nothing."""
        query = select(*ceilings.c[Ceiling._fields]).where(ceilings.c.id == ceiling_id)
        with self._store.database.reading() as connection:
            found = [Ceiling(*row) for row in connection.execute(query)]
        if not found:
            raise Unavailable(_("The database was restored while it was being read. Try again."))
        return [limit for limit in found if not _is_unlimited(self.access(limit), limit.time)]

    def access(self, ceiling: Ceiling) -> Side:
        state = self.state(ceiling)
        return Side(state.policy, state.subject(ceiling.set_by))

    def _state(self, ceiling: Ceiling) -> PolicyState:
        latest, database = self._store.latest(), self._store.database
        with database.reading() as connection:
            entry = audit_log.read_entry(connection, ceiling.revision)
            later = audit_log.read_deltas(
                connection,
                deltas.c.revision.between(ceiling.revision + 1, latest.revision),
                ~deltas.c.target.startswith("user:"),
            )
        policy = latest.policy.with_deltas(delta.inverse() for delta in reversed(later))
        reader = Reader(database, entry.head if entry else audit_log.GENESIS)
        return PolicyState(reader, policy, _CACHED_CEILINGS, ceiling.time)


def _memory(installation: Installation) -> _Memory:
    extensions = installation.app.extensions
    if _KEY not in extensions:
        extensions[_KEY] = _Memory(installation)
    memory: _Memory = extensions[_KEY]
    return memory
