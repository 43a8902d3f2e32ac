"""An owner must not get round a deny of their own, by sharing what holds it with an accomplice."""

from msgspec.structs import replace

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.formula import NO
from rbac_admin.engine.keys import SIGNED_IN
from rbac_admin.engine.limits import domains_in
from rbac_admin.engine.subject import holder_subject
from rbac_admin.store.state import PolicyState


def denied_key(state: PolicyState, owner: str, role: str, domain: str | None) -> str | None:
    """A key of the role that is denied to the owner in a nested domain, above it or inside it.

    A deny on everyone signed in does not count, since it binds whoever gets the role as well.
    """
    policy, own = state.policy, state.subject(owner)
    if not domain or not policy.is_nested(domain):
        return None
    own = replace(own, holders=tuple(holder for holder in own.holders if holder != SIGNED_IN))
    places = sorted(filter(policy.is_nested, domains_in(policy, domain)))
    for key in state.possible_keys(holder_subject(policy, f"role:{role}")):
        for place in places:
            region = state.locator.region(key, place, any_resource=True)
            steps = state.question(own, key, region.domains, ANY).steps(own)
            denies = steps.override_denies | (steps.denied & ~steps.override_allows)
            if denies != NO and state.locator.could_hold(denies & ~steps.superuser, region):
                return key
    return None
