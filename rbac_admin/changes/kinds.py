"""The core's kinds of record."""

from rbac_admin.changes import fields
from rbac_admin.engine.directories import SOURCES
from rbac_admin.engine.records import (
    Assignment,
    Department,
    Eligibility,
    Group,
    GroupUse,
    Inheritance,
    Membership,
    Ownership,
    Permission,
    Resource,
    Role,
    Rule,
    Scope,
    System,
    User,
)
from rbac_admin.store import tables
from rbac_admin.store.kinds import Readers, RecordKind, Reference, register
from rbac_admin.support.i18n import N_, _

_names = fields.list_of(fields.name)
_patterns = fields.list_of(fields.pattern)
_optional_name = fields.optional(fields.name)
_source = fields.optional(fields.one_of(SOURCES))
_DESCRIBED: Readers = {"name": fields.name, "description": fields.text}
LIMITS: Readers = {"expires": fields.expiry, "domain": fields.limit, "objects": fields.limit}

_TO_PEOPLE = (
    Reference("holder", User, "user:"),
    Reference("holder", Department, "department:"),
    Reference("holder", Department, "leaders:"),
)
_TO_ROLE = Reference("holder", Role, "role:")
_ROLE = Reference("role", Role)
_DOMAIN, _OBJECTS = Reference("domain", Scope), Reference("objects", Scope)


def _name_or_none(value: object) -> str | None:
    """As for a domain, empty text is an error and not "no limit"."""
    return None if value is None else fields.name(value)


def _parents(value: object) -> tuple[str, ...]:
    return tuple(sorted(fields.list_of(fields.part)(value)))


def _ownership_fault(record: Ownership) -> str | None:
    if record.tenant:
        if record.role or record.system or record.among:
            return _("A tenant's administrator is appointed with no role, system or among.")
        if not record.holder.startswith("role:") and ":" not in (record.domain or ""):
            return _("Name the tenant as the domain, such as org:1, or appoint a role's holders.")
    elif (record.role is None) == (record.system is None):
        return _("An owner owns either a role or a system. Name exactly one of them.")
    return None


SYSTEMS = RecordKind(
    System,
    tables.systems,
    N_("Systems"),
    N_("system %(name)s"),
    section="systems",
    readers={**_DESCRIBED, "name": fields.system_name, "domain": fields.optional(fields.part)},
    missing=N_("There is no system %(name)s."),
    always_exported=True,
    unique_by_case=True,
)
RESOURCES = RecordKind(
    Resource,
    tables.resources,
    N_("Resources"),
    N_("resource %(name)s"),
    section="resources",
    readers={**_DESCRIBED, "name": fields.part, "fields": _names, "within": _parents},
    always_exported=True,
    by_update=True,
)
PERMISSIONS = RecordKind(
    Permission,
    tables.permissions,
    N_("Permissions"),
    N_("permission %(name)s"),
    section="permissions",
    readers={
        "key": fields.key,
        "description": fields.text,
        "kind": fields.permission_kind,
        "route": fields.optional(fields.route),
    },
    missing=N_("There is no permission %(name)s in the catalogue."),
    always_exported=True,
    cascades=True,
)
GROUPS = RecordKind(
    Group,
    tables.groups,
    N_("Permission groups"),
    N_("group %(name)s"),
    section="groups",
    readers=_DESCRIBED,
    missing=N_("There is no group %(name)s."),
    always_exported=True,
    cascades=True,
    unique_by_case=True,
)
ROLES = RecordKind(
    Role,
    tables.roles,
    N_("Roles"),
    N_("role %(name)s"),
    references=(Reference("system", System),),
    section="roles",
    readers={
        **_DESCRIBED,
        "inherits": _names,
        "groups": _names,
        "enabled": fields.switch,
        "superuser": fields.switch,
        "system": _optional_name,
        "max_duration": fields.optional(fields.duration),
        "approvals": fields.approvals,
        "domain": fields.tenant,
    },
    links={"inherits": Inheritance, "groups": GroupUse},
    missing=N_("There is no role %(name)s."),
    always_exported=True,
    cascades=True,
    unique_by_case=True,
)
DEPARTMENTS = RecordKind(
    Department,
    tables.departments,
    N_("Departments"),
    N_("department %(name)s"),
    references=(Reference("parent", Department),),
    section="departments",
    readers={
        "id": fields.name,
        "name": fields.label,
        "parent": _optional_name,
        "source": _source,
        "domain": fields.tenant,
    },
    missing=N_("There is no department %(name)s."),
    always_exported=True,
)
# Its "departments" and "leads" together state the user's memberships.
USERS = RecordKind(
    User,
    tables.users,
    N_("Users"),
    N_("user %(name)s"),
    section="users",
    readers={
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
    always_exported=True,
    cascades=True,
)
SCOPES = RecordKind(
    Scope,
    tables.scopes,
    N_("Scopes"),
    N_("scope %(name)s"),
    section="scopes",
    readers={**_DESCRIBED, "name": fields.scope_name, "match": fields.conditions},
    missing=N_("There is no scope %(name)s; a single thing is written resource:id."),
    always_exported=True,
    unique_by_case=True,
)
INHERITANCES = RecordKind(
    Inheritance,
    tables.inheritances,
    N_("Inherited roles"),
    N_("the link by which %(owner)s inherits %(inherited)s"),
    N_("Made %(owner)s inherit %(inherited)s"),
    references=(_ROLE, Reference("inherited", Role)),
)
GROUP_USES = RecordKind(
    GroupUse,
    tables.group_uses,
    N_("Uses of groups"),
    N_("the use of group %(group)s by %(owner)s"),
    N_("Made %(owner)s use group %(group)s"),
    references=(_ROLE, Reference("group", Group)),
)
MEMBERSHIPS = RecordKind(
    Membership,
    tables.memberships,
    N_("Places in departments"),
    N_("the membership of %(owner)s in department %(department)s"),
    lambda membership: (
        N_("Made %(owner)s a leader of department %(department)s")
        if membership.leader
        else N_("Put %(owner)s in department %(department)s")
    ),
    references=(Reference("user", User), Reference("department", Department)),
)
ASSIGNMENTS = RecordKind(
    Assignment,
    tables.assignments,
    N_("Role assignments"),
    N_("the assignment of role %(role)s to %(owner)s"),
    N_("Gave role %(role)s to %(owner)s"),
    references=(_ROLE, *_TO_PEOPLE, _DOMAIN, _OBJECTS),
    section="assignments",
    readers={"to": fields.assignee, "role": fields.name, "active": fields.switch, **LIMITS},
    always_exported=True,
)
RULES = RecordKind(
    Rule,
    tables.rules,
    N_("Rules"),
    lambda rule: (
        N_("the rule that allows %(pattern)s to %(owner)s")
        if rule.effect == "allow"
        else N_("the rule that denies %(pattern)s to %(owner)s")
    ),
    lambda rule: (
        N_("Allowed %(pattern)s to %(owner)s")
        if rule.effect == "allow"
        else N_("Denied %(pattern)s to %(owner)s")
    ),
    references=(
        Reference("pattern", Permission),
        _TO_ROLE,
        Reference("holder", Group, "group:"),
        *_TO_PEOPLE,
        _DOMAIN,
        _OBJECTS,
    ),
    section="rules",
    readers={"to": fields.holder, "allow": _patterns, "deny": _patterns, **LIMITS},
    always_exported=True,
)
OWNERSHIPS = RecordKind(
    Ownership,
    tables.ownerships,
    N_("Owners"),
    lambda ownership: (
        N_("the appointment of %(owner)s as a tenant's administrator")
        if ownership.tenant
        else N_("the ownership of %(related)s by %(owner)s")
    ),
    lambda ownership: (
        N_("Made %(owner)s a tenant's administrator")
        if ownership.tenant
        else N_("Made %(owner)s an owner of %(related)s")
    ),
    references=(
        *_TO_PEOPLE,
        _TO_ROLE,
        _ROLE,
        _DOMAIN,
        Reference("system", System),
        Reference("among", Department),
    ),
    section="owners",
    readers={
        "to": fields.owner,
        "role": _name_or_none,
        "system": _name_or_none,
        "domain": fields.limit,
        "among": _name_or_none,
        "expires": fields.expiry,
        "tenant": fields.switch,
    },
    fault=_ownership_fault,
)
ELIGIBILITIES = RecordKind(
    Eligibility,
    tables.eligibilities,
    N_("Who may ask for a role"),
    N_("the eligibility of %(owner)s for role %(role)s"),
    N_("Let %(owner)s ask for role %(role)s"),
    references=(*_TO_PEOPLE, _TO_ROLE, _ROLE, _DOMAIN),
    section="eligible",
    readers={
        "to": fields.requester,
        "role": fields.name,
        "domain": fields.limit,
        "expires": fields.expiry,
    },
)

register(SYSTEMS, RESOURCES, PERMISSIONS, GROUPS, ROLES, DEPARTMENTS, USERS, SCOPES)
register(INHERITANCES, GROUP_USES, MEMBERSHIPS, ASSIGNMENTS, RULES, OWNERSHIPS, ELIGIBILITIES)
