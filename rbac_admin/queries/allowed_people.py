"""Everyone who is allowed one key, quickly enough for a page."""

from collections.abc import Collection

from rbac_admin.engine.check_arguments import spellings
from rbac_admin.engine.domains import Domains
from rbac_admin.engine.formula import YES
from rbac_admin.engine.keys import resource_of
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Assignment
from rbac_admin.engine.subject import NOBODY, user_subject
from rbac_admin.queries.holders import (
    Limits,
    Reach,
    changed_since,
    domains_named,
    names_of,
    rules_matching,
    who_can,
)
from rbac_admin.queries.users import inactive_ids
from rbac_admin.store.state import PolicyState


class _Named(Question):
    """For someone whose id, email and departments are all that the check names."""

    def values_for(self, relation: str) -> frozenset[str]:
        own = spellings(self.obj) if isinstance(self.obj, str) else ()
        return frozenset([*own, *(id for _resource, id in domains_named(self))])


def _limits_met(question: Question, effect: str) -> Limits:
    obj, uncertain, scopes = question.obj, effect == "deny", question.policy.scopes
    ids = spellings(obj) if isinstance(obj, str) else ()
    domains = [*map(":".join, domains_named(question)), *scopes]
    objects = [*(f"{resource_of(question.key)}:{id}" for id in ids), *scopes]

    def met(domain: str | None, objects: str | None) -> bool:
        grant = Assignment("", "", domain=domain, objects=objects)
        return question.applies(grant, uncertain) == YES

    return Limits(
        frozenset(limit for limit in domains if met(limit, None)),
        frozenset(limit for limit in objects if met(None, limit)),
    )


class _Walks:
    """The people whom the rules for one key reach. Some may be inactive."""

    def __init__(self, state: PolicyState, key: str, domains: Collection[str]) -> None:
        self._state, policy = state, state.policy
        matching = rules_matching(state, key) if key in policy.permissions else []
        rules = [r for r in matching if policy.tenant_of(r.holder) in (None, *domains)]
        roles = (policy.roles[name] for name in names_of("role", {r.holder for r in rules}))
        disabled = {role.target for role in roles if not role.enabled}
        self._rules = [rule for rule in rules if rule.holder not in disabled]
        self._superusers = {f"role:{role}" for role in policy.superuser_roles}
        self._found: dict[tuple[Limits, frozenset[str]], set[str]] = {}

    def reached(self, limits: Limits, effect: str, stop_at: Collection[str] = ()) -> set[str]:
        reach = Reach(self._state, limited=False, met=limits, stop_at=stop_at)
        holders = {r.holder for r in self._rules if r.effect == effect and reach.counts(r)}
        holders |= self._superusers if effect == "allow" else set()
        if not holders:
            return set()
        reached = frozenset(reach.holders_reached(holders))
        if (limits, reached) not in self._found:
            self._found[limits, reached] = reach.people_among(reached)
        return self._found[limits, reached]

    def surely_denied(self) -> set[str]:
        """Those whom a deny with no limit reaches, and who have nothing that could overrule it."""
        allowing = {rule.holder for rule in self._rules if rule.effect == "allow"}
        using = self._state.policy.roles_using
        roles = set(names_of("role", allowing))
        roles.update(*(using.get(group, ()) for group in names_of("group", allowing)))
        denied = self.reached(Limits(), "deny", stop_at=roles)
        reach = Reach(self._state)
        superusers = reach.people_among(reach.holders_reached(self._superusers))
        spared = superusers.union(names_of("user", allowing))
        return denied if spared.isdisjoint(denied) else denied - spared


def people_allowed(state: PolicyState, key: str, domain: str | None, obj: str | None) -> set[str]:
    """The same people as ``who_can``; ``state`` may be of the past."""
    policy = state.policy
    for_all = state.question(NOBODY, key, domain, obj)
    if for_all.refusal():
        return set()
    place: object = domain
    if isinstance(for_all.domain, Domains):
        if for_all.domain.unknown:  # A deny in any domain may apply, so no walk can list them.
            return set(who_can(state, key, domain, obj))
        place = for_all.domain
    walks = _Walks(state, key, [*map(":".join, domains_named(for_all))])
    # An allow whose limits are met for everyone decides, unless a deny also reaches the person.
    # The engine is asked about everyone else whom an allow might reach, unless a deny must win.
    for_some = _Named(policy, NOBODY, key, for_all.now, for_all.domain, for_all.obj)
    narrow, wide = _limits_met(for_all, "allow"), _limits_met(for_some, "allow")
    sure = walks.reached(narrow, "allow")
    doubtful = set() if wide == narrow else walks.reached(wide, "allow") - sure
    if denied := walks.reached(_limits_met(for_some, "deny"), "deny"):
        doubtful = (doubtful | (sure & denied)) - walks.surely_denied()
        sure = sure - denied
    inactive = inactive_ids(state.reader.database)
    sure -= inactive
    doubtful -= inactive
    # The tables hold the present, so they say nothing about someone who has changed since.
    changed = changed_since(state)
    doubtful |= changed
    if not doubtful:
        return sure
    return (sure - changed) | {
        user
        for user, holdings in state.reader.many_holdings(doubtful).items()
        if state.question(user_subject(policy, user, holdings), key, place, obj).answer()[0]
    }
