"""The named things of a policy, as keywords and files state them: read, save, remove, rename."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from rbac_admin.changes import fields, host_models
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.references import leave_separations, referrers, repoint
from rbac_admin.engine.directories import SOURCES
from rbac_admin.engine.keys import printable
from rbac_admin.engine.records import (
    Department,
    Exemption,
    Group,
    GroupUse,
    Inheritance,
    Membership,
    Permission,
    Record,
    Resource,
    Role,
    Scope,
    Separation,
    System,
    User,
)
from rbac_admin.errors import InvalidChange, Problem

Readers = Mapping[str, Callable[[object], Any]]

_names = fields.list_of(fields.name)
_optional_name = fields.optional(fields.name)
_source = fields.optional(fields.one_of(SOURCES))


@dataclass(frozen=True)
class Section:
    """One section of the policy file. The first field is the one that names an entry."""

    name: str
    record: type[Record]
    readers: Readers

    @property
    def id_field(self) -> str:
        return self.record.IDENTIFIED_BY[0]


SYSTEMS = Section(
    "systems",
    System,
    {
        "name": fields.system_name,
        "description": fields.text,
        "domain": fields.optional(fields.part),
    },
)
RESOURCES = Section(
    "resources", Resource, {"name": fields.part, "description": fields.text, "fields": _names}
)
PERMISSIONS = Section(
    "permissions",
    Permission,
    {
        "key": fields.key,
        "description": fields.text,
        "kind": fields.permission_kind,
        "route": fields.optional(fields.route),
    },
)
GROUPS = Section("groups", Group, {"name": fields.name, "description": fields.text})
ROLES = Section(
    "roles",
    Role,
    {
        "name": fields.name,
        "description": fields.text,
        "inherits": _names,
        "groups": _names,
        "enabled": fields.switch,
        "superuser": fields.switch,
        "system": _optional_name,
        "max_duration": fields.optional(fields.duration),
        "approvals": fields.approvals,
    },
)
DEPARTMENTS = Section(
    "departments",
    Department,
    {"id": fields.name, "name": fields.label, "parent": _optional_name, "source": _source},
)
USERS = Section(
    "users",
    User,
    {
        "id": fields.name,
        "name": fields.label,
        "email": _optional_name,
        "phone": _optional_name,
        "avatar": fields.optional(fields.text),
        "enabled": fields.switch,
        "service": fields.switch,
        "departments": _names,
        "leads": _names,
        "source": _source,
    },
)
SCOPES = Section(
    "scopes",
    Scope,
    {"name": fields.scope_name, "description": fields.text, "match": fields.conditions},
)
SEPARATIONS = Section(
    "separations",
    Separation,
    {
        "name": fields.name,
        "description": fields.text,
        "permissions": fields.sorted_keys,
        "exempt": fields.exemptions,
    },
)
SECTIONS = (SYSTEMS, RESOURCES, PERMISSIONS, GROUPS, ROLES, DEPARTMENTS, USERS, SCOPES, SEPARATIONS)
# Adding or removing one of these needs update:rbac, not create:rbac or delete:rbac.
BY_UPDATE = (RESOURCES, SEPARATIONS)

# The fields that are stored as records of their own.
LINK_FIELDS = ("inherits", "groups", "departments", "leads", "exempt")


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


def defaults(section: Section) -> dict[str, Any]:
    """What each field is when a whole entry leaves it out."""
    build: Any = section.record
    blank = build("")
    return {field: getattr(blank, field, ()) for field in section.readers}


def name_in(draft: Draft, section: Section, values: Mapping[str, Any]) -> str:
    """The name of the record that an entry is about. A user's id is read as the host spells it."""
    name: str = values[section.id_field]
    is_the_hosts = section is USERS and not (values.get("service") or values.get("source"))
    return host_models.user_id(draft, name) if is_the_hosts else name


def save(draft: Draft, section: Section, values: Mapping[str, Any], place: str = "") -> bool:
    """Create the entry or set the given fields. Says whether anything changed."""
    name = name_in(draft, section, values)
    build: Any = section.record
    own = {field: value for field, value in values.items() if field not in LINK_FIELDS}
    own[section.id_field] = name
    if own.get("route"):
        own.setdefault("kind", "url")
    if section is USERS and own.get("enabled"):
        own["deleted"] = False
    changed = draft.put(replace(draft.get(section.record, name) or build(name), **own), place)
    if "inherits" in values:
        links = [Inheritance(name, role) for role in values["inherits"]]
        changed |= _set_links(draft, f"role:{name}", Inheritance, links, place, "inherits")
    if "groups" in values:
        uses = [GroupUse(name, group) for group in values["groups"]]
        changed |= _set_links(draft, f"role:{name}", GroupUse, uses, place, "groups")
    if "departments" in values or "leads" in values:
        wanted = _memberships(draft, name, values)
        changed |= _set_links(draft, f"user:{name}", Membership, wanted, place, "departments")
    if "exempt" in values:
        exempt = [Exemption(name, *stated) for stated in values["exempt"]]
        changed |= _set_links(draft, f"separation:{name}", Exemption, exempt, place, "exempt")
    return changed


def _memberships(draft: Draft, user: str, values: Mapping[str, Any]) -> list[Membership]:
    held = draft.about(f"user:{user}", Membership)
    departments = values.get("departments", [m.department for m in held])
    leads = values.get(
        "leads", [m.department for m in held if m.leader and m.department in departments]
    )
    return [Membership(user, d, d in leads) for d in dict.fromkeys([*departments, *leads])]


def _set_links(
    draft: Draft, owner: str, kind: type[Record], wanted: Collection[Record], place: str, field: str
) -> bool:
    kept = {link.identity for link in wanted}
    removed = [draft.delete(link) for link in draft.about(owner, kind) if link.identity not in kept]
    added = [draft.put(link, place and f"{place}.{field}") for link in wanted]
    return any(removed) or any(added)


def remove(draft: Draft, section: Section, names: Collection[str]) -> None:
    """Remove entries with their rules, assignments and links.

    What names a department, a scope or a system is left, so that validation refuses and says by
    what it is used: dropping those quietly would change access in ways that nobody asked for.
    """
    if section is USERS:
        draft.preload_users(names)
    if section is PERMISSIONS:
        leave_separations(draft, names)
    if section in (PERMISSIONS, GROUPS, ROLES, USERS, SEPARATIONS):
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
