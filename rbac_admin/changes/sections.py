"""The named things of a policy, as keywords and files state them: read, save, remove, rename."""

from collections.abc import Collection, Mapping
from typing import Any

from msgspec.structs import replace

from rbac_admin.changes import fields, host_models
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.kinds import USERS
from rbac_admin.changes.references import referrers, repoint, unlist
from rbac_admin.engine.keys import printable
from rbac_admin.engine.records import Membership, Record, User
from rbac_admin.store.kinds import Readers, RecordKind
from rbac_admin.support.errors import InvalidChange, Problem


def read_fields(
    readers: Readers, stated: Mapping[Any, object], place: str = ""
) -> tuple[dict[str, Any], list[Problem]]:
    """The values that could be read, and a problem for each that could not."""
    values: dict[str, Any] = {}
    problems: list[Problem] = []
    for field, value in stated.items():
        try:
            if field not in readers:
                raise InvalidChange(fields.unknown_field(field, readers))
            values[field] = readers[field](value)
        except InvalidChange as error:
            name = printable(field)
            for message, item in error.problems:
                problems.append(Problem(message, f"{place}.{name}{item}" if place else name))
    return values, problems


def read_keywords(readers: Readers, stated: Mapping[str, object]) -> dict[str, Any]:
    values, problems = read_fields(readers, stated)
    if problems:
        raise InvalidChange(problems)
    return values


def name_in(draft: Draft, section: RecordKind, values: Mapping[str, Any]) -> str:
    """The name of the record that an entry is about. A user's id is read as the host spells it."""
    name: str = values[section.id_field]
    is_the_hosts = section is USERS and not (values.get("service") or values.get("source"))
    return host_models.user_id(draft, name) if is_the_hosts else name


def save(draft: Draft, section: RecordKind, values: Mapping[str, Any], place: str = "") -> bool:
    """Create the entry or set the given fields. Says whether anything changed."""
    name = name_in(draft, section, values)
    build: Any = section.record
    own = {field: value for field, value in values.items() if field in build.__struct_fields__}
    own[section.id_field] = name
    if own.get("route"):
        own.setdefault("kind", "url")
    if section is USERS and own.get("enabled"):
        own["deleted"] = False
    record = replace(draft.get(section.record, name) or build(name), **own)
    changed = not states_only_teams(draft, section, values) and draft.put(record, place)
    for field, kind in section.links.items():
        if field in values:
            target, links = f"{build.KIND}:{name}", links_in(section, values, field)
            changed |= _set_links(draft, target, kind, links, place, field)
    if "departments" in values or "leads" in values:
        wanted = _memberships(draft, name, values)
        changed |= _set_links(draft, f"user:{name}", Membership, wanted, place, "departments")
    return changed


def states_only_teams(draft: Draft, section: RecordKind, values: Mapping[str, Any]) -> bool:
    """Whether a tenant's administrator says where a user is, and nothing of the user's record."""
    fields_of_places = {"id", "departments", "leads"}
    return bool(draft.tenants) and section is USERS and {"id"} < values.keys() <= fields_of_places


def links_in(section: RecordKind, values: Mapping[str, Any], field: str) -> list[Record]:
    """Each item of the field is the link's second field, or a tuple of all but its first."""
    build: Any = section.links[field]
    items = (item if isinstance(item, tuple) else (item,) for item in values.get(field, ()))
    return [build(values[section.id_field], *item) for item in items]


def _memberships(draft: Draft, user: str, values: Mapping[str, Any]) -> list[Membership]:
    held, kept = draft.about(f"user:{user}", Membership), []
    if draft.tenants:
        # They speak for the tenants whose teams they name. Naming none, they speak for all theirs.
        named = [*values.get("departments", ()), *values.get("leads", ())]
        named = named or [f"{tenant}/*" for tenant in draft.tenants]
        draft.asked += (Membership(user, team) for team in named)
        tenant_of = draft.base.policy.tenant_of
        meant = {tenant_of(f"department:{team}") for team in named}.intersection(draft.tenants)
        kept = [m for m in held if tenant_of(m.related) not in meant]
        held = [m for m in held if m not in kept]
    departments = values.get("departments", [m.department for m in held])
    leads = values.get(
        "leads", [m.department for m in held if m.leader and m.department in departments]
    )
    stated = dict.fromkeys([*departments, *leads])
    return [*kept, *(Membership(user, department, department in leads) for department in stated)]


def _set_links(
    draft: Draft, owner: str, kind: type[Record], wanted: Collection[Record], place: str, field: str
) -> bool:
    kept = {link.identity for link in wanted}
    removed = [draft.delete(link) for link in draft.about(owner, kind) if link.identity not in kept]
    added = [draft.put(link, place and f"{place}.{field}") for link in wanted]
    return any(removed) or any(added)


def remove(draft: Draft, section: RecordKind, names: Collection[str]) -> None:
    """Remove entries with their rules, assignments and links.

    What names a department, a scope or a system is left, so that validation refuses and says by
    what it is used: dropping those quietly would change access in ways that nobody asked for.
    """
    if section is USERS:
        draft.preload_users(names)
    if section.cascades:
        unlist(draft, section.record, names)
        draft.delete_all([record for _ref, record in referrers(draft, section.record, names)])
    for name in names:
        if section is USERS:
            # The record stays, or the id would count as any other signed-in user.
            draft.put(replace(draft.get(User, name) or User(name), enabled=False, deleted=True))
        elif found := draft.get(section.record, name):
            draft.delete(found)


def rename(draft: Draft, record: Record, new: str) -> None:
    old = getattr(record, record.IDENTIFIED_BY[0])
    renamed = replace(record, **{record.IDENTIFIED_BY[0]: new})
    repoint(draft, type(record), old, new)
    draft.delete(record)
    draft.put(renamed)
    draft.renamed[renamed.target] = draft.renamed.pop(record.target, record.target)
