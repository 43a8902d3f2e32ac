"""A review and its items, as callers get them."""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal

import msgspec

from rbac_admin.engine.keys import holder_name, user_of
from rbac_admin.engine.records import Assignment, Membership, Rule

Reviewed = Assignment | Rule | Membership
Verdict = Literal["keep", "remove"]
SinceStart = Literal["changed", "gone", "restored"]
Outcome = Literal[
    "kept", "removed", "already removed", "restored", "not reviewed", "removed unanswered"
]
# Pairs of a revision and the targets that it renamed, from old name to new.
Renames = tuple[tuple[int, Mapping[str, str]], ...]

# The kinds of fact that a review puts in the log.
STARTED, REFERRED, CLOSED = "review_started", "review_referred", "review_closed"
DECIDED = {"keep": "review_kept", "remove": "review_removed"}


class Review(msgspec.Struct, frozen=True):
    """An access review, as it stood when it was read."""

    #: Its number.
    id: int
    #: What it was called at the start.
    name: str
    #: The roles that were chosen, if any.
    roles: tuple[str, ...]
    #: The system that was chosen, if any.
    system: str | None
    #: The department that was chosen, if any.
    department: str | None
    #: When the decisions are wanted. Nothing closes by itself.
    due: datetime | None
    #: When it was started.
    started: datetime
    #: Who started it; None for the system.
    started_by: str | None
    #: The revision at which the list was fixed.
    revision: int
    #: The log's head at that revision, as ``revision:digest``.
    head: str
    #: How many items it has.
    size: int
    #: How many were decided with "keep".
    kept: int = 0
    #: How many were decided with "remove", or removed unanswered by the closing.
    removed: int = 0
    #: When it was closed; None while it is open.
    closed: datetime | None = None
    #: Who closed it; None for the system.
    closed_by: str | None = None
    #: The log's head just before the entry that closed it.
    closed_head: str | None = None
    #: The SHA-256 of its evidence, once it is closed.
    digest: str | None = None

    @property
    def unanswered(self) -> int:
        """How many items were neither decided nor removed by the closing."""
        return self.size - self.kept - self.removed


class Way(msgspec.Struct, frozen=True):
    """An assignment or an allow by which ``users`` still have what was removed."""

    holder: str
    role: str | None
    pattern: str | None
    domain: str | None
    objects: str | None
    users: tuple[str, ...]


class Item(msgspec.Struct, frozen=True, gc=False):
    """One assignment, override or membership, under the names that it had at the start."""

    id: int
    review: int
    kind: str
    holder: str
    name: str
    domain: str | None
    objects: str | None
    expires: datetime | None
    leader: bool
    # A directory owns the membership: change it at the source.
    at_source: bool
    # Whom the assignment of a department, or of its leaders, reached at the start.
    people: tuple[str, ...]
    panel: int
    # The reviewer whose removal would have given someone access.
    referred_by: str | None = None
    decision: Verdict | None = None
    decided_by: str | None = None
    decided: datetime | None = None
    reason: str | None = None
    # The log entry that holds the decision, or the removal at closing.
    revision: int | None = None
    since_start: SinceStart | None = None
    remains: list[Way] = []
    reviewers: list[str] = []

    @property
    def user(self) -> str | None:
        return user_of(self.holder)

    @property
    def role(self) -> str | None:
        return self.name if self.kind == Assignment.KIND else None

    @property
    def pattern(self) -> str | None:
        return self.name if self.kind == Rule.KIND else None

    @property
    def department(self) -> str | None:
        return self.name if self.kind == Membership.KIND else None

    @property
    def outcome(self) -> Outcome:
        if self.decision is None:
            return "removed unanswered" if self.revision else "not reviewed"
        if self.decision == "keep":
            return "kept"
        if self.since_start == "restored":
            return "restored"
        return "already removed" if self.since_start == "gone" else "removed"

    def record(self, renames: Renames = ()) -> Reviewed:
        """The record as it was at the start, under the names that ``renames`` lead to."""
        if self.kind == Membership.KIND:
            return Membership(holder_name(self.holder), self.name, self.leader)
        domain, objects = (
            limit and renamed(renames, "scope", limit) for limit in (self.domain, self.objects)
        )
        if self.kind == Rule.KIND:
            pattern = renamed(renames, "permission", self.name)
            return Rule(self.holder, pattern, "allow", self.expires, domain, objects)
        role = renamed(renames, "role", self.name)
        return Assignment(self.holder, role, True, self.expires, domain, objects)


def renamed(renames: Renames, kind: str, name: str) -> str:
    target = f"{kind}:{name}"
    for _revision, new_names in renames:
        target = new_names.get(target, target)
    return target[len(kind) + 1 :]
