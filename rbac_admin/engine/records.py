"""The flat, immutable records that a policy is made of, and the difference between two."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import ClassVar, Literal, Protocol

import msgspec

from rbac_admin.engine import durations
from rbac_admin.engine.keys import user_of

Effect = Literal["allow", "deny"]
RecordId = tuple[str | None, ...]

PERMISSION_KINDS = ("operation", "page", "url", "data")
RELATIONS = ("user", "email", "department", "department_tree")


class Record(msgspec.Struct, frozen=True, gc=False):
    """One row of the policy. Its field names are part of the stored audit log."""

    KIND: ClassVar[str]
    IDENTIFIED_BY: ClassVar[tuple[str, ...]]

    @property
    def identity(self) -> RecordId:
        """What makes this the same record after an edit."""
        return (self.KIND, *[getattr(self, field) for field in self.IDENTIFIED_BY])

    @property
    def target(self) -> str:
        """What the record is about, as ``kind:name``; for a link or a grant, its owner."""
        return f"{self.KIND}:{getattr(self, self.IDENTIFIED_BY[0])}"

    @property
    def related(self) -> str | None:
        """The other end of a link or a grant, as ``kind:name``."""
        return None


class System(Record, frozen=True):
    KIND = "system"
    IDENTIFIED_BY = ("name",)

    name: str
    description: str = ""
    domain: str | None = None


class Resource(Record, frozen=True):
    KIND = "resource"
    IDENTIFIED_BY = ("name",)

    name: str
    description: str = ""
    fields: tuple[str, ...] = ()
    # The resources whose rows can contain one of its own.
    within: tuple[str, ...] = ()


class Permission(Record, frozen=True):
    KIND = "permission"
    IDENTIFIED_BY = ("key",)

    key: str
    description: str = ""
    kind: str = "operation"
    route: str | None = None


class Group(Record, frozen=True):
    KIND = "group"
    IDENTIFIED_BY = ("name",)

    name: str
    description: str = ""


class Role(Record, frozen=True):
    KIND = "role"
    IDENTIFIED_BY = ("name",)

    name: str
    description: str = ""
    enabled: bool = True
    superuser: bool = False
    system: str | None = None
    # These two bind owners and requests. The first is as it was written, such as 8h.
    max_duration: str | None = None
    approvals: int = 1
    # The tenant that it belongs to, as resource:id.
    domain: str | None = None

    @property
    def longest(self) -> timedelta | None:
        """``max_duration`` as a length of time."""
        return durations.parsed(self.max_duration) if self.max_duration else None


class Department(Record, frozen=True):
    KIND = "department"
    IDENTIFIED_BY = ("id",)

    id: str
    name: str = ""
    parent: str | None = None
    # Which directory owns the record; None for a local one.
    source: str | None = None
    # The tenant whose team it is, as resource:id.
    domain: str | None = None


class User(Record, frozen=True):
    KIND = "user"
    IDENTIFIED_BY = ("id",)

    id: str
    name: str = ""
    email: str | None = None
    phone: str | None = None
    avatar: str | None = None
    # An administrator owns "enabled" and a directory owns "departed", so neither undoes the other.
    enabled: bool = True
    departed: bool = False
    deleted: bool = False
    service: bool = False
    source: str | None = None

    @property
    def identity(self) -> RecordId:
        return ("user", self.id)

    @property
    def target(self) -> str:
        return f"user:{self.id}"

    @property
    def active(self) -> bool:
        return self.enabled and not self.departed and not self.deleted


class Condition(msgspec.Struct, frozen=True, omit_defaults=True):
    """Matches a thing whose ``field`` is among ``values``, or has a ``relation`` to the user.

    One with ``all`` has no test of its own: it matches what all of those match.
    """

    resource: str
    field: str = "id"
    values: tuple[str, ...] = msgspec.field(default=(), name="in")
    relation: str | None = msgspec.field(default=None, name="is")
    # ``not_in``: the field is none of the values.
    negated: bool = False
    all: tuple["Condition", ...] = ()

    @property
    def parts(self) -> tuple["Condition", ...]:
        return self.all or (self,)


class Scope(Record, frozen=True):
    KIND = "scope"
    IDENTIFIED_BY = ("name",)

    name: str
    description: str = ""
    match: tuple[Condition, ...] = ()

    @property
    def tests(self) -> list[Condition]:
        """Each test of one field, those inside an ``all`` too."""
        return [part for condition in self.match for part in condition.parts]


class Inheritance(Record, frozen=True):
    KIND = "inheritance"
    IDENTIFIED_BY = ("role", "inherited")

    role: str
    inherited: str

    @property
    def target(self) -> str:
        return f"role:{self.role}"

    @property
    def related(self) -> str:
        return f"role:{self.inherited}"


class GroupUse(Record, frozen=True):
    KIND = "group_use"
    IDENTIFIED_BY = ("role", "group")

    role: str
    group: str

    @property
    def target(self) -> str:
        return f"role:{self.role}"

    @property
    def related(self) -> str:
        return f"group:{self.group}"


class Membership(Record, frozen=True):
    KIND = "membership"
    IDENTIFIED_BY = ("user", "department")

    user: str
    department: str
    leader: bool = False

    @property
    def identity(self) -> RecordId:
        return ("membership", self.user, self.department)

    @property
    def target(self) -> str:
        return f"user:{self.user}"

    @property
    def related(self) -> str:
        return f"department:{self.department}"


class Rule(Record, frozen=True):
    KIND = "rule"
    IDENTIFIED_BY = ("holder", "pattern", "domain", "objects")

    holder: str
    pattern: str
    effect: Effect = "allow"
    expires: datetime | None = None
    domain: str | None = None
    objects: str | None = None

    @property
    def identity(self) -> RecordId:
        return ("rule", self.holder, self.pattern, self.domain, self.objects)

    @property
    def target(self) -> str:
        return self.holder

    @property
    def related(self) -> str:
        return f"permission:{self.pattern}"


class Assignment(Record, frozen=True):
    KIND = "assignment"
    IDENTIFIED_BY = ("holder", "role", "domain", "objects")

    holder: str
    role: str
    active: bool = True
    expires: datetime | None = None
    domain: str | None = None
    objects: str | None = None

    @property
    def identity(self) -> RecordId:
        return ("assignment", self.holder, self.role, self.domain, self.objects)

    @property
    def target(self) -> str:
        return self.holder

    @property
    def related(self) -> str:
        return f"role:{self.role}"


class Ownership(Record, frozen=True):
    """The holder may give and take one role or every role of one system, or runs a tenant."""

    KIND = "ownership"
    IDENTIFIED_BY = ("holder", "role", "system", "domain", "among")

    holder: str
    role: str | None = None
    system: str | None = None
    domain: str | None = None
    among: str | None = None
    expires: datetime | None = None
    tenant: bool = False

    @property
    def target(self) -> str:
        return self.holder

    @property
    def related(self) -> str:
        if self.tenant:
            return f"tenant:{self.domain or ''}"
        return f"role:{self.role}" if self.role else f"system:{self.system}"


class Eligibility(Record, frozen=True):
    """The holder may ask for the role."""

    KIND = "eligibility"
    IDENTIFIED_BY = ("holder", "role", "domain")

    holder: str
    role: str
    domain: str | None = None
    expires: datetime | None = None

    @property
    def target(self) -> str:
        return self.holder

    @property
    def related(self) -> str:
        return f"role:{self.role}"


Grant = Rule | Assignment
# No check reads these and there may be some for every tenant, so no ``Policy`` holds them.
DelegationRecord = Ownership | Eligibility
DELEGATIONS = (Ownership, Eligibility)


class Expiring(Protocol):
    @property
    def expires(self) -> datetime | None: ...


def has_expired(grant: Expiring, now: datetime) -> bool:
    """A grant ends at the very moment of its expiry."""
    return grant.expires is not None and grant.expires <= now


def in_force(grant: Grant, now: datetime) -> bool:
    """Whether it is switched on and has not expired. ``queries.grants`` has the same in SQL."""
    return getattr(grant, "active", True) and not has_expired(grant, now)


class Delta(msgspec.Struct, frozen=True, gc=False):
    """One record before and after a change. None on one side means added or removed."""

    before: Record | None
    after: Record | None

    @property
    def record(self) -> Record:
        """The record as it ended up, or as it was if it was removed."""
        record = self.after or self.before
        assert record is not None
        return record

    @property
    def kind(self) -> str:
        return self.record.KIND

    @property
    def action(self) -> Literal["added", "changed", "removed"]:
        if self.before is None:
            return "added"
        return "removed" if self.after is None else "changed"

    def inverse(self) -> "Delta":
        return Delta(self.after, self.before)


class Holdings(msgspec.Struct, frozen=True, gc=False):
    """Everything stored about one user. ``user`` is None for an id with no record."""

    user: User | None = None
    memberships: tuple[Membership, ...] = ()
    assignments: tuple[Assignment, ...] = ()
    rules: tuple[Rule, ...] = ()

    def records(self) -> list[Record]:
        own: list[Record] = [self.user] if self.user else []
        return [*own, *self.memberships, *self.assignments, *self.rules]


def owner_of(record: Record) -> str | None:
    """The id of the user whose holdings the record is part of; None for a shared record."""
    return user_of(record.target)


def deleted_users(deltas: Iterable[Delta]) -> set[str]:
    """The ids of the users whose record is removed, or is kept only as that of a removed user."""
    users = ((user, delta.after) for delta in deltas if type(user := delta.record) is User)
    return {user.id for user, after in users if user.deleted or after is None}
