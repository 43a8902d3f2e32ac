"""What the owner of a whole system may do to its roles and permissions."""

from collections.abc import Collection

from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import holder_name, system_name_of, tenant_in
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import (
    Delta,
    Eligibility,
    GroupUse,
    Inheritance,
    Permission,
    Role,
    Rule,
)
from rbac_admin.owners.delegations import Delegation, is_access
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _


class SystemOwner:
    def __init__(
        self, before: PolicyState, after: Policy, delegations: Collection[Delegation]
    ) -> None:
        self._state = before
        self._before, self._after = before.policy, after
        self._systems = {m.whole_system for m in delegations if m.whole_system}
        self._lasting = {m.whole_system for m in delegations if m.until is None}
        self._about_roles: dict[str, str | None] = {}

    def objection(self, delta: Delta) -> str | None:
        """Why the owner may not edit this record, which is not an assignment. None if they may."""
        record = delta.record
        if not self._systems:
            return _("An owner may only give and take the roles that they own.")
        if isinstance(record, Permission):
            if system_name_of(record.key) not in self._systems:
                return _outside()
            old, new = (getattr(side, "route", None) for side in (delta.before, delta.after))
            return None if old == new else _("An owner cannot add, change or remove a route.")
        is_of_role = isinstance(record, Role | Inheritance | GroupUse | Rule)
        if not is_of_role or not record.target.startswith("role:"):
            return _outside()
        name = holder_name(record.target)
        if name not in self._about_roles:
            self._about_roles[name] = self._to_editing(name)
        if found := self._about_roles[name]:
            return found
        if isinstance(record, Rule) and system_name_of(record.pattern) not in self._systems:
            return _outside()
        if isinstance(record, Inheritance) and delta.before is None:
            inherited = reachable([record.inherited], self._after.inherits)
            if any(terms(self._after.roles[role]) != terms(None) for role in inherited):
                return _("An owner cannot have a role inherit one with max_duration or approvals.")
        role = self._after.roles.get(name)
        if role and role.system not in self._lasting and self._hands_over(delta):
            return _(
                "Your ownership will expire, so you cannot enable a role, or have another inherit "
                "it, if it owns a role or may take one without approval."
            )
        return None

    def _hands_over(self, delta: Delta) -> bool:
        """Whether the edit opens a way to a role whose holders own something or may take it."""
        old, new = delta.before, delta.after
        if isinstance(new, Inheritance) and old is None:
            opened = new.inherited
        elif isinstance(new, Role) and isinstance(old, Role) and new.enabled > old.enabled:
            opened = new.name
        else:
            return False
        holders = [f"role:{role}" for role in reachable([opened], self._after.inherits)]
        return any(is_access(self._before, one) for one in self._state.delegations.of(holders))

    def _to_editing(self, name: str) -> str | None:
        old, new = self._before.roles.get(name), self._after.roles.get(name)
        if not (old or new) or any(r and r.system not in self._systems for r in (old, new)):
            return _outside()
        if not old and tenant_in(name) and self._state.delegations.appoint_for_tenants:
            return _outside()  # The name is a tenant's to take.
        if old and not self._stays_inside(self._before, old):
            return _("That role reaches outside your system, so only an administrator edits it.")
        if new and not self._stays_inside(self._after, new):
            return _(
                "An owner's role inherits only roles that stay inside its system, uses no group "
                "and is no superuser role."
            )
        if terms(old) != terms(new):
            return _("An owner cannot set, change or drop max_duration or approvals.")
        return None

    def _stays_inside(self, policy: Policy, start: Role) -> bool:
        """Whether the role stays within the owner's systems.

        What it owns counts too, as do the roles that its holders may take without approval.
        """
        names = [start.name]
        seen = set(names)
        for name in names:
            role = policy.roles.get(name)
            if not role or role.system != start.system or role.superuser:
                return False
            if name in policy.groups_of:
                return False
            further = set(policy.inherits.get(name, ()))
            for record in self._state.delegations.of([role.target]):
                about = self._before.roles.get(record.role or "")
                if isinstance(record, Eligibility):
                    further.update([record.role] if about and not about.approvals else [])
                elif (about.system if about else record.system) != start.system:
                    return False
            names += further - seen
            seen |= further
        return True


def terms(role: Role | None) -> tuple[str | None, int]:
    """What binds a role's owners, and so is not theirs to set."""
    role = role or Role("")
    return role.max_duration, role.approvals


def _outside() -> str:
    return _(
        "This changes something besides your system's own roles and permissions, or removes one "
        "that something else still uses."
    )
