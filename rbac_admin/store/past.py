"""Earlier revisions, read by putting back what the log says has changed since."""

from collections.abc import Collection, Iterator
from datetime import datetime

from sqlalchemy import select

from rbac_admin.engine.records import Delta, Record
from rbac_admin.store import audit_log, tables
from rbac_admin.store.audit_log import Head
from rbac_admin.store.reader import Reader, held_by_a_user
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState

_deltas = tables.deltas.c
# How many users a state that is asked once and dropped keeps in memory.
_CAPACITY = 1000
# Further back than this many entries, the few shared records are found sooner by their target.
_FAR = 50_000


def rewound(
    state: PolicyState, head: Head, frozen_at: datetime | None = None, capacity: int = _CAPACITY
) -> PolicyState:
    """The state at an earlier head. ``frozen_at`` stops its clock."""
    database = state.reader.database
    first, last = head.revision + 1, state.revision
    since = _deltas.revision.between(first, last)
    if last - first >= _FAR:
        own = tables.deltas.alias().c
        # Adding 0 hides the column from its index.
        shared = ~held_by_a_user(own.target), (own.revision + 0).between(first, last)
        since = _deltas.revision.in_(select(own.revision).where(*shared))
    with database.reading() as connection:
        later = audit_log.read_deltas(connection, since, ~held_by_a_user(_deltas.target))
    reader = Reader(database, head)
    policy, changed = reader.policy_after(state.policy, (d.inverse() for d in reversed(later)))
    if head <= state.reader.head:
        reader.tenants.borrow(state.reader.tenants, but_for=changed)
    return PolicyState(reader, policy, capacity, frozen_at)


def before_change(
    state: PolicyState, revision: int, frozen_at: datetime | None = None
) -> PolicyState:
    """The state that the change of this revision started from."""
    with state.reader.database.reading() as connection:
        entry = audit_log.read_entry(connection, revision - 1)
    head = entry.head if entry else audit_log.GENESIS
    if state.head == state.reader.head:
        return rewound(state, head, frozen_at)
    # The state has changes that the host has yet to commit, whose entries we may not see.
    reader = Reader(state.reader.database, head)
    return PolicyState(reader, reader.policy(), _CAPACITY, frozen_at)


def edits_of(state: PolicyState, records: Collection[Record]) -> Iterator[tuple[int, Delta]]:
    """What the log holds on these records, with its revision; for each record, oldest first."""
    identities = {record.identity for record in records}
    query = (
        select(_deltas.revision, _deltas.kind, _deltas.old_record, _deltas.new_record)
        .where(_deltas.kind.in_({r.KIND for r in records}), _deltas.revision <= state.revision)
        .order_by(_deltas.revision)
    )
    for targets in batches(sorted({record.target for record in records})):
        with state.reader.database.reading() as connection:
            rows = connection.execute(query.where(_deltas.target.in_(targets))).all()
        for revision, *stored in rows:
            if (delta := audit_log.to_delta(*stored)).record.identity in identities:
                yield revision, delta
