"""``rbac.requests``: reads a caller's arguments, and saves each step through the one write path."""

from collections.abc import Callable
from datetime import timedelta
from typing import TypeVar

from sqlalchemy import Connection

from rbac_admin.changes import fields
from rbac_admin.changes.commit_modes import Mode
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import quoted
from rbac_admin.features.notifications.feature import notify
from rbac_admin.features.requests import approvers, obstacles, rows, steps
from rbac_admin.features.requests.notices import notice_of
from rbac_admin.features.requests.records import AccessRequest, Request
from rbac_admin.installation import current
from rbac_admin.store.state import PolicyState
from rbac_admin.support import clock
from rbac_admin.support.errors import (
    ConflictError,
    InvalidChange,
    InvalidCheck,
    NotAllowed,
    Problem,
)
from rbac_admin.support.i18n import _

T = TypeVar("T")

MAX_REASON = 1000
_SHORTEST, _LONGEST = timedelta(seconds=1), timedelta(days=999_999)


class Requests:
    """Asking for roles, and deciding. A user or an actor is an id or a user object.

    Each call that writes is one audit entry, and commits the app's session as ``rbac.change`` does.
    """

    def __init__(self, door: str = "code", return_to: str | None = None) -> None:
        self._door = door
        self._return_to = return_to

    def create(
        self,
        user: object,
        role: str,
        *,
        reason: str,
        duration: timedelta | None = None,
        domain: str | None = None,
    ) -> AccessRequest:
        """Ask for a role. It replaces the user's waiting request for that role and domain.

        A role with ``approvals: 0`` is given at once. Raises ``NotAllowed`` if the user is not
        eligible, and ``InvalidChange`` without a reason, or without a ``duration`` within the
        role's ``max_duration``.
        """
        asker, why = _actor(user), _read("reason", _reason, reason)
        terms = (
            _read("role", fields.name, role),
            _read("domain", fields.limit, domain),
            _read("duration", _duration, duration),
        )

        def step(draft: Draft) -> steps.Outcome:
            request = steps.drafted(draft.base, asker, *terms, why, self._return_to)
            return steps.create(draft, request)

        made = self._save(asker, why, step)
        return self.get(made.id) if made.state == "pending" else made

    def approve(
        self, id: int, actor: object, reason: str = "", *, seen_revision: int | None = None
    ) -> AccessRequest:
        """Vote for a request. The last vote that it needs gives the role and starts the clock.

        Raises ``NotAllowed`` unless the actor is another person, who owns the role or could give
        it. Raises ``ConflictError`` if the request is no longer pending, or if the role has come
        to give more than it did both when it was asked for and at ``seen_revision``.
        """
        voter, why = _actor(actor), _read("reason", _reason, reason)
        return self._save(voter, why, lambda d: steps.approve(d, id, voter, why, seen_revision))

    def reject(self, id: int, actor: object, reason: str) -> AccessRequest:
        """End a pending request, with a reason. Anyone who could approve it may."""
        voter, why = _actor(actor), _read("reason", _reason, reason)
        return self._save(voter, why, lambda draft: steps.reject(draft, id, voter, why))

    def cancel(self, id: int, actor: object) -> AccessRequest:
        """Withdraw one's own pending request."""
        asker = _actor(actor)
        return self._save(asker, "", lambda draft: steps.cancel(draft, id, asker))

    def give_back(self, id: int, actor: object) -> AccessRequest:
        """End now the access that one's own request gave. The request stays ``approved``.

        What the user had before the request, they keep. Raises ``ConflictError`` if it gave
        nothing, if that has ended or been edited, or if the role denies anything.
        """
        asker = _actor(actor)
        return self._save(asker, "", lambda draft: steps.give_back(draft, id, asker))

    def get(self, id: int) -> AccessRequest:
        """Any request, whoever is asking. Raises ``InvalidCheck`` if there is none of this id."""
        state = _latest()
        if (request := rows.find(state, id)) is None:
            raise InvalidCheck(_("There is no request %(id)s.", id=quoted(id)))
        return _for_its_asker(state, request)

    def made_by(self, user: object) -> list[AccessRequest]:
        """The user's requests in every state, newest first."""
        state = _latest()
        asker = state.subject(current().id_of(user)).id
        return [_for_its_asker(state, one) for one in rows.made_by(state, asker)] if asker else []

    def waiting_for(self, actor: object) -> list[AccessRequest]:
        """The pending requests that the actor could approve and has not, oldest first."""
        state, voter = _latest(), current().id_of(actor)
        waiting = approvers.waiting_for(state, voter) if voter is not None else []
        return [one.public(state.now()) for one in waiting]

    def _save(
        self, actor: str, reason: str, step: Callable[[Draft], steps.Outcome]
    ) -> AccessRequest:
        mode: Mode = "commit" if self._door == "code" else "apart"
        try:
            with current().change(actor, reason, door=self._door, mode=mode) as change:
                saving = _Saving(change, step)
        except _Refused as refused:
            raise refused.error from None
        return saving.outcome.request.public(clock.now())


class _Refused(Exception):
    """Carries an error past the change, which would hide its text from a non-administrator."""

    def __init__(self, error: InvalidChange | ConflictError) -> None:
        self.error = error


class _Saving:
    """Runs one step of a request inside a change, and writes the resulting rows.

    Every step makes a log entry. So if another step is saved first, the head has moved, and the
    change runs this one again under the writers' lock, where it sees the updated request.
    """

    outcome: steps.Outcome

    def __init__(self, change: Transaction, step: Callable[[Draft], steps.Outcome]) -> None:
        self._step = step
        change.edit(self._take)
        change.attest(lambda _connection: self.outcome.facts)
        change.on_save(self._write)
        notify(
            change,
            lambda: (
                [notice_of(change.base, self.outcome.request)] if self.outcome.announced else []
            ),
        )

    def _take(self, draft: Draft) -> None:
        try:
            self.outcome = self._step(draft)
        except (InvalidChange, ConflictError) as error:
            raise _Refused(error) from None

    def _write(self, connection: Connection) -> None:
        for request in self.outcome.updated:
            # Deleting a host's user who has no record here orphans their requests without a log
            # entry, so the head would not have shown the conflict.
            if not rows.update(connection, request, ~rows.c.orphaned):
                raise steps.already_decided()
        for request in self.outcome.added:
            rows.add(connection, request)


def _latest() -> PolicyState:
    current().set_up()
    return current().store.latest()


def _for_its_asker(state: PolicyState, request: Request) -> AccessRequest:
    return request.public(state.now(), obstacles.obstacle(state, request, request.user_id))


def _actor(user: object) -> str:
    """The user's id. A visitor is refused, since a change treats no actor as trusted code."""
    if (id := current().id_of(user)) is None:
        raise NotAllowed(_("Someone who is not signed in cannot change the policy."))
    return id


def _read(place: str, read: Callable[[object], T], value: object) -> T:
    try:
        return read(value)
    except InvalidChange as error:
        raise InvalidChange([Problem(p.message, place) for p in error.problems]) from None


def _reason(value: object) -> str:
    if isinstance(value, str) and len(value) > MAX_REASON:
        raise InvalidChange(
            _("The text is longer than the limit of %(limit)s characters.", limit=MAX_REASON)
        )
    return fields.text(value).strip()


def _duration(value: object) -> timedelta | None:
    if value is None or (isinstance(value, timedelta) and _SHORTEST <= value <= _LONGEST):
        return value
    raise InvalidChange(_("A duration is a timedelta, from one second to 999999 days."))
