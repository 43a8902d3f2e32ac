"""What holds for tenants' roles and teams, whoever makes the change."""

from collections.abc import Iterator, Sequence

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sentences import describe_record
from rbac_admin.engine.keys import is_wildcard, quoted, resource_of, short_name, tenant_in
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import (
    Assignment,
    DelegationRecord,
    Delta,
    Department,
    Grant,
    GroupUse,
    Inheritance,
    Record,
    Role,
    Rule,
)
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _


def fault(delta: Delta, after: Policy) -> str | None:
    """What is wrong with a record that is saved, if anything."""
    record = delta.record
    if isinstance(record, Role | Department):
        return _of_named(record, delta.before) or _of_parent(record, after)
    tenant = after.tenant_of(record.target)
    if isinstance(record, Inheritance) and tenant != after.tenant_of(record.related):
        return inherits_outside()
    if isinstance(record, GroupUse) and tenant:
        return _("A tenant's role uses no permission group.")
    if isinstance(record, Rule) and tenant and record.holder.startswith("role:"):
        if not is_for_tenants(record):
            return _("A tenant's role has only allows of exact keys, and no rbac key.")
    elif _needs_domain(record, after) and not getattr(record, "domain", None):
        return _("An assignment of a tenant's role, and whatever a team holds, needs a domain.")
    return None


def is_for_tenants(rule: Rule) -> bool:
    key = rule.pattern
    return rule.effect == "allow" and not is_wildcard(key) and resource_of(key) != "rbac"


def inherits_outside() -> str:
    return _("A tenant's role inherits, and is inherited by, only that tenant's roles.")


def parent_outside() -> str:
    return _("A team's parent is a team of the same tenant, and so is whatever lies beneath it.")


def _of_named(record: Role | Department, before: Record | None) -> str | None:
    name = str(record.identity[1])
    if before and getattr(before, "domain", None) != record.domain:
        return _("%(name)s cannot move into or out of a tenant. Make a new one.", name=quoted(name))
    if not record.domain:
        return None
    if tenant_in(name) != record.domain or not short_name(name).strip():
        return _(
            "A role or a team of %(tenant)s is called %(tenant)s/ and then a name with no slash.",
            tenant=record.domain,
        )
    if isinstance(record, Role) and (record.superuser or record.system):
        return _("A tenant's role is no superuser role, and belongs to no system.")
    if isinstance(record, Department) and record.source:
        return _("A team cannot come from a directory.")
    return None


def _of_parent(record: Role | Department, after: Policy) -> str | None:
    parent = getattr(record, "parent", None)
    is_outside = parent and after.tenant_of(f"department:{parent}") != record.domain
    return parent_outside() if is_outside else None


def _needs_domain(record: Record, policy: Policy) -> bool:
    if isinstance(record, Assignment):
        return bool(policy.tenants_of(record))
    is_held = isinstance(record, Rule | DelegationRecord) and not record.target.startswith("role:")
    return is_held and bool(policy.tenant_of(record.target))


def may_be_inside(state: PolicyState, domain: str | None, tenant: str) -> bool:
    """Whether the domain is the tenant or inside it, unless no model can tell."""
    if domain == tenant:
        return True
    if not (domain and ":" in domain and state.policy.is_nested(domain)):
        return False
    return state.locator.ancestries([domain])[0].may_be_in(tenant)


def is_left_behind(state: PolicyState, grant: Grant) -> bool:
    """Whether a tenant's grant is in a domain that has moved out of it, and so counts nowhere."""
    tenants = state.policy.tenants_of(grant) if ":" in (grant.domain or "") else ()
    return not all(may_be_inside(state, grant.domain, tenant) for tenant in tenants)


def refuse_outside(draft: Draft, deltas: Sequence[Delta], after: PolicyState) -> None:
    """For an actor's change. Trusted code may restore a policy before the host's rows."""
    policy = after.policy
    if not policy.tenants:
        return
    bound = [
        (delta, record, policy.tenants_of(record))
        for delta in deltas
        if isinstance(record := delta.record, Grant | DelegationRecord)
        and _needs_domain(record, policy)
    ]
    # A rename removes and adds what a moved project has left behind, and so does its undo.
    is_renaming = draft.renamed or draft.undoes
    gone = {(r.domain, tenants) for d, r, tenants in bound if is_renaming and not d.after}
    new = [
        (r, tenants) for d, r, tenants in bound if not d.before and (r.domain, tenants) not in gone
    ]
    with after.remembering():
        after.locator.around(*(record.domain for record, _tenants in new))
        problems = [
            Problem(
                _(
                    "The domain of %(what)s must be %(tenant)s, or inside it.",
                    what=describe_record(record),
                    tenant=tenant,
                ),
                draft.places.get(record.identity, ""),
            )
            for record, tenants in new
            for tenant in tenants
            if not may_be_inside(after, record.domain, tenant)
        ]
    if problems:
        raise InvalidChange(problems)


def warnings(deltas: Sequence[Delta]) -> Iterator[str]:
    added = (d.after for d in deltas if not d.before and isinstance(d.after, Role | Department))
    for record in (one for one in added if not (one.domain or getattr(one, "source", None))):
        if tenant := tenant_in(name := str(record.identity[1])):
            yield _(
                "%(name)s is global, although it is named like one of %(tenant)s. To make it "
                "that tenant's, give it the domain.",
                name=quoted(name),
                tenant=tenant,
            )
