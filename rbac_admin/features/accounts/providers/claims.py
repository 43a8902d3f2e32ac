"""Reading an OpenID provider's claims: who may sign in, their groups, and who they are."""

import json
from collections.abc import Mapping
from typing import Any

from rbac_admin.engine.keys import name_fault
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.providers.base import log
from rbac_admin.support.i18n import _

MAX_GROUPS = 1000
GOOGLE = "https://accounts.google.com"

Claims = Mapping[str, Any]


def value_of(claims: Claims, name: str) -> object:
    """The claim of that name, or else what a path such as ``realm_access.roles`` leads to."""
    if name in claims:
        return claims[name]
    found: object = claims
    for part in name.split("."):
        found = found.get(part) if isinstance(found, Mapping) else None
    return found


def groups_in(claims: Claims, name: str) -> frozenset[str] | None:
    """None if the claim is absent. Raises ``SignInRefused`` if it is incomplete or unreadable."""
    elsewhere = claims.get("_claim_names")
    if (isinstance(elsewhere, Mapping) and name in elsewhere) or (
        name == "groups" and claims.get("hasgroups") in (True, "true")
    ):
        log.warning("The claim %r was left out for group overage.", name)
        raise SignInRefused(
            _(
                "You are in more groups than the provider sends (group overage). An administrator "
                "has to limit the claim to the groups assigned to this app, or use app roles."
            )
        )
    value = value_of(claims, name)
    if value is None:
        return None
    groups = [value] if isinstance(value, str) else value
    if (
        not isinstance(groups, list)
        or len(groups) > MAX_GROUPS
        or not all(isinstance(group, str) for group in groups)
    ):
        raise SignInRefused(
            _(
                "The provider's claim %(claim)s is not a list of at most %(number)s names.",
                claim=name,
                number=MAX_GROUPS,
            )
        )
    return frozenset(filter(None, groups))


def has_one_of(value: object, wanted: list[str]) -> bool:
    """Whether a claim is, or lists, one of these. Other values than text are compared as JSON."""
    values = value if isinstance(value, list) else [value]
    texts = (one if isinstance(one, str) else json.dumps(one) for one in values if one is not None)
    return any(text in wanted for text in texts)


def verified_email(claims: Claims, issuer: str) -> str | None:
    """The address, if these same claims call it verified."""
    email = claims.get("email") if claims.get("email_verified") is True else None
    if not isinstance(email, str) or name_fault(email):
        return None
    # Google checks an address that it does not host only once, and it may have a new owner since.
    if issuer == GOOGLE and not (claims.get("hd") or email.lower().endswith("@gmail.com")):
        return None
    return email


def match_in(claims: Claims, name: str, issuer: str) -> str | None:
    """The claim's value, if it may be trusted to name a person."""
    value = value_of(claims, name)
    if type(value) is int:
        value = str(value)
    if not isinstance(value, str) or name_fault(value):
        return None
    # Users can often type any email address, so trust only a verified one, whatever the claim.
    if (name == "email" or "@" in value) and value != verified_email(claims, issuer):
        log.warning("The claim %r holds an address that is not verified: it matches nobody.", name)
        return None
    return value
