"""Which records name which. Removing, renaming and validating all follow this one table."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import is_wildcard
from rbac_admin.engine.records import (
    DELEGATIONS,
    Assignment,
    Department,
    Exemption,
    Group,
    GroupUse,
    Inheritance,
    Membership,
    Ownership,
    Permission,
    Record,
    Role,
    Rule,
    Scope,
    Separation,
    System,
    User,
)


class Reference(NamedTuple):
    source: type[Record]
    field: str
    named: type[Record]
    # What stands before the name in the field.
    prefix: str = ""


_GRANTS = (Rule, Assignment)
REFERENCES = (
    Reference(Role, "system", System),
    Reference(Department, "parent", Department),
    Reference(Inheritance, "role", Role),
    Reference(Inheritance, "inherited", Role),
    Reference(GroupUse, "role", Role),
    Reference(GroupUse, "group", Group),
    Reference(Membership, "user", User),
    Reference(Membership, "department", Department),
    Reference(Assignment, "role", Role),
    Reference(Rule, "pattern", Permission),
    Reference(Rule, "holder", Role, "role:"),
    Reference(Rule, "holder", Group, "group:"),
    *(Reference(grant, "holder", User, "user:") for grant in _GRANTS),
    *(Reference(grant, "holder", Department, "department:") for grant in _GRANTS),
    *(Reference(grant, "holder", Department, "leaders:") for grant in _GRANTS),
    *(Reference(grant, field, Scope) for grant in _GRANTS for field in ("domain", "objects")),
    *(
        reference
        for kind in DELEGATIONS
        for reference in (
            Reference(kind, "holder", User, "user:"),
            Reference(kind, "holder", Role, "role:"),
            Reference(kind, "holder", Department, "department:"),
            Reference(kind, "holder", Department, "leaders:"),
            Reference(kind, "role", Role),
            Reference(kind, "domain", Scope),
        )
    ),
    Reference(Ownership, "system", System),
    Reference(Ownership, "among", Department),
    Reference(Exemption, "separation", Separation),
    Reference(Exemption, "user", User),
)
_FROM = {ref.source: [r for r in REFERENCES if r.source is ref.source] for ref in REFERENCES}


def names_in(record: Record) -> Iterator[tuple[type[Record], str]]:
    """The records that this one names."""
    if isinstance(record, Separation):
        yield from ((Permission, key) for key in record.permissions)
    for _source, field, named, prefix in _FROM.get(type(record), ()):
        value = getattr(record, field)
        if value is None or not value.startswith(prefix):
            continue
        if not ((named is Scope and ":" in value) or (named is Permission and is_wildcard(value))):
            yield named, value[len(prefix) :]


def referrers(
    draft: Draft, named: type[Record], names: Collection[str]
) -> Iterator[tuple[Reference, Record]]:
    """The records that name any of these in a field; a separation's list of keys is none."""
    for ref in REFERENCES:
        if ref.named is named:
            found = draft.find(ref.source, ref.field, [ref.prefix + name for name in names])
            draft.preload_delegations(found)  # The caller is about to edit them.
            yield from ((ref, record) for record in found)


def repoint(draft: Draft, named: type[Record], old: str, new: str) -> None:
    for ref, record in referrers(draft, named, [old]):
        draft.delete(record)
        draft.put(replace(record, **{ref.field: ref.prefix + new}))
    for separation in draft.every(Separation) if named is Permission else ():
        keys = {new if key == old else key for key in separation.permissions}
        draft.put(replace(separation, permissions=tuple(sorted(keys))))


def leave_separations(draft: Draft, keys: Collection[str]) -> None:
    """Take removed keys out of the separations. One that has nothing left to keep apart goes."""
    gone = set(keys)
    for separation in draft.every(Separation):
        if gone.isdisjoint(separation.permissions):
            continue
        kept = tuple(key for key in separation.permissions if key not in gone)
        if len(kept) > 1:
            draft.put(replace(separation, permissions=kept))
        else:
            draft.delete_all(draft.about(separation.target, Record))


def add_named_users(draft: Draft) -> None:
    """Naming a user who has no record creates the record."""
    deltas = draft.deltas()
    settled = {record.id for d in deltas if type(record := d.after or d.before) is User}
    saved = [delta.after for delta in deltas if delta.after]
    targets = dict.fromkeys([r.related if type(r) is Exemption else r.target for r in saved])
    users = [t[5:] for t in targets if t.startswith("user:") and t[5:] not in settled]
    draft.preload_users(users)
    for user in users:
        if draft.get(User, user) is None:
            draft.put(User(user))


def is_bare_user(record: Record) -> bool:
    """Whether it is the record that ``add_named_users`` makes, and no more."""
    return isinstance(record, User) and record == User(record.id)
