"""What our client calls: a user's bundle, and registering what a service's code names."""

from functools import partial
from typing import Annotated, Any

from flask import Response
from msgspec import Meta, Struct

from rbac_admin.api.changes import ChangeQuery, ChangeResult, Text, changing, result_of
from rbac_admin.api.endpoints import CONDITIONAL, V1, Routes, unless_held
from rbac_admin.api.permissions import NameOrEmpty, user_named
from rbac_admin.changes import declared
from rbac_admin.engine.bundle import REVISION, VALID_FOR
from rbac_admin.engine.keys import CHECK_RBAC, UPDATE_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current_state

routes = Routes()


class BundleQuery(Struct, forbid_unknown_fields=True):
    user: NameOrEmpty = ""
    anonymous: Annotated[bool, Meta(description="Instead of user: someone not signed in.")] = False
    usual: Annotated[NameOrEmpty, Meta(description="The id as the caller's model spells it.")] = ""
    catalogue: Annotated[NameOrEmpty, Meta(description="The digest of the one that is held.")] = ""


class Registration(Struct, forbid_unknown_fields=True):
    keys: list[str] = []
    resources: list[declared.DeclaredResource] = []
    reason: Text = ""


@routes.add("GET", f"{V1}/bundle", require(CHECK_RBAC), reply=dict[str, Any], openapi=CONDITIONAL)
def bundle(query: BundleQuery) -> Response:
    """Get what decides for one user.

    Its form is private to rbac_admin.client. Other callers use /check and /permissions.
    """
    state = current_state()
    packed = state.bundles.packed(state, user_named(query.user, query.anonymous), query.usual)
    body = partial(state.bundles.body_for, state, packed, query.catalogue)
    response = unless_held(packed.digest, body)
    response.headers.add(REVISION, str(state.revision))
    if packed.valid_until:
        response.headers.add(VALID_FOR, f"{(packed.valid_until - state.now()).total_seconds():f}")
    return response


@routes.add("POST", f"{V1}/catalogue", require(UPDATE_RBAC))
def register(body: Registration, query: ChangeQuery) -> ChangeResult:
    """Add the keys and resources that a service's code names.

    A new key needs create:rbac too. It removes nothing, and adds no rule or assignment.
    """
    with changing(body.reason, query) as change:
        change.edit(partial(declared.add_keys, body.keys))
        change.edit(partial(declared.add_resources, body.resources, keep_parents=True))
    return result_of(change, query)
