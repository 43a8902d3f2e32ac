"""What a permission's page tells: who can use it, what gives it, and which routes need it."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from flask import current_app

from rbac_admin.engine import explain
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN
from rbac_admin.engine.records import Permission, Rule
from rbac_admin.engine.subject import NOBODY, holder_subject, user_subject
from rbac_admin.guards import discovery
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.shared.as_of import read_moment, state_at
from rbac_admin.pages.shared.record_forms import history_of
from rbac_admin.queries.allowed_people import people_allowed
from rbac_admin.queries.holders import names_of, rules_matching
from rbac_admin.queries.role_access import Origin, Origins, roles_giving
from rbac_admin.queries.users import search_among
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidCheck

_PAGE_SIZE = 25


class AllowedUser(NamedTuple):
    id: str
    grounds: tuple[explain.Finding, ...]


class RoleRow(NamedTuple):
    name: str
    origin: Origin | None
    limited: list[Rule]


def routes_needing(key: str) -> list[discovery.GuardedRoute]:
    return [
        r for r in discovery.routes(current_app) if any(key in guard.keys for guard in r.guards)
    ]


def _people(permission: Permission) -> dict[str, Any]:
    key = permission.key
    domain, obj = kit.argument("domain").strip() or None, kit.argument("object").strip() or None
    try:
        moment = _asked_moment()
        state = state_at(moment)
        allowed = people_allowed(state, key, domain, obj)
    except InvalidCheck as error:
        return {"problem": str(error)}
    search = partial(search_among, state.reader.database, allowed, kit.argument("q"))
    page = kit.fetch_page(search, _PAGE_SIZE)
    kit.load_users(page)
    people = []
    for user, holdings in sorted(state.reader.many_holdings(list(page)).items()):
        question = state.question(user_subject(state.policy, user, holdings), key, domain, obj)
        found = explain.findings(question, question.answer())
        people.append(AllowedUser(user, tuple(f for f in found if f.outcome == "decided")))
    return {
        "people": page.holding(people),
        "moment": moment,
        "needs_domain": state.question(NOBODY, key, domain, obj).refusal() == "domain_required"
        and state.policy.domain_resource_of(key),
        "everybody": [
            holder
            for holder in (SIGNED_IN, ANONYMOUS)
            if state.question(holder_subject(state.policy, holder), key, domain, obj).answer()[0]
        ],
    }


def _asked_moment() -> datetime | None:
    """The end of the asked-for day in the viewer's zone; None for now."""
    try:
        return read_moment(kit.argument("at"))
    except ValueError as error:
        raise InvalidCheck(str(error)) from None


def _sources(permission: Permission) -> dict[str, Any]:
    state, query = current().snapshot(), kit.argument("q")
    matching = rules_matching(state, permission.key)
    roles = _roles(state, permission.key, matching, query)
    rules = kit.matching(matching, query, lambda rule: f"{rule.holder} {rule.pattern}")
    rules.sort(key=lambda r: (r.effect != "deny", r.holder, r.pattern, r.domain or ""))
    page = kit.paginate(rules, _PAGE_SIZE, "rules_page")
    kit.load_users(names_of("user", (rule.holder for rule in page)))
    return {"roles": roles, "rules": page, "policy": state.policy}


def _roles(state: PolicyState, key: str, rules: list[Rule], query: str) -> kit.Page[RoleRow]:
    origins = Origins(state)
    names = sorted(kit.matching(roles_giving(state, key, rules), query), key=str.casefold)
    page = kit.paginate(names, _PAGE_SIZE)
    return page.holding(RoleRow(r, origins.of(r, key), origins.limited(r, key)) for r in page)


TABS: dict[str, Callable[[Permission], dict[str, Any]]] = {
    "people": _people,
    "sources": _sources,
    "routes": lambda permission: {"routes": kit.paginate(routes_needing(permission.key))},
    "history": lambda permission: {"changes": history_of(permission.target)},
}
