"""The keywords of ``Change``'s ``add_`` and ``update_`` methods, for type checkers and editors.

The readers in ``sections.py`` check the values.
"""

from collections.abc import Collection, Mapping
from typing import TypedDict
from uuid import UUID

Id = str | int | UUID
# One value stands for a list of one.
Names = str | Collection[str] | None
Ids = Id | Collection[Id] | None


class GroupFields(TypedDict, total=False):
    description: str | None


class SystemFields(TypedDict, total=False):
    description: str | None
    domain: str | None


class ResourceFields(TypedDict, total=False):
    description: str | None
    fields: Names
    within: Names


class PermissionFields(TypedDict, total=False):
    description: str | None
    kind: str
    route: str | None


class RoleFields(TypedDict, total=False):
    description: str | None
    inherits: Names
    groups: Names
    enabled: bool
    superuser: bool
    system: str | None
    max_duration: str | None
    approvals: int
    domain: str | None


class DepartmentFields(TypedDict, total=False):
    name: str | None
    parent: Id | None
    source: str | None
    domain: str | None


class UserFields(TypedDict, total=False):
    name: str | None
    email: str | None
    phone: str | None
    avatar: str | None
    enabled: bool
    service: bool
    departments: Ids
    leads: Ids
    source: str | None


class ScopeFields(TypedDict, total=False):
    description: str | None
    match: Mapping[str, object] | Collection[Mapping[str, object]] | None


class SeparationFields(TypedDict, total=False):
    description: str | None
    permissions: Names
    exempt: Mapping[str, object] | Collection[Mapping[str, object]] | None
