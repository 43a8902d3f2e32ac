"""What the viewer owns."""

from typing import NamedTuple

from flask import Blueprint, request

from rbac_admin.engine.records import Role
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.owners.delegations import Delegation
from rbac_admin.pages import kit

blueprint = Blueprint("managed", __name__, url_prefix="/managed")


class Owned(NamedTuple):
    role: Role
    delegations: list[Delegation]


def delegations() -> list[Delegation]:
    return ownership.owned_by(current().snapshot(), current().user_id())


def by_role() -> dict[str, list[Delegation]]:
    """Each role that the viewer owns, with the ways in which they own it."""
    policy = current().snapshot().policy
    found: dict[str, list[Delegation]] = {}
    for delegation in delegations():
        for role in delegation.roles(policy):
            found.setdefault(role, []).append(delegation)
    return found


def asked_role() -> Owned:
    name = request.args.get("role", "")
    ways = kit.found(by_role().get(name))
    return Owned(current().snapshot().policy.roles[name], ways)


def whole_systems() -> list[str]:
    """The systems whose roles and permissions the viewer may edit."""
    return sorted({m.system for m in delegations() if m.system and not (m.domains or m.among)})
