"""The audit log, a page of entries or a page of one entry's deltas at a time."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any, Literal

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from rbac_admin.api.endpoints import V1, Routes
from rbac_admin.api.errors import Refused
from rbac_admin.changes import fields
from rbac_admin.changes.sentences import describe
from rbac_admin.changes.wording import describe_fact, people_in
from rbac_admin.engine import records
from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.queries.audit import (
    AuditFilter,
    deltas_from,
    facts_in,
    find_entries,
    first_deltas,
)
from rbac_admin.queries.host_people import with_names
from rbac_admin.store import audit_log, facts
from rbac_admin.store.kinds import KINDS
from rbac_admin.support.errors import InvalidChange

_DELTAS_IN_A_LIST = 20

Cursor = Annotated[int, Meta(ge=0, lt=2**31, description="The next_cursor of the page before.")]
Time = Annotated[str, Meta(extra_json_schema={"anyOf": [{"format": "date-time"}, {"const": ""}]})]
Kind = Annotated[str, Meta(extra_json_schema={"enum": ["", *KINDS]})]

routes = Routes()


class Delta(Struct):
    """One record before and after a change; null on one side if it was added or removed."""

    kind: str
    action: Literal["added", "changed", "removed"]
    target: str
    summary: str
    before: dict[str, Any] | None
    after: dict[str, Any] | None

    @classmethod
    def of(cls, delta: records.Delta, names: dict[str, str]) -> "Delta":
        before, after = msgspec.to_builtins((delta.before, delta.after))
        summary = describe(with_names(delta, names))
        return cls(delta.kind, delta.action, delta.record.target, summary, before, after)


class Fact(Struct):
    """What an entry attests besides its deltas, such as a vote."""

    kind: str
    target: str
    related: str | None
    summary: str
    data: dict[str, Any]


class AuditEntry(Struct):
    revision: int
    time: datetime
    actor: Annotated[str | None, Meta(description="null is the system.")]
    reason: str
    door: str
    undoes: int | None
    size: Annotated[int, Meta(description="How many deltas the entry has in all.")]
    signed: bool
    previous: str
    digest: str
    deltas: list[Delta]
    facts: list[Fact]
    next_cursor: Annotated[
        int | None, Meta(description="For more deltas, from /audit/{revision}; null at the end.")
    ]


class AuditPage(Struct):
    entries: list[AuditEntry]
    next_cursor: int | None


class About(Struct, forbid_unknown_fields=True):
    target: Annotated[str, Meta(description="Such as user:bob or role:editor.")] = ""
    kind: Kind = ""

    def __post_init__(self) -> None:
        if self.kind and self.kind not in KINDS:
            raise ValueError(f"kind is one of: {', '.join(KINDS)}")


class EntriesQuery(About):
    actor: str = ""
    by_system: Annotated[bool, Meta(description="Only changes that have no actor.")] = False
    since: Time = ""
    until: Time = ""
    cursor: Cursor | UnsetType = UNSET
    limit: Annotated[int, Meta(ge=1, le=200)] = 50


class DeltasQuery(About):
    cursor: Cursor = 0
    limit: Annotated[int, Meta(ge=1, le=5000)] = 1000


@routes.add("GET", f"{V1}/audit", require(READ_RBAC))
def audit(query: EntriesQuery) -> AuditPage:
    """List the changes, newest first.

    Each comes with its first few deltas and facts.
    """
    if query.actor and query.by_system:
        raise Refused(400, "Give actor or by_system, not both.")
    wanted = AuditFilter(
        query.actor or None,
        query.by_system,
        query.target or None,
        query.kind or None,
        _moment(query.since, "since"),
        _moment(query.until, "until"),
    )
    before = None if query.cursor is UNSET else query.cursor
    with current().database.reading() as connection:
        found = find_entries(connection, wanted, before=before, limit=query.limit + 1)
        shown = found[: query.limit]
        deltas = first_deltas(connection, shown, _DELTAS_IN_A_LIST)
        attested = facts_in(connection, shown, AuditFilter(), _DELTAS_IN_A_LIST)
    worded = _worded(attested)
    names = names_in(delta for some in deltas.values() for delta in some)
    entries = [
        _entry(
            e,
            deltas[e.revision],
            worded,
            names,
            _DELTAS_IN_A_LIST if e.size > _DELTAS_IN_A_LIST else None,
        )
        for e in shown
    ]
    return AuditPage(entries, shown[-1].revision if len(found) > query.limit else None)


@routes.add("GET", f"{V1}/audit/<int:revision>", require(READ_RBAC))
def audit_entry(revision: int, query: DeltasQuery) -> AuditEntry:
    """Get one change, with a page of its deltas and, on the first page, its facts."""
    wanted = AuditFilter(target=query.target or None, kind=query.kind or None)
    with current().database.reading() as connection:
        entry = audit_log.read_entry(connection, revision)
        if entry is None:
            raise Refused(404, "The log has no such revision.")
        rows = deltas_from(connection, revision, wanted, query.cursor, query.limit + 1)
        attested = {} if query.cursor else facts_in(connection, [entry], wanted)
    deltas = [delta for _position, delta in rows[: query.limit]]
    more = rows[-1][0] if len(rows) > query.limit else None
    return _entry(entry, deltas, _worded(attested), names_in(deltas), more)


def names_in(deltas: Iterable[records.Delta]) -> dict[str, str]:
    people = (records.owner_of(delta.record) for delta in deltas)
    return current().people.names(current().snapshot(), people)


def _worded(attested: dict[int, list[facts.Fact]]) -> dict[int, list[Fact]]:
    people = people_in(fact for some in attested.values() for fact in some)
    names = current().people.names(current().snapshot(), people) if people else {}

    def worded(fact: facts.Fact) -> Fact:
        summary = describe_fact(fact, names, datetime.isoformat)
        return Fact(fact.kind, fact.target, fact.related, summary, dict(fact.data))

    return {revision: list(map(worded, some)) for revision, some in attested.items()}


def _entry(
    entry: audit_log.Entry,
    deltas: list[records.Delta],
    worded: dict[int, list[Fact]],
    names: dict[str, str],
    next_cursor: int | None,
) -> AuditEntry:
    shown = [Delta.of(delta, names) for delta in deltas]
    return AuditEntry(
        **msgspec.structs.asdict(entry),
        deltas=shown,
        facts=worded.get(entry.revision, []),
        next_cursor=next_cursor,
    )


def _moment(text: str, place: str) -> datetime | None:
    try:
        return fields.moment(text) if text else None
    except InvalidChange as error:
        raise Refused(400, str(error), place) from None
