"""What a directory has to offer. Every id here is already the id of our own record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal, NamedTuple, Protocol

from rbac_admin.support.errors import RBACError


class DirectoryError(RBACError):
    """The directory gave no usable answer. The message holds no secret."""


class Unreachable(DirectoryError):
    """Asking about anyone else would fail in the same way."""


class Absence(Enum):
    # The directory said, of this very id, that it does not exist.
    GONE = "gone"
    # It would not say.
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
    # What stays with the human being if the directory gives their id to someone else.
    identity: str | None = None


@dataclass
class Findings:
    """What was learnt, by id. Of an id that is not here, nothing follows."""

    departments: dict[str, Unit | Absence] = field(default_factory=dict)
    people: dict[str, Person | Absence] = field(default_factory=dict)


Kind = Literal["user", "department"]


class DirectoryEvent(NamedTuple):
    """Word that a record has changed. What it has become is always fetched."""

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
        """All that can be listed. It need not be complete: what it lacks is asked about."""

    def person(self, id: str) -> Person | Absence: ...

    def department(self, id: str) -> Unit | Absence: ...
