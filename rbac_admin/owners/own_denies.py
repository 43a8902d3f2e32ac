"""An owner must not get round a deny of their own, by giving its key to an accomplice."""

from datetime import datetime

from msgspec.structs import replace

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.formula import NO
from rbac_admin.engine.keys import SIGNED_IN
from rbac_admin.engine.limits import domains_in
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Assignment
from rbac_admin.engine.subject import holder_subject
from rbac_admin.owners import ownership
from rbac_admin.store.state import PolicyState


def denied_key(
    state: PolicyState, after: PolicyState, owner: str, role: str, domain: str | None
) -> str | None:
    """A key of the role that is denied to the owner in a nested domain, above it or inside it.

    A deny on everyone signed in does not count, since it binds whoever gets the role as well.
    """
    policy, own = state.policy, state.subject(owner)
    # The change itself refuses a scope that is not there.
    if not domain or not (":" in domain or domain in policy.scopes) or not policy.is_nested(domain):
        return None
    own = replace(own, holders=tuple(holder for holder in own.holders if holder != SIGNED_IN))
    listed = sorted(filter(policy.is_nested, domains_in(policy, domain)))
    tests = policy.scopes[domain].tests if domain in policy.scopes else ()
    # A scope such as "every folder but one" could be anywhere.
    places = [None] if any(test.negated or test.relation for test in tests) else listed
    for key in _keys_within_reach(after, role, domain):
        for place in places:
            region = state.regions.of(key, place, any_resource=True)
            steps = state.question(own, key, region.domains, ANY).steps(own)
            denies = steps.override_denies | (steps.denied & ~steps.override_allows)
            if denies != NO and state.regions.could_hold(denies & ~steps.superuser, region):
                return key
    return None


def holds_throughout(state: PolicyState, user: str, key: str, tenant: str) -> bool:
    """Whether the user is allowed the key everywhere in the tenant, on every object, for good.

    Only a superuser holds a wildcard, since it covers keys that are yet to be added.
    """
    policy, subject = state.policy.without_limited_denies_on_all(), state.subject(user)
    region = state.regions.of(key, tenant, any_resource=True)
    moment: datetime | None = state.now()
    while moment:
        asked = [Question(policy, subject, key, moment, region.domains, o) for o in (None, ANY)]
        if any(state.regions.could_hold(~question.truth(), region) for question in asked):
            return False
        moment = min((q.next_expiry for q in asked if q.next_expiry), default=None)
    return True


def _keys_within_reach(state: PolicyState, role: str, domain: str) -> list[str]:
    """The role's own, and those of the roles that its holders can give or take in turn."""
    roles, keys = [role], set[str]()
    for name in roles:
        holder = holder_subject(state.policy, f"role:{name}")
        keys.update(state.possible_keys(holder))
        # Only an assignment in one domain makes a tenant's administrator.
        there = replace(holder, own_assignments=(Assignment(SIGNED_IN, name, domain=domain),))
        owned = [*ownership.as_access(state, holder), *ownership.as_access(state, there)]
        onward = {role for one in owned for role in one.roles(state.policy)}
        roles += sorted(onward.difference(roles))
    return sorted(keys)
