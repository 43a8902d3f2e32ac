"""What a user may do, with each key's data range: for drawing menus and buttons."""

from typing import Annotated, ClassVar, Literal

import msgspec
from msgspec import Meta, Struct

from rbac_admin.api.checks import Domain
from rbac_admin.api.endpoints import V1, Routes
from rbac_admin.api.errors import Refused
from rbac_admin.engine import formula
from rbac_admin.engine.keys import CHECK_RBAC, MAX_LENGTH, key_fault
from rbac_admin.guards.decorators import require, signed_in
from rbac_admin.installation import current, current_state
from rbac_admin.queries.user_access import held_by

NameOrEmpty = Annotated[str, Meta(max_length=MAX_LENGTH)]

# JSON parsers, ours too, give up on what is much deeper.
_MAX_LEVELS = 200

routes = Routes()


class Everything(Struct, tag_field="op", tag="everything"):
    """Every object."""


class In(Struct, tag_field="op", tag="in"):
    """The field's text is among the values. A null is not; a missing field gives if_missing."""

    field: str
    values: list[str]
    if_missing: bool


class Not(Struct, tag_field="op", tag="not"):
    of: "Condition"


class And(Struct, tag_field="op", tag="and"):
    of: "list[Condition]"


class Or(Struct, tag_field="op", tag="or"):
    of: "list[Condition]"


Condition = In | Not | And | Or


class HeldPermission(Struct):
    key: str
    kind: str
    description: str
    route: str | None
    sources: tuple[Literal["superuser", "direct", "role", "group", "department", "everyone"], ...]
    range: Annotated[Everything | Condition, Meta(description="The objects that are allowed.")]


class Listing(Struct):
    user: str | None
    revision: int
    permissions: Annotated[
        list[HeldPermission], Meta(description="Allowed by a check that names no object.")
    ]
    only_some_objects: Annotated[
        list[HeldPermission], Meta(description="Denied unless the check names an object in range.")
    ]


class OwnQuery(Struct, forbid_unknown_fields=True):
    REPEATED: ClassVar = ("domain",)

    system: NameOrEmpty = ""
    domain: Annotated[
        Domain | list[Domain], Meta(description="Repeat it to list the ancestry of one thing.")
    ] = ""
    permission: Annotated[
        NameOrEmpty, Meta(description="Instead of system: list this one key, for its data range.")
    ] = ""


class UserQuery(OwnQuery):
    user: NameOrEmpty = ""
    anonymous: Annotated[bool, Meta(description="Instead of user: someone not signed in.")] = False


@routes.add("GET", f"{V1}/permissions", require(CHECK_RBAC))
def permissions(query: UserQuery) -> Listing:
    """List a user's permissions."""
    if bool(query.user) == query.anonymous:
        raise Refused(400, "Give either user, or anonymous=true.")
    return _listing(query.user or None, query)


@routes.add("GET", f"{V1}/me/permissions", signed_in)
def own_permissions(query: OwnQuery) -> Listing:
    """List the caller's permissions."""
    return _listing(current().user_id(), query)


def _listing(user: str | None, query: OwnQuery) -> Listing:
    if query.permission and query.system:
        raise Refused(400, "Give system or permission, not both.")
    if query.permission and (fault := key_fault(query.permission)):
        raise Refused(400, fault, "permission")
    state = current_state()
    listing = Listing(user, state.revision, [], [])
    for permission, outright, sources, data_range in held_by(
        state, user, query.system or None, query.domain, query.permission or None
    ):
        (listing.permissions if outright else listing.only_some_objects).append(
            HeldPermission(
                permission.key,
                permission.kind,
                permission.description,
                permission.route,
                sources,  # type: ignore[arg-type]
                _range(data_range),
            )
        )
    return listing


def _range(truth: formula.Truth) -> Everything | Condition:
    if isinstance(truth, formula.Formula):
        return _condition(truth)
    return Everything() if truth == formula.YES else In("id", [], if_missing=False)


def _condition(truth: formula.Formula, level: int = 0) -> Condition:
    if isinstance(truth, formula.In):
        return In(truth.field, sorted(truth.values), truth.if_missing)
    if level > _MAX_LEVELS:
        raise Refused(400, f"A data range is nested too deeply: the limit is {_MAX_LEVELS}.")
    if isinstance(truth, formula.Not):
        return Not(_condition(truth.part, level + 1))
    assert isinstance(truth, formula.AllOf | formula.AnyOf)
    parts = sorted([_condition(part, level + 1) for part in truth.parts], key=msgspec.json.encode)
    return And(parts) if isinstance(truth, formula.AllOf) else Or(parts)
