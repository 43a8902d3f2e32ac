"""What a requested role gives now that it did not give at an earlier revision."""

from msgspec.structs import replace

from rbac_admin.engine.compare import Judge, Side, future_keys, shown
from rbac_admin.engine.keys import SIGNED_IN
from rbac_admin.engine.records import Assignment, Ownership
from rbac_admin.engine.subject import holder_subject
from rbac_admin.features.requests.records import Request
from rbac_admin.owners.delegations import Delegation, delegations_of, is_access, is_within
from rbac_admin.queries.holders import names_of
from rbac_admin.store.past import before_change
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _


def widened_since(state: PolicyState, request: Request, revision: int) -> list[str]:
    """The keys that the role gives anew, more widely or for longer; then its new delegations."""
    if revision >= state.revision:
        return []
    past = before_change(state, revision + 1)
    old, new = _side(past, *request.names_at(revision)), _side(state, request.role, request.domain)
    has = _delegations(state, new)
    had = _delegations(past, old) if has else []
    powers = (delegation for delegation in has if not is_within(state.policy, delegation, had))
    return list(dict.fromkeys([*_keys(state, old, new), *map(_described, powers)]))


def _side(state: PolicyState, role: str, domain: str | None) -> Side:
    """An imagined user who has only this role, in this domain."""
    subject = holder_subject(state.policy, f"role:{role}")
    only = (Assignment(SIGNED_IN, role, domain=domain),) if role in state.policy.roles else ()
    return Side(state.policy, replace(subject, own_assignments=only))


def _keys(state: PolicyState, old: Side, new: Side) -> list[str]:
    if old.policy is new.policy:
        return []
    future = future_keys([old.policy, new.policy], [old.subject, new.subject])
    judge = Judge(sorted(new.policy.permissions), future, state.now())
    most = judge.bound(new.policy, "at_most").allowed(new.subject)
    least = judge.bound(old.policy, "at_least").allowed(old.subject)
    return [shown(key) for key in judge.space.keys(most & ~least) if judge.exceeds(new, key, old)]


def _delegations(state: PolicyState, side: Side) -> list[Delegation]:
    found = delegations_of(
        *side,
        state.now(),
        lambda holders: state.delegations.of([f"role:{n}" for n in names_of("role", holders)]),
    )
    return [delegation for delegation in found if is_access(state.policy, delegation.record)]


def _described(delegation: Delegation) -> str:
    if not isinstance(delegation.record, Ownership):
        return _("taking the role %(role)s without approval", role=delegation.role)
    if delegation.role:
        return _("owning the role %(role)s", role=delegation.role)
    return _("owning the system %(system)s", system=delegation.system)
