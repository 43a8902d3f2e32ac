"""The roles that a person may ask for, and which would grant a denied check."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple
from urllib.parse import quote

from flask import current_app, has_request_context, request, url_for
from msgspec.structs import replace

from rbac_admin.engine.keys import name_fault
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.records import Assignment, in_force
from rbac_admin.engine.subject import holder_subject
from rbac_admin.feature import DeniedCheck
from rbac_admin.guards.refusals import wants_json
from rbac_admin.owners import ownership
from rbac_admin.owners.delegations import Delegation
from rbac_admin.queries.holders import domains_named
from rbac_admin.store.state import PolicyState

MAX_RETURN = 2000
_FORM = "rbac.asking.ask"
_MAX_OTHER_ROLES = 4


class Offer(NamedTuple):
    role: str
    domain: str | None


def offers_to(state: PolicyState, user: str) -> list[Offer]:
    """Each enabled role that the user may ask for, in each domain where they may."""
    found = {
        Offer(delegation.role, domain)
        for delegation in ownership.eligible_for(state, user)
        if delegation.role and state.policy.roles[delegation.role].enabled
        for domain in delegation.domains or [None]
    }
    return sorted(found, key=lambda offer: (offer.role.casefold(), offer.role, offer.domain or ""))


def held_by(state: PolicyState, user: str) -> dict[Offer, Assignment]:
    """The user's own assignments in force, of the kind that a request makes."""
    own, now = state.subject(user).own_assignments, state.now()
    return {Offer(a.role, a.domain): a for a in own if not a.objects and in_force(a, now)}


def keys_of_roles(state: PolicyState, roles: Iterable[str]) -> Mapping[str, list[str]]:
    """What each role gives by itself, at least in some domain or for some object."""
    space = KeySpace(sorted(state.policy.permissions))
    resolver = KeyResolver(state.policy, space, state.now(), "at_most")
    return {
        role: list(space.keys(resolver.allowed(holder_subject(state.policy, f"role:{role}"))))
        for role in roles
    }


def form_url(state: PolicyState, user: str, refused: Iterable[DeniedCheck]) -> str | None:
    """The request form's URL, for the smallest role that would allow the most refused checks."""
    if _FORM not in current_app.view_functions:
        return None
    helping: dict[Offer, int] = {}
    for check in refused:
        for offer in _offers_that_allow(state, user, check):
            helping[offer] = helping.get(offer, 0) + 1
    if not helping:
        return None
    keys = keys_of_roles(state, {offer.role for offer in helping})
    best, *rest = sorted(helping, key=lambda o: (-helping[o], len(keys[o.role]), o.role))
    others = [o.role for o in rest if (o.domain, helping[o]) == (best.domain, helping[best])]
    arguments = {"role": best.role, "domain": best.domain, "other": others[:_MAX_OTHER_ROLES]}
    if has_request_context():
        return url_for(_FORM, **arguments, next=_page_refused())  # type: ignore[arg-type]
    root = current_app.config["APPLICATION_ROOT"]
    return current_app.url_map.bind("", root).build(_FORM, arguments)


def _offers_that_allow(state: PolicyState, user: str, check: DeniedCheck) -> set[Offer]:
    """The offers that would allow the check, each in the narrowest of the check's domains."""
    subject, delegations = state.subject(user), ownership.eligible_for(state, user)
    if not delegations:
        return set()
    places = domains_named(state.question(subject, check.key, check.domain, check.obj))
    domains: list[str | None] = [":".join(one) for one in places if not any(map(name_fault, one))]
    if not check.domain:
        domains.append(None)

    def allows(offer: Offer) -> bool:
        given = Assignment(f"user:{user}", offer.role, domain=offer.domain)
        then = replace(subject, own_assignments=(*subject.own_assignments, given))
        if check.any_object:
            return state.allows_some_object(then, check.key, check.domain)
        return state.question(then, check.key, check.domain, check.obj).answer()[0]

    def narrowest(delegation: Delegation) -> Offer | None:
        there = (one for one in domains if delegation.has_domain(state, one))
        return next(filter(allows, (Offer(str(delegation.role), one) for one in there)), None)

    return set(filter(None, map(narrowest, delegations)))


def _page_refused() -> str | None:
    """The refused page's path, or None if a link cannot reopen it, as with a posted form."""
    if request.method != "GET" or wants_json() or "HX-Request" in request.headers:
        return None
    query = quote(request.query_string, safe="%&=+,:/@")
    url = quote(request.script_root + request.path, safe="/:@") + (f"?{query}" if query else "")
    return url if len(url) <= MAX_RETURN else None
