"""A request as it is stored, and as callers see it."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from msgspec import Struct

State = Literal["pending", "approved", "rejected", "cancelled", "lapsed"]

LAPSES_AFTER = timedelta(days=7)


@dataclass(frozen=True)
class AccessRequest:
    """One person's request for one role, as it stood when it was read."""

    #: Its number, by which the audit log knows it too.
    id: int
    #: The id of the person who asks.
    user: str
    #: The role's name. It follows a rename.
    role: str
    #: ``pending``, ``approved``, ``rejected``, ``cancelled`` or ``lapsed``.
    state: State
    #: Where the role is to hold: ``resource:id`` or a scope. None for everywhere.
    domain: str | None
    #: Why they ask.
    reason: str
    #: How long they ask for. None for no end.
    duration: timedelta | None
    #: When they asked.
    created: datetime
    #: The ids of those who have approved. While it is pending, some votes may since be void.
    approvers: tuple[str, ...]
    #: When it was approved, rejected or cancelled.
    decided: datetime | None
    #: By whom. None if it ended because its role or user was removed.
    decided_by: str | None
    #: The reason that they gave.
    answer: str
    #: When the access that it gave ends.
    expires: datetime | None
    #: Why nobody can approve it as things stand, in words for the person who asks. Only
    #: ``create``, ``get`` and ``made_by`` work it out.
    obstacle: str | None = field(default=None, compare=False)


class Vote(Struct, frozen=True):
    user: str
    reason: str
    time: datetime
    # The revision of the log entry that records the vote.
    revision: int
    # The limited administrators who issued the voter's credential, and so could have cast the vote.
    issued_by: tuple[str, ...] = ()


class FormerNames(Struct, frozen=True):
    """What the role and the domain were called before the change of this revision."""

    revision: int
    role: str
    domain: str | None


class Request(Struct, frozen=True):
    """A row of ``rbac_requests``."""

    id: int
    user_id: str
    role: str
    domain: str | None
    reason: str
    seconds: int | None
    # The page that refused them: a path on this site.
    return_to: str | None
    created: datetime
    # The revision of the log entry that records the request.
    revision: int
    # "lapsed" is never stored: ``state_at`` works it out from the time.
    state: State = "pending"
    votes: tuple[Vote, ...] = ()
    former_names: tuple[FormerNames, ...] = ()
    decided: datetime | None = None
    decided_by: str | None = None
    answer: str = ""
    expires: datetime | None = None
    # The user is gone, and their id may be someone else's by now.
    orphaned: bool = False

    @property
    def holder(self) -> str:
        return f"user:{self.user_id}"

    @property
    def duration(self) -> timedelta | None:
        return None if self.seconds is None else timedelta(seconds=self.seconds)

    @property
    def lapses(self) -> datetime:
        return self.created + LAPSES_AFTER

    @property
    def granted_in(self) -> int:
        """For an approved request, the revision of the log entry that granted it."""
        return self.votes[-1].revision if self.votes else self.revision

    def state_at(self, now: datetime) -> State:
        return "lapsed" if self.state == "pending" and self.lapses <= now else self.state

    def is_by(self, user: str | None) -> bool:
        return self.user_id == user and not self.orphaned

    def names_at(self, revision: int) -> tuple[str, str | None]:
        """The names that the role and the domain had at that revision."""
        names = next((one for one in self.former_names if revision < one.revision), self)
        return names.role, names.domain

    def public(self, now: datetime, obstacle: str | None = None) -> AccessRequest:
        return AccessRequest(
            id=self.id,
            user=self.user_id,
            role=self.role,
            state=self.state_at(now),
            domain=self.domain,
            reason=self.reason,
            duration=self.duration,
            created=self.created,
            approvers=tuple(vote.user for vote in self.votes),
            decided=self.decided,
            decided_by=self.decided_by,
            answer=self.answer,
            expires=self.expires,
            obstacle=obstacle,
        )
