"""Everyone who is allowed one key, quickly enough for a page."""

from rbac_admin.engine.check_arguments import parse_domain, validate_check
from rbac_admin.engine.formula import YES
from rbac_admin.engine.keys import resource_of
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Assignment
from rbac_admin.engine.subject import NOBODY, user_subject
from rbac_admin.queries.holders import Limits, Reach, changed_since, rules_matching
from rbac_admin.store.state import PolicyState


class _Named(Question):
    """For someone whose id, email and departments are all that the check names."""

    def values_for(self, relation: str) -> frozenset[str]:
        named = [self.obj, self.domain[1] if isinstance(self.domain, tuple) else None]
        return frozenset(text for text in named if isinstance(text, str))


def _limits_met(question: Question, effect: str) -> Limits:
    place, obj, uncertain = question.domain, question.obj, effect == "deny"
    domains = [":".join(place), *question.policy.scopes] if isinstance(place, tuple) else []
    objects = [] if obj is None else [f"{resource_of(question.key)}:{obj}", *question.policy.scopes]

    def met(domain: str | None, objects: str | None) -> bool:
        grant = Assignment("", "", domain=domain, objects=objects)
        return question.applies(grant, uncertain) == YES

    return Limits(
        frozenset(limit for limit in domains if met(limit, None)),
        frozenset(limit for limit in objects if met(None, limit)),
    )


def people_allowed(state: PolicyState, key: str, domain: str | None, obj: str | None) -> set[str]:
    """The same people as ``who_can``; ``state`` may be of the past."""
    policy = state.policy
    validate_check(key, obj)
    place = parse_domain(policy, key, domain)
    if place is None and policy.domain_resource_of(key):
        return set()
    disabled = {f"role:{name}" for name, role in policy.roles.items() if not role.enabled}
    matching = rules_matching(state, key) if key in policy.permissions else []
    rules = [rule for rule in matching if rule.holder not in disabled]
    superusers = {f"role:{role}" for role in policy.superuser_roles}

    def reached(limits: Limits, effect: str) -> set[str]:
        reach = Reach(state, limited=False, met=limits)
        holders = {rule.holder for rule in rules if rule.effect == effect and reach.counts(rule)}
        holders |= superusers if effect == "allow" else set()
        return reach.people(holders) if holders else set()

    # An allow whose limits are met for everyone decides, unless a deny also reaches the person.
    # The engine is asked about everyone else whom an allow might reach.
    for_all, for_some = (
        kind(policy, NOBODY, key, state.now(), place, obj) for kind in (Question, _Named)
    )
    narrow, wide = _limits_met(for_all, "allow"), _limits_met(for_some, "allow")
    sure = reached(narrow, "allow")
    possible = sure if wide == narrow else reached(wide, "allow")
    if denied := reached(_limits_met(for_some, "deny"), "deny"):
        sure = sure - denied
    # The tables hold the present, so they say nothing about someone who has changed since.
    changed = changed_since(state)
    doubtful = changed if possible is sure else (possible - sure) | changed
    if not doubtful:
        return sure
    return (sure - changed) | {
        user
        for user, holdings in state.reader.many_holdings(doubtful).items()
        if state.question(user_subject(policy, user, holdings), key, domain, obj).answer()[0]
    }
