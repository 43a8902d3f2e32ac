"""Which records name which. Removing, renaming and validating follow each kind's references."""

from collections.abc import Collection, Iterator

from msgspec.structs import replace

from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import holder_name, is_wildcard
from rbac_admin.engine.records import Permission, Record, Scope, User
from rbac_admin.store.kinds import KINDS, Reference, kind_of


def names_in(record: Record) -> Iterator[tuple[type[Record], str]]:
    """The records that this one names."""
    for field, named, prefix, listed in KINDS[record.KIND].references:
        value = getattr(record, field)
        if listed:
            yield from ((named, name) for name in value)
        elif value is None or not value.startswith(prefix):
            continue
        elif not (
            (named is Scope and ":" in value) or (named is Permission and is_wildcard(value))
        ):
            yield named, value[len(prefix) :]


def _references_to(named: type[Record], *, listed: bool) -> list[tuple[type[Record], Reference]]:
    return [
        (kind.record, ref)
        for kind in KINDS.values()
        for ref in kind.references
        if ref.named is named and ref.listed == listed
    ]


def referrers(
    draft: Draft, named: type[Record], names: Collection[str]
) -> Iterator[tuple[Reference, Record]]:
    """The records that name any of these in a field of their own. See also ``listers``."""
    for source, ref in _references_to(named, listed=False):
        found = draft.find(source, ref.field, [ref.prefix + name for name in names])
        draft.preload_delegations(found)  # The caller is about to edit them.
        yield from ((ref, record) for record in found)


def listers(
    draft: Draft, named: type[Record], names: Collection[str]
) -> Iterator[tuple[Reference, Record]]:
    """The records that have any of these in a list of names."""
    wanted = set(names)
    for source, ref in _references_to(named, listed=True):
        for record in draft.every(source):
            if not wanted.isdisjoint(getattr(record, ref.field)):
                yield ref, record


def repoint(draft: Draft, named: type[Record], old: str, new: str) -> None:
    for ref, record in referrers(draft, named, [old]):
        draft.delete(record)
        draft.put(replace(record, **{ref.field: ref.prefix + new}))
    for ref, record in listers(draft, named, [old]):
        names = {new if name == old else name for name in getattr(record, ref.field)}
        draft.put(replace(record, **{ref.field: tuple(sorted(names))}))


def unlist(draft: Draft, named: type[Record], names: Collection[str]) -> None:
    """Take removed names out of the lists. A record that is not valid without them goes."""
    gone = set(names)
    for ref, record in listers(draft, named, gone):
        kept = tuple(name for name in getattr(record, ref.field) if name not in gone)
        shorter = replace(record, **{ref.field: kept})
        if kind_of(record).fault(shorter):
            draft.delete_all(draft.about(record.target, Record))
        else:
            draft.put(shorter)


def add_named_users(draft: Draft) -> None:
    """Naming a user who has no record creates the record."""
    deltas = draft.deltas()
    settled = {record.id for d in deltas if type(record := d.after or d.before) is User}
    saved = [delta.after for delta in deltas if delta.after]
    targets = dict.fromkeys([record.target for record in saved])
    # Most records name their user first, as their target.
    for source, ref in _references_to(User, listed=False):
        if ref.field != source.IDENTIFIED_BY[0]:
            named = (getattr(record, ref.field) for record in saved if type(record) is source)
            targets |= dict.fromkeys(
                name if ref.prefix else f"user:{name}" for name in named if name
            )
    users = [
        holder_name(t) for t in targets if t.startswith("user:") and holder_name(t) not in settled
    ]
    draft.preload_users(users)
    for user in users:
        if draft.get(User, user) is None:
            draft.put(User(user))


def is_bare_user(record: Record) -> bool:
    """Whether it is the record that ``add_named_users`` makes, and no more."""
    return isinstance(record, User) and record == User(record.id)
