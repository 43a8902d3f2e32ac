"""What a reviewer needs to know about an item: what it gives, who gave it, and its last use."""

from collections.abc import Collection, Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

from msgspec.structs import astuple
from sqlalchemy import select

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.engine.keysets import KeySpace
from rbac_admin.engine.records import Delta, Record, Rule, owner_of
from rbac_admin.features.cleanup.feature import use_log
from rbac_admin.features.cleanup.last_use import last_uses
from rbac_admin.features.reviews.records import Item, Reviewed, Way
from rbac_admin.features.reviews.remains import Remains, roles_given
from rbac_admin.features.reviews.since_start import as_it_stands, present
from rbac_admin.installation import Installation
from rbac_admin.owners import ownership
from rbac_admin.queries.role_access import keys_of_roles
from rbac_admin.queries.tenants import belongs_to, held_in
from rbac_admin.store import audit_log, tables
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.state import PolicyState

# For a larger department, a page does not work out its people's last use.
_MAX_PEOPLE = 200
_RENAMED_KINDS = ("role", "permission", "scope")


class Background(NamedTuple):
    item: Item
    record: Reviewed
    is_disabled: bool
    keys: list[str]
    is_superuser: bool
    given: Entry | None
    # Whether use was looked up, and the last day of any.
    knows_use: bool
    last_use: date | None
    # For a person's undecided item, what a removal would leave.
    remains: list[Way]


def backgrounds(
    installation: Installation, items: Sequence[Item], open_reviews: Collection[int]
) -> list[Background]:
    state = installation.snapshot()
    policy, now = state.policy, present(state, items)
    records = [now[item.id].record for item in items]
    roles = {record: roles_given(state, record) for record in records}
    known = [policy.roles[name] for name in set().union(*roles.values()) if name in policy.roles]
    space = KeySpace(policy.permissions)
    masks = {
        role.name: keys.allowed | keys.limited
        for role, keys in zip(known, keys_of_roles(state, space, known), strict=True)
    }
    keys_in = cache(lambda mask: sorted(space.keys(mask)))
    people = [
        [user] if (user := owner_of(record)) else item.people * (len(item.people) <= _MAX_PEOPLE)
        for item, record in zip(items, records, strict=True)
    ]
    is_recorded = use_log().is_on
    uses = last_uses(use_log(), set().union(*people)) if is_recorded else {}
    remains, givers = Remains(state, list(filter(owner_of, records))), _givers(state, records)
    state.preload(item.user for item in items if item.user)
    givers = _for_viewer(state, installation.user_id(), givers)
    found = []
    for item, record, users in zip(items, records, people, strict=True):
        mask = space.mask([record.pattern]) if isinstance(record, Rule) else 0
        for role in roles[record]:
            mask |= masks.get(role, 0)
        keys = keys_in(mask)
        used = [own[key] for user in users if (own := uses.get(user)) for key in own.keys() & keys]
        is_open = item.review in open_reviews
        foresees = is_open and not item.decision and owner_of(record)
        found.append(
            Background(
                as_it_stands(item, now[item.id]) if is_open else item,
                record,
                bool(item.user) and not state.subject(item.user).enabled,
                keys,
                not policy.superuser_roles.isdisjoint(roles[record]),
                givers.get(record),
                is_recorded and bool(users),
                max(used, default=None),
                remains.after(record, {record.identity}) if foresees else item.remains,
            )
        )
    return found


def _for_viewer(
    state: PolicyState, viewer: str | None, givers: dict[Reviewed, Entry]
) -> dict[Reviewed, Entry]:
    """An outsider's change may have been about other tenants too, so their reason is not shown."""
    own = {*ownership.tenants(state, viewer), *state.subject(viewer).tenants(state.policy)}
    if not own or state.can(viewer, READ_RBAC):
        return givers
    state.preload(entry.actor for entry in givers.values())
    return {
        record: entry
        for record, entry in givers.items()
        if not any(belongs_to(state, record, tenant) for tenant in own)
        or (entry.actor and any(held_in(state, entry.actor, tenant) for tenant in own))
    }


def _givers(state: PolicyState, records: Sequence[Reviewed]) -> dict[Reviewed, Entry]:
    """The entry that last added each record, looking back through renames."""
    c, history = tables.deltas.c, dict[str, list[tuple[int, Delta]]]()
    query = select(c.revision, c.kind, c.old_record, c.new_record).where(
        c.target.in_({record.target for record in records}), c.revision <= state.revision
    )
    with state.reader.database.reading() as connection:
        for revision, *row in connection.execute(query.order_by(c.revision.desc())):
            delta = audit_log.to_delta(*row)
            history.setdefault(delta.record.target, []).append((revision, delta))
        removing = {n for own in history.values() for n, delta in own if delta.after is None}
        names = select(c.revision, c.target).where(
            c.kind.in_(_RENAMED_KINDS), c.revision.in_(removing), c.new_record.is_(None)
        )
        retired = {(n, target.partition(":")[2]) for n, target in connection.execute(names)}
        added = {r: _added_at(r, history.get(r.target, []), retired) for r in records}
        log = select(tables.changes).where(tables.changes.c.revision.in_(set(added.values())))
        entries = {row.revision: Entry(*row) for row in connection.execute(log)}
    return {record: entries[n] for record, n in added.items() if n in entries}


def _added_at(
    record: Record, newest_first: list[tuple[int, Delta]], retired: set[tuple[int, str]]
) -> int:
    for revision, delta in newest_first:
        if delta.after is None or delta.after.identity != record.identity:
            continue
        if delta.before and getattr(delta.before, "effect", "allow") == "allow":
            continue
        for n, other in newest_first:
            if n == revision and other.after is None and other.kind == record.KIND:
                pairs = zip(astuple(other.record), astuple(delta.after), strict=True)
                if all(old == new or (n, old) in retired for old, new in pairs):
                    record = other.record
                    break
        else:
            return revision
    return 0
