"""Reading records as they were at one revision, whatever has been committed since.

The tables only hold the present. After reading them we ask the log what changed since our
revision and put those records back, so no lock and no long transaction is needed.
"""

import weakref
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

from sqlalchemy import (
    Boolean,
    ColumnElement,
    Connection,
    Dialect,
    Executable,
    cast,
    literal_column,
    null,
    or_,
    select,
    union_all,
)

from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, holder_name, tenant_in
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import (
    DELEGATIONS,
    Assignment,
    Delta,
    Department,
    Group,
    Holdings,
    Inheritance,
    Membership,
    Record,
    RecordId,
    Role,
    Rule,
    User,
    owner_of,
)
from rbac_admin.engine.tenants import split
from rbac_admin.store import audit_log, tables
from rbac_admin.store.audit_log import Head
from rbac_admin.store.columns import Moment, Name
from rbac_admin.store.database import Database
from rbac_admin.store.kinds import KINDS
from rbac_admin.store.rows import BATCH, R, batches, read_records, table_of, to_records
from rbac_admin.store.tenants import TenantCache
from rbac_admin.support.bulk import collector_paused
from rbac_admin.support.errors import Unavailable
from rbac_admin.support.i18n import _

NO_HOLDINGS = Holdings()

# For each field of a record, its place in a row, and what turns the driver's value into ours.
_Layout = list[tuple[int, Callable[[Any], Any] | None]]
_OneUserQuery = tuple[str, dict[str, _Layout]]

# Each kind of record that a user owns, the column that names the user, and what precedes the id.
_OWNED: Sequence[tuple[type[Record], str, str]] = (
    (User, "id", ""),
    (Membership, "user", ""),
    (Assignment, "holder", "user:"),
    (Rule, "holder", "user:"),
)


# What a tenant has of its own, and what those hold.
_NAMED_BY_TENANTS = (Role, Department)
_HELD = (Inheritance, Assignment, Rule)
_ANY_TENANT: Executable = select(literal_column("1")).where(
    or_(*(select(t).where(t.c.domain > "").exists() for t in (tables.roles, tables.departments)))
)


def held_by_a_user(holder: ColumnElement[str]) -> ColumnElement[bool]:
    """Every shared holder sorts before "user:", so an index answers this and its negation."""
    return holder >= "user:"


class Reader:
    def __init__(
        self,
        database: Database,
        head: Head,
        deltas: Sequence[Delta] = (),
        tenants: TenantCache | None = None,
    ) -> None:
        self.database = database
        self.head = head
        self._deltas = deltas
        #: As they are stored at the head, without the deltas.
        self.tenants = tenants or TenantCache(partial(_read_tenants, database, head))

    def after(self, deltas: Iterable[Delta]) -> "Reader":
        """A reader that sees these deltas too, saved or not."""
        return Reader(self.database, self.head, [*self._deltas, *deltas], self.tenants)

    @cached_property
    def _unsaved(self) -> Mapping[RecordId, Record | None]:
        """Built when first read through, which a large import by command never does."""
        return {delta.record.identity: delta.after for delta in self._deltas}

    @collector_paused()
    def policy(self) -> Policy:
        on_demand = (User, Membership, *DELEGATIONS)
        shared = [kind.record for kind in KINDS.values() if kind.record not in on_demand]
        records: list[Record] = []
        with self.database.reading() as connection:
            has_tenants = connection.scalar(_ANY_TENANT) is not None
            for kind in shared:
                holder = table_of(kind).c.get("holder")
                if kind in _NAMED_BY_TENANTS:
                    records += read_records(connection, kind, table_of(kind).c.domain.is_(None))
                elif not (has_tenants and kind in _HELD):
                    where = [] if holder is None else [~held_by_a_user(holder)]
                    records += read_records(connection, kind, *where)
            records += _held_by(connection, records, SIGNED_IN, ANONYMOUS) if has_tenants else []
            edits = self._edits(connection, shared)
        records = _corrected(records, edits, lambda record: owner_of(record) is None)
        # Weakly, or the app would be in a cycle with plans, which the collector does not track.
        host = weakref.proxy(self.database.host_ids)
        empty = Policy(declared=lambda: host.parents())
        policy = self.policy_after(empty, [Delta(None, record) for record in records])[0]
        return policy.shared.with_tenants(self.tenants) if has_tenants else policy

    def policy_after(
        self, policy: Policy, deltas: Iterable[Delta]
    ) -> tuple[Policy, dict[str, list[Delta]]]:
        """This revision's policy, from another and the deltas between; and those by tenant."""
        for_all, by_tenant = split(policy, deltas)
        tenants = self.tenants if by_tenant or policy.tenants else None
        return policy.shared.edited(for_all).with_tenants(tenants), by_tenant

    def every(self, kind: type[R]) -> list[R]:
        with self.database.reading() as connection:
            records = read_records(connection, kind)
            edits = self._edits(connection, [kind])
        return _corrected(records, edits, lambda record: type(record) is kind)

    def may_have(self, kinds: Sequence[type[Record]], *where: ColumnElement[bool]) -> bool:
        """False only if there is no such record of any of the kinds."""
        some = or_(*(select(table_of(kind)).where(*where).exists() for kind in kinds))
        with self.database.reading() as connection:
            if connection.scalar(select(literal_column("1")).where(some)):
                return True
            return any(type(record) in kinds for record in self._edits(connection, kinds).values())

    def find(self, kind: type[R], field: str, values: Collection[object]) -> list[R]:
        """The records whose field has one of the values."""
        wanted = set(values)
        if not wanted:
            return []
        with self.database.reading() as connection:
            records = _read_where_in(connection, kind, field, wanted)
            edits = self._edits(connection, [kind])
        return _corrected(records, edits, lambda r: type(r) is kind and getattr(r, field) in wanted)

    def overrides(self, patterns: Collection[str]) -> list[Rule]:
        """The users' own rules that have one of a few patterns."""
        c = tables.rules.c
        with self.database.reading() as connection:
            rules = read_records(
                connection, Rule, c.pattern.in_(patterns), held_by_a_user(c.holder)
            )
            edits = self._edits(connection, [Rule])

        def is_wanted(record: Record) -> bool:
            return type(record) is Rule and record.pattern in patterns and bool(owner_of(record))

        return _corrected(rules, edits, is_wanted)

    def shared_assignments(self, roles: Collection[str]) -> list[Assignment]:
        """The roles' assignments to anyone but users: to every tenant's teams, for one."""
        wanted, c = set(roles), tables.assignments.c
        with self.database.reading() as connection:
            found = _read_where_in(
                connection, Assignment, "role", wanted, ~held_by_a_user(c.holder)
            )
            edits = self._edits(connection, [Assignment])
        return _corrected(
            found, edits, lambda r: type(r) is Assignment and r.role in wanted and not owner_of(r)
        )

    def find_around(
        self, kind: type[R], field: str, values: Collection[Any], domains: Collection[str]
    ) -> list[R]:
        """``find``, without the records whose domain is one thing outside ``domains``."""
        wanted, c = set(values), table_of(kind).c
        near = or_(c.domain.is_(None), c.domain.in_(domains), ~c.domain.contains(":"))
        with self.database.reading() as connection:
            records = _read_where_in(connection, kind, field, wanted, near)
            edits = self._edits(connection, [kind])

        def is_wanted(record: Any) -> bool:
            found = type(record) is kind and getattr(record, field) in wanted
            return found and (record.domain in domains or ":" not in (record.domain or ""))

        return _corrected(records, edits, is_wanted)

    def holdings(self, user_id: str) -> Holdings:
        """One user's holdings, in one query unless the policy has moved on."""
        records: list[Record] = []
        digest = None
        sql, layouts = _one_user_query(self.database.engine.dialect)
        owners = [prefix + user_id for _kind, _field, prefix in _OWNED]
        for row in self.database.read_quickly(sql, *owners):
            if row[0] in layouts:
                fields = [read(row[i]) if read else row[i] for i, read in layouts[row[0]]]
                records += to_records(KINDS[row[0]].record, [fields])
            else:
                digest = row[1]
        edits = self._unsaved
        if digest != self.head.digest:
            with self.database.reading() as connection:
                edits = self._edits(connection, users=[user_id])
        records = _corrected(records, edits, lambda record: owner_of(record) == user_id)
        return _by_user(records).get(user_id, NO_HOLDINGS)

    @collector_paused()
    def many_holdings(self, user_ids: Collection[str] | None = None) -> dict[str, Holdings]:
        """The holdings of those of the users who are on record; of everyone, for None."""
        wanted = None if user_ids is None else set(user_ids)
        if wanted is not None and not wanted:
            return {}
        records: list[Record] = []
        with self.database.reading() as connection:
            for kind, field, prefix in _OWNED:
                if wanted is not None:
                    records += _read_where_in(connection, kind, field, {prefix + u for u in wanted})
                else:
                    where = [held_by_a_user(table_of(kind).c[field])] if prefix else []
                    records += read_records(connection, kind, *where)
            edits = self._edits(connection, [kind for kind, _field, _prefix in _OWNED], wanted)

        def is_wanted(record: Record) -> bool:
            owner = owner_of(record)
            return owner is not None and (wanted is None or owner in wanted)

        records = _corrected(records, edits, is_wanted)
        names = {r.role for r in records if type(r) is Assignment and r.domain}
        names.update(r.department for r in records if type(r) is Membership)
        self.preload_tenants(names)  # Whoever asks for many users is about to need them.
        return _by_user(records)

    def preload_tenants(self, names: Iterable[str]) -> None:
        """Load the tenants of many roles and teams in a few queries."""
        self.tenants.preload(
            {tenant for name in names if "/" in name and (tenant := tenant_in(name))}
        )

    def _edits(
        self,
        connection: Connection,
        kinds: Sequence[type[Record]] = (),
        users: Collection[str] | None = None,
    ) -> Mapping[RecordId, Record | None]:
        """What to correct in rows that were read before this call."""
        if audit_log.read_head(connection) == self.head:
            return self._unsaved
        entry = audit_log.read_entry(connection, self.head.revision)
        if (entry.head if entry else audit_log.GENESIS) != self.head:
            raise Unavailable(_("The database was restored while it was being read. Try again."))
        c = tables.deltas.c
        about = (
            c.target.in_([f"user:{user}" for user in users])
            if users is not None and len(users) <= BATCH
            else c.kind.in_([kind.KIND for kind in kinds])
        )
        later = audit_log.read_deltas(connection, c.revision > self.head.revision, about)
        return {**{d.record.identity: d.before for d in reversed(later)}, **self._unsaved}


def _read_tenants(database: Database, head: Head, tenants: Collection[str]) -> list[Record]:
    """Their roles and teams, with the rules, assignments and links of those."""
    wanted, records = set(tenants), list[Record]()
    with database.reading() as connection:
        for kind in _NAMED_BY_TENANTS:
            records += _read_where_in(connection, kind, "domain", wanted)
        records += _held_by(connection, records)
        edits = Reader(database, head)._edits(connection, [*_NAMED_BY_TENANTS, *_HELD])
    if not edits:
        return records
    records = _corrected(records, edits, lambda record: owner_of(record) is None)
    named = (r for r in records if isinstance(r, _NAMED_BY_TENANTS) and r.domain in wanted)
    holders = _as_holders(named)
    return [record for record in records if record.target in holders]


def _as_holders(records: Iterable[Record]) -> set[str]:
    named = [record for record in records if isinstance(record, Role | Group | Department)]
    leaders = (f"leaders:{record.id}" for record in named if isinstance(record, Department))
    return {*(record.target for record in named), *leaders}


def _held_by(connection: Connection, records: Sequence[Record], *others: str) -> list[Record]:
    """The grants and links of the roles, groups and departments among the records."""
    holders = _as_holders(records).union(others)
    roles = [record.name for record in records if isinstance(record, Role)]
    assignees = [holder for holder in holders if not holder.startswith(("role:", "group:"))]
    return [
        *_read_where_in(connection, Inheritance, "role", roles),
        *_read_where_in(connection, Assignment, "holder", assignees),
        *_read_where_in(connection, Rule, "holder", holders),
    ]


def _read_where_in(
    connection: Connection,
    kind: type[R],
    field: str,
    values: Collection[Any],
    *where: ColumnElement[bool],
) -> list[R]:
    column = table_of(kind).c[field]
    return [
        record
        for batch in batches(sorted(values))
        for record in read_records(connection, kind, column.in_(batch), *where)
    ]


def _corrected(
    records: list[R], edits: Mapping[RecordId, Any], is_wanted: Callable[[Record], bool]
) -> list[R]:
    if not edits:
        return records
    kept = [record for record in records if record.identity not in edits]
    return kept + [record for record in edits.values() if record and is_wanted(record)]


def _by_user(records: Iterable[Record]) -> dict[str, Holdings]:
    users: dict[str, User] = {}
    memberships: dict[str, list[Membership]] = {}
    assignments: dict[str, list[Assignment]] = {}
    rules: dict[str, list[Rule]] = {}
    for record in records:
        if type(record) is User:
            users[record.id] = record
        elif type(record) is Assignment:
            assignments.setdefault(holder_name(record.holder), []).append(record)
        elif type(record) is Membership:
            memberships.setdefault(record.user, []).append(record)
        elif type(record) is Rule:
            rules.setdefault(holder_name(record.holder), []).append(record)
    return {
        user_id: Holdings(
            user,
            tuple(memberships.get(user_id, ())),
            tuple(assignments.get(user_id, ())),
            tuple(rules.get(user_id, ())),
        )
        for user_id, user in users.items()
    }


@lru_cache(maxsize=8)
def _one_user_query(dialect: Dialect) -> _OneUserQuery:
    """The head and a user's four kinds of record as one statement, and where each field lands."""
    slot_types: list[Any] = [*[Name()] * 6, *[Boolean()] * 4, Moment()]
    selects: list[Any] = []
    layouts: dict[str, _Layout] = {}
    readers = [t.dialect_impl(dialect).result_processor(dialect, None) for t in slot_types]

    def add(tag: str, columns: Sequence[Any], *where: ColumnElement[bool]) -> _Layout:
        placed: dict[int, Any] = {}
        for column in columns:
            family = type(column.type) if isinstance(column.type, Boolean | Moment) else Name
            free = (i for i, t in enumerate(slot_types) if type(t) is family and i not in placed)
            placed[next(free)] = column
        # PostgreSQL takes a bare NULL for text, so the first select has to set the other types.
        padded = [
            placed.get(i, null() if selects or type(t) is Name else cast(null(), t))
            for i, t in enumerate(slot_types)
        ]
        labelled = [column.label(f"slot_{i}") for i, column in enumerate(padded)]
        selects.append(select(literal_column(f"'{tag}'").label("kind"), *labelled).where(*where))
        return [(i + 1, readers[i]) for i in placed]

    for kind, field, _prefix in _OWNED:
        c = table_of(kind).c
        owner = c[field] == literal_column("?")
        layouts[kind.KIND] = add(kind.KIND, [c[name] for name in kind.__struct_fields__], owner)
    add("head", [tables.head.c.digest])
    return str(union_all(*selects).compile(dialect=dialect)), layouts
