"""What the viewer owns."""

from typing import NamedTuple

from flask import Blueprint, request

from rbac_admin.engine.delegation import Mandate
from rbac_admin.engine.records import Role
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.queries import owners

blueprint = Blueprint("managed", __name__, url_prefix="/managed")


class Owned(NamedTuple):
    role: Role
    mandates: list[Mandate]


def mandates() -> list[Mandate]:
    return owners.owned_by(current().snapshot(), current().user_id())


def by_role() -> dict[str, list[Mandate]]:
    """Each role that the viewer owns, with the ways in which they own it."""
    policy = current().snapshot().policy
    found: dict[str, list[Mandate]] = {}
    for mandate in mandates():
        for role in mandate.roles(policy):
            found.setdefault(role, []).append(mandate)
    return found


def asked_role() -> Owned:
    name = request.args.get("role", "")
    ways = kit.found(by_role().get(name))
    return Owned(current().snapshot().policy.roles[name], ways)


def whole_systems() -> list[str]:
    """The systems whose roles and permissions the viewer may edit."""
    return sorted({m.system for m in mandates() if m.system and not (m.domains or m.among)})
