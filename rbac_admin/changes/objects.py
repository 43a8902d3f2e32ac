"""Taking an object that no longer exists, written ``resource:id``, out of the policy."""

from collections.abc import Callable, Collection, Set

from msgspec.structs import replace

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.references import referrers
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import quoted
from rbac_admin.engine.records import (
    Assignment,
    Condition,
    DelegationRecord,
    Department,
    Eligibility,
    Grant,
    Ownership,
    Record,
    Role,
    Rule,
    Scope,
    owner_of,
)
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _

# With more objects than this, reading every grant is quicker than looking each object up.
_MAX_TO_LOOK_UP = 20_000


def read_object(value: object) -> str:
    thing = fields.limit(value) or ""
    if ":" not in thing:
        message = _("%(name)s is not an object. Write resource:id.", name=quoted(value))
        raise fields.bad_value(thing, message)
    return thing


def grants_naming(draft: Draft, things: Set[str]) -> list[Grant]:
    """The rules and assignments that have one of the objects as their domain or their objects."""
    found: list[Grant] = []
    if len(things) > _MAX_TO_LOOK_UP:
        found += [*draft.every(Rule), *draft.every(Assignment)]
    else:
        for field in ("objects", "domain"):
            found += [*draft.find(Rule, field, things), *draft.find(Assignment, field, things)]
    return [g for g in dict.fromkeys(found) if g.objects in things or g.domain in things]


def delegations_in(draft: Draft, things: Set[str]) -> list[DelegationRecord]:
    """The ownerships and eligibilities that have one of the objects as their domain."""
    return [*draft.find(Ownership, "domain", things), *draft.find(Eligibility, "domain", things)]


def of_tenants(draft: Draft, things: Set[str]) -> list[Role | Department]:
    """The roles and teams that belong to one of the objects."""
    if not (draft.base.policy.tenants or draft.deltas()):
        return []
    return [*draft.find(Role, "domain", things), *draft.find(Department, "domain", things)]


def listed_in(scope: Scope) -> set[str]:
    """The objects that a scope lists by id."""
    return {f"{c.resource}:{id}" for c in scope.tests if c.field == "id" for id in c.values}


def named_among(draft: Draft, things: Set[str]) -> set[str]:
    named = {limit for g in grants_naming(draft, things) for limit in (g.objects, g.domain)}
    named.update(record.domain for record in delegations_in(draft, things))
    named.update(record.domain for record in of_tenants(draft, things))
    named.update(*map(listed_in, draft.base.policy.scopes.values()))
    return {thing for thing in things if thing in named}


def forget(draft: Draft, things: Set[str]) -> None:
    grants = grants_naming(draft, things)
    draft.preload_users(filter(None, map(owner_of, grants)))
    for grant in grants:
        draft.delete(grant)
    delegations, own = delegations_in(draft, things), of_tenants(draft, things)
    draft.delete_all(delegations)
    draft.ended_tenants |= things & _tenants_of(draft.base, [*grants, *delegations, *own])
    for kind in (Role, Department):
        remove_whole(draft, kind, [str(r.identity[1]) for r in own if isinstance(r, kind)])
    for scope in draft.every(Scope):
        if not things.isdisjoint(listed_in(scope)):
            match = with_ids(scope, lambda thing: None if thing in things else thing)
            draft.put(replace(scope, match=match))


def _tenants_of(state: PolicyState, records: Collection[Record]) -> set[str | None]:
    """The domains that have roles or teams among the records, or that one of them appoints for."""
    appointing: set[str] = set()
    for role in {record.role for record in records if isinstance(record, Assignment)}:
        holders = [f"role:{one}" for one in reachable([role], state.policy.inherits)]
        if any(getattr(one, "tenant", False) for one in state.delegations.of(holders)):
            appointing.add(role)
    return {
        getattr(record, "domain", None)
        for record in records
        if isinstance(record, Role | Department)
        or getattr(record, "tenant", False)
        or (isinstance(record, Assignment) and record.role in appointing)
    }


def remove_whole(draft: Draft, kind: type[Role | Department], names: Collection[str]) -> None:
    """Remove roles or teams with all that names them, the teams directly beneath included."""
    named = [record for _ref, record in referrers(draft, kind, names)] if names else []
    draft.preload_users(filter(None, map(owner_of, named)))
    draft.delete_all([*named, *map(kind, names)])


def with_ids(scope: Scope, new: Callable[[str], str | None]) -> tuple[Condition, ...]:
    """The scope's conditions with each listed object exchanged for another, or for none."""

    def edited(test: Condition) -> Condition | None:
        if test.field != "id" or not test.values:
            return test
        things = filter(None, (new(f"{test.resource}:{id}") for id in test.values))
        ids = tuple(sorted({thing.partition(":")[2] for thing in things}))
        return replace(test, values=ids) if ids or test.negated else None

    each = ([edited(test) for test in condition.parts] for condition in scope.match)
    return fields.in_order({fields.joined([*filter(None, tests)]) for tests in each if all(tests)})
