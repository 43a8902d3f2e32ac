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
    return ownership.by_role(current().snapshot(), current().user_id())


def asked_role() -> Owned:
    name = request.args.get("role", "")
    ways = kit.found(by_role().get(name))
    return Owned(current().snapshot().policy.roles[name], ways)


def whole_systems() -> list[str]:
    """The systems whose roles and permissions the viewer may edit."""
    return sorted({m.system for m in delegations() if m.system and not (m.domains or m.among)})
