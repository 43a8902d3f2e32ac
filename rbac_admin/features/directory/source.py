"""The interface that a directory implements. Every id here is already our own record's id."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal, NamedTuple, Protocol

from rbac_admin.support.errors import RBACError


class DirectoryError(RBACError):
    """The directory gave no usable answer. The message holds no secret."""


class Unreachable(DirectoryError):
    """The whole directory is unavailable, so any other query would fail too."""


class Absence(Enum):
    # The directory said, of this very id, that it does not exist.
    GONE = "gone"
    # The directory would not say, as for a record outside the app's scope.
    HIDDEN = "hidden"


@dataclass(frozen=True)
class Unit:
    """A department as the directory has it."""

    name: str
    parent: str | None
    # None where the answer does not tell.
    leaders: frozenset[str] | None = None


@dataclass(frozen=True)
class Person:
    name: str
    # Every department of theirs, and whether they lead it; None where the answer does not tell.
    departments: Mapping[str, bool | None]
    email: str | None = None
    phone: str | None = None
    avatar: str | None = None
    suspended: bool = False
    # A lasting id for the person, which reveals when the directory reuses their user id.
    identity: str | None = None


@dataclass
class Findings:
    """What the directory said, by id. A missing id does not mean that the record is gone."""

    departments: dict[str, Unit | Absence] = field(default_factory=dict)
    people: dict[str, Person | Absence] = field(default_factory=dict)


Kind = Literal["user", "department"]


class DirectoryEvent(NamedTuple):
    """An event saying that a record has changed. Its new state is always fetched."""

    kind: Kind
    id: str
    gone: bool = False

    @classmethod
    def about(cls, target: str) -> "DirectoryEvent":
        kind, _colon, id = target.partition(":")
        return cls("user" if kind == "user" else "department", id)

    @property
    def target(self) -> str:
        return f"{self.kind}:{self.id}"


# Is given a message, how much is done, and how much there is if that is known.
Progress = Callable[[str, int, int | None], None]


class Source(Protocol):
    """Any method may raise ``DirectoryError``."""

    # The ``source`` of the records that it owns.
    name: str
    label: str

    def listing(self, progress: Progress) -> Findings:
        """List people and departments. Synced records that it misses are then looked up singly."""

    def person(self, id: str) -> Person | Absence: ...

    def department(self, id: str) -> Unit | Absence: ...
