"""What a requested role gives its requester now that it did not give at an earlier revision."""

from collections.abc import Collection
from functools import partial

from rbac_admin.changes.safeguards import hidden
from rbac_admin.engine.compare import Judge, future_keys, shown
from rbac_admin.engine.keys import SIGNED_IN
from rbac_admin.engine.records import Assignment, DelegationRecord, Ownership
from rbac_admin.engine.subject import Subject
from rbac_admin.features.requests.records import Request
from rbac_admin.owners.delegations import Delegation, delegations_of, is_access, is_within
from rbac_admin.owners.handovers import under_new_names
from rbac_admin.store.past import before_change
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _


def widened_since(state: PolicyState, request: Request, revision: int) -> list[str]:
    """The keys that the role gives anew, more widely or for longer; then its new delegations.

    What is behind a disabled role counts, and so do the roles that this one lets its holder take.
    """
    if revision >= state.revision:
        return []
    past, (role, domain) = before_change(state, revision + 1), request.names_at(revision)
    old = _with_only(past, request.user_id, role, domain)
    new = _with_only(state, request.user_id, request.role, request.domain)
    renamed = {f"role:{request.role}": f"role:{role}"}
    pair = hidden.Pair(request.holder, old, new)
    pairs = hidden.with_each_spare(past.policy, state, pair, renamed, partial(_of_roles, state))
    found = []
    if past.policy is not state.policy or old != new:
        policies = past.policy, state.policy
        future = future_keys(policies, [old, new])
        judge = Judge(sorted(state.policy.permissions), future, state.now())
        found += [shown(gain.key) for gain in hidden.gains(judge, policies, pairs, renamed)]
    for _holder, old, new, _removed in pairs:
        has = _delegations(state, new)
        had = under_new_names(_delegations(past, old), renamed) if has else []
        found += [_described(one) for one in has if not is_within(state, one, had)]
    return list(dict.fromkeys(found))


def _with_only(state: PolicyState, user: str, role: str, domain: str | None) -> Subject:
    """The user with nothing but this role. Their email and departments decide what scopes mean."""
    real = state.subject(user)
    only = (Assignment(SIGNED_IN, role, domain=domain),) if role in state.policy.roles else ()
    return Subject(user, (), True, real.email, real.departments, only)


def _of_roles(state: PolicyState, holders: Collection[str]) -> list[DelegationRecord]:
    return state.delegations.of([holder for holder in holders if holder.startswith("role:")])


def _delegations(state: PolicyState, subject: Subject) -> list[Delegation]:
    lookup = partial(_of_roles, state)
    found = delegations_of(state, subject, lookup, hidden=True)
    return [delegation for delegation in found if is_access(state.policy, delegation.record)]


def _described(delegation: Delegation) -> str:
    if not isinstance(delegation.record, Ownership):
        return _("taking the role %(role)s without approval", role=delegation.role)
    if delegation.role:
        return _("owning the role %(role)s", role=delegation.role)
    return _("owning the system %(system)s", system=delegation.system)
