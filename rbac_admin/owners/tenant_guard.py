"""What a tenant's administrator may do to its roles and teams.

A record is judged by its name, before anything is looked up. So the answer about another tenant is
the same whether or not the thing exists.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, partial

from msgspec.structs import replace

from rbac_admin.changes import tenant_rules
from rbac_admin.changes.sentences import some_of
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import holder_name
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import (
    Assignment,
    DelegationRecord,
    Delta,
    Department,
    Eligibility,
    Inheritance,
    Membership,
    Record,
    RecordId,
    Role,
    Rule,
)
from rbac_admin.owners.assignment_edits import goes_beyond, lifts_deny
from rbac_admin.owners.delegations import Delegation, is_access, lasts_as_long
from rbac_admin.owners.own_denies import holds_throughout
from rbac_admin.owners.system_guard import terms
from rbac_admin.owners.team_moves import Giving, TeamMoves, deny_stays, members_of
from rbac_admin.store.kinds import kind_of
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import NotAllowed
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import Settings


class TenantAdministrator:
    """It is false if the actor administers no tenant."""

    def __init__(
        self,
        before: PolicyState,
        after: PolicyState,
        actor: str,
        delegations: Collection[Delegation],
        giving: Giving,
    ) -> None:
        self._before, self._after, self._giving = before, after, giving
        self._tenants = {one.tenant for one in delegations if one.tenant}
        self._holds: Callable[[str, str], bool] = cache(partial(holds_throughout, before, actor))
        self._moves = TeamMoves(before, after, actor, delegations, giving, self._to_keys)

    def __bool__(self) -> bool:
        return bool(self._tenants)

    def outside(self) -> str:
        return _(
            "You administer only the roles and teams of %(tenants)s, and who is in those teams.",
            tenants=some_of(sorted(self._tenants)),
        )

    def _own(self, holder: str | None) -> str | None:
        """The actor's tenant that the holder belongs to, before and after."""
        old, new = (state.policy.tenant_of(holder or "") for state in (self._before, self._after))
        return new if old == new and new in self._tenants else None

    def judges(self, delta: Delta) -> bool:
        record = delta.record
        if not self._tenants:
            return False
        if isinstance(record, Membership):
            return bool(self._own(record.related))
        if isinstance(record, DelegationRecord):  # Only what goes with a role or a team.
            ends = (record.holder, record.related, f"department:{getattr(record, 'among', '')}")
            gone = (end for end in ends if self._own(end) and not self._after.about(end))
            return not delta.after and any(gone)
        if isinstance(record, Assignment) and not goes_beyond(delta.after, delta.before):
            # Anywhere, since a project that moves away leaves these behind.
            return bool(self._own(record.related) or self._own(record.holder))
        return bool(self._own(record.target))

    def objection(self, delta: Delta) -> str | None:
        """For a delta that it ``judges``. Validation refuses what no tenant's record may be."""
        old, new, tenant = delta.before, delta.after, self._own(delta.record.target) or ""
        if isinstance(delta.record, Role):
            return self._to_role(delta, tenant)
        if isinstance(new, Inheritance):
            if self._own(new.related) != tenant:
                return tenant_rules.inherits_outside()
            return None if old else self._to_opening(new.inherited, tenant, inherited=True)
        if isinstance(new, Department) and new.parent:
            is_own = self._own(f"department:{new.parent}") == tenant
            return None if is_own else tenant_rules.parent_outside()
        if isinstance(delta.record, Rule) and old != new:
            return self._to_rule(delta, tenant)
        if isinstance(delta.record, Assignment) and tenant:
            return self._to_teams_role(delta, tenant)
        if new and not old and not isinstance(new, Department | Membership):
            return self.outside()
        return None

    def may_restore(self, delta: Delta) -> bool:
        """Whether an undo brings a role back with a way to ask for it that needs approval."""
        new = delta.after
        if not (isinstance(new, Eligibility) and self._own(new.related)):
            return False
        return not (self._before.about(new.related) or is_access(self._after.policy, new))

    def objection_to_moves(self, deltas: Sequence[Delta]) -> str | None:
        return self._moves.objection(deltas) if self._tenants else None

    def _to_role(self, delta: Delta, tenant: str) -> str | None:
        old, new = delta.before, delta.after
        assert isinstance(old, Role | None)
        assert isinstance(new, Role | None)
        if terms(old) != terms(new):
            return _("An owner cannot set, change or drop max_duration or approvals.")
        if old and new and new.enabled > old.enabled:
            return self._to_opening(new.name, tenant)
        return None

    def _to_opening(self, name: str, tenant: str, *, inherited: bool = False) -> str | None:
        """Enabling or inheriting a role gives all that it has, whoever put that there."""
        policy = self._after.policy
        roles = [policy.roles[r] for r in reachable([name], policy.inherits) if r in policy.roles]
        if inherited and any(terms(role) != terms(None) for role in roles):
            return _("An owner cannot have a role inherit one with max_duration or approvals.")
        holders = [role.target for role in roles]
        if any(is_access(policy, one) for one in self._after.delegations.of(holders)):
            return _(
                "Only an administrator enables a role, or has another inherit it, if it owns a "
                "role or may take one without approval."
            )
        rules = (rule for holder in holders for rule in policy.rules_of(holder))
        return self._to_keys((r.pattern for r in rules if tenant_rules.is_for_tenants(r)), tenant)

    def _to_rule(self, delta: Delta, tenant: str) -> str | None:
        old, new = delta.before, delta.after
        assert isinstance(old, Rule | None)
        assert isinstance(new, Rule | None)
        if not delta.record.target.startswith("role:"):
            if old and old.effect == "deny":
                return deny_stays()
            message = _("A team gets access through roles. Only an administrator adds a rule.")
            return message if new else None
        if not new or not tenant_rules.is_for_tenants(new):
            return None
        if old and lasts_as_long(old.expires, new.expires):
            return None
        is_named = ":" in (new.domain or "")
        if is_named and not tenant_rules.may_be_inside(self._before, new.domain, tenant):
            return _not_inside(tenant)
        return self._to_keys([new.pattern], tenant)

    def _to_keys(self, keys: Iterable[str], tenant: str) -> str | None:
        lacking = next((key for key in keys if not self._holds(key, tenant)), None)
        return lacking and _(
            "You can give only what you are allowed yourself throughout %(tenant)s, on every "
            "object and with no expiry. That leaves out %(key)s.",
            tenant=tenant,
            key=lacking,
        )

    def _to_teams_role(self, delta: Delta, tenant: str) -> str | None:
        if lifts_deny(self._before, delta):
            return deny_stays()
        if not (isinstance(new := delta.after, Assignment) and goes_beyond(new, delta.before)):
            return None
        if found := self._giving(new, members_of(self._after, new.holder)):
            return found
        is_inside = tenant_rules.may_be_inside(self._before, new.domain, tenant)
        is_ours = self._after.policy.tenants_of(new) == (tenant,)
        return None if is_inside and is_ours else _not_inside(tenant)

    def without_renames(
        self, deltas: Sequence[Delta], renamed: Mapping[str, str], is_undo: bool
    ) -> Sequence[Delta]:
        """The deltas as if the tenants' roles had always had their new names.

        An undo does not say that it renames, so one role that goes as one comes is taken for that.
        """
        roles = [delta for delta in deltas if isinstance(delta.record, Role)]
        gone = [d.record.target for d in roles if not d.after]
        come = [d.record.target for d in roles if not d.before]
        is_swap = is_undo and len(gone) == len(come) == 1
        pairs = zip(come, gone, strict=True) if is_swap else renamed.items()
        names = {
            holder_name(old): holder_name(new)
            for new, old in pairs
            if old in gone and new in come and self._own(old) and self._own(old) == self._own(new)
        }
        if not names:
            return deltas
        sides: dict[RecordId, list[Record | None]] = {}
        for delta in deltas:
            for side, record in enumerate(
                (delta.before and _renamed(delta.before, names), delta.after)
            ):
                if record:
                    sides.setdefault(record.identity, [None, None])[side] = record
        return [Delta(old, new) for old, new in sides.values() if old != new]


def _renamed(record: Record, names: Mapping[str, str]) -> Record:
    if isinstance(record, Role):
        return replace(record, name=names.get(record.name, record.name))
    for field, named, prefix, _listed in kind_of(record).references:
        value = getattr(record, field)
        if named is Role and value and value.startswith(prefix) and value[len(prefix) :] in names:
            record = replace(record, **{field: prefix + names[value[len(prefix) :]]})
    return record


def _not_inside(tenant: str) -> str:
    return _("What belongs to %(tenant)s is given only there, or inside it.", tenant=tenant)


def refuse_too_many(deltas: Sequence[Delta], after: Policy, settings: Settings) -> None:
    growth: dict[tuple[str, type[Record]], int] = {}
    for delta in deltas:
        if isinstance(record := delta.record, Role | Department) and record.domain:
            place = record.domain, type(record)
            growth[place] = growth.get(place, 0) + bool(delta.after) - bool(delta.before)
    for (tenant, kind), more in growth.items():
        limit = settings.max_tenant_roles if kind is Role else settings.max_tenant_teams
        if more > 0 and len(after.of_tenant(tenant).named(kind)) > limit:
            most = f"{limit:,}"
            if kind is Role:
                raise NotAllowed(_("A tenant has at most %(limit)s roles.", limit=most))
            raise NotAllowed(_("A tenant has at most %(limit)s teams.", limit=most))
