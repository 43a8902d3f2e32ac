"""What a user may do, with each key's data range: for drawing menus and buttons."""

from datetime import datetime
from functools import partial
from typing import Annotated, ClassVar, Literal

import msgspec
from flask import Response
from msgspec import Meta, Struct

from rbac_admin.api.checks import Domain
from rbac_admin.api.endpoints import CONDITIONAL, V1, Routes, unless_held
from rbac_admin.api.errors import Refused
from rbac_admin.engine import formula
from rbac_admin.engine.keys import CHECK_RBAC, MAX_LENGTH, key_fault
from rbac_admin.engine.reaching import grants_reaching, next_expiry
from rbac_admin.guards.decorators import require, signed_in
from rbac_admin.installation import current, current_state
from rbac_admin.queries.user_access import held_by
from rbac_admin.store.bundles import digest_of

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
    valid_until: Annotated[
        datetime | None, Meta(description="When the first of the user's grants expires.")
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


@routes.add("GET", f"{V1}/permissions", require(CHECK_RBAC), reply=Listing, openapi=CONDITIONAL)
def permissions(query: UserQuery) -> Response:
    """List a user's permissions."""
    return _reply(_listing(user_named(query.user, query.anonymous), query))


@routes.add("GET", f"{V1}/me/permissions", signed_in, reply=Listing, openapi=CONDITIONAL)
def own_permissions(query: OwnQuery) -> Response:
    """List the caller's permissions."""
    return _reply(_listing(current().user_id(), query))


def user_named(user: str, anonymous: bool) -> str | None:
    if bool(user) == anonymous:
        raise Refused(400, "Give either user, or anonymous=true.")
    return user or None


def _reply(listing: Listing) -> Response:
    """A change that leaves this user alone moves only the revision, which the ETag leaves out."""
    digest = digest_of(msgspec.json.encode(msgspec.structs.replace(listing, revision=0)))
    return unless_held(digest, partial(msgspec.json.encode, listing))


def _listing(user: str | None, query: OwnQuery) -> Listing:
    if query.permission and query.system:
        raise Refused(400, "Give system or permission, not both.")
    if query.permission and (fault := key_fault(query.permission)):
        raise Refused(400, fault, "permission")
    state = current_state()
    # First, so that a grant which expires meanwhile makes the listing out of date at once.
    until = next_expiry(grants_reaching(state.policy, state.subject(user), state.now()))
    listing = Listing(user, state.revision, [], [], until)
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
