"""What roles give: which of them give a key, and the rule from which each has it."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, NamedTuple

from rbac_admin.engine.formula import NO
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import patterns_covering
from rbac_admin.engine.keysets import KeyResolver, KeySpace, Mode
from rbac_admin.engine.policy import NO_RULES, Policy, RulesByPattern, index_rules
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Role, Rule, in_force
from rbac_admin.engine.resolver import Verdict
from rbac_admin.engine.subject import NOBODY, holder_subject
from rbac_admin.queries.holders import names_of, shared_holders_reached
from rbac_admin.store.state import PolicyState


class Origin(NamedTuple):
    rule: Rule
    # The inherited roles and the group on the way, as holders; empty for the role's own rule.
    path: tuple[str, ...]


class Origins:
    """Answers for checks that name no domain or object; ``limited`` tells what else may apply."""

    def __init__(self, state: PolicyState) -> None:
        self._policy = state.policy
        self._now = state.now()
        self._questions: dict[str, Question] = {}
        self._limited_by_holder: dict[str, list[Rule]] = {}
        self._limited_by_role: dict[str, RulesByPattern] = {}

    def of(self, role: str, key: str, without: Rule | None = None) -> Origin | None:
        """What decides for the role, as if it were enabled and lacked the rule ``without``."""
        question = self._question(key)
        path: list[str] = []
        while (rule := self._own_rule(question, role, without)) is None:
            inherited = self._policy.inherits.get(role, ())
            verdicts = [(other, *question.role_verdict(other)) for other in inherited]
            deciding = [other for other, _allows, denies in verdicts if denies != NO]
            deciding += [other for other, allows, _denies in verdicts if allows != NO]
            if not deciding:
                return None
            role = deciding[0]
            path.append(f"role:{role}")
        return Origin(rule, (*path, rule.holder) if rule.holder != f"role:{role}" else tuple(path))

    def limited(self, role: str, key: str) -> list[Rule]:
        """The role's rules in force, inherited ones too, that hold for some domains or objects."""
        if role not in self._limited_by_role:
            self._limited_by_role[role] = index_rules(
                rule for holder in self._holders_behind(role) for rule in self._limited(holder)
            )
        rules = self._limited_by_role[role]
        return [rule for p in patterns_covering(key) for rule in rules.get(p, ())] if rules else []

    def _holders_behind(self, role: str) -> Iterable[str]:
        policy = self._policy
        enabled = {
            name: [other for other in policy.inherits.get(name, ()) if policy.roles[other].enabled]
            for name in reachable([role], policy.inherits)
        }
        return (f"role:{name}" for name in reachable([role], enabled))

    def _limited(self, holder: str) -> list[Rule]:
        if holder not in self._limited_by_holder:
            self._limited_by_holder[holder] = [
                rule
                for rule in self._policy.rules_of(holder)
                if (rule.domain or rule.objects) and in_force(rule, self._now)
            ]
        return self._limited_by_holder[holder]

    def _question(self, key: str) -> Question:
        if key not in self._questions:
            self._questions[key] = Question(self._policy, NOBODY, key, self._now)
        return self._questions[key]

    def _own_rule(self, question: Question, role: str, without: Rule | None) -> Rule | None:
        rules = [
            rule
            for holder in self._policy.rule_holders_of(role)
            for rule in question.matching(self._policy.rules.get(holder, NO_RULES))
            if rule != without and question.applies(rule, False) != NO
        ]
        return min(rules, key=lambda r: (r.effect != "deny", bool(r.expires)), default=None)


class _OneKey(KeyResolver):
    """Looks one key up in each holder's rules, where its base would read them all."""

    def __init__(self, policy: Policy, key: str, now: datetime) -> None:
        super().__init__(policy, KeySpace([key]), now, "at_most")
        self._patterns = patterns_covering(key)

    def _weigh(self, rules: RulesByPattern, *, shared: bool) -> Verdict:
        return super()._weigh({p: rules[p] for p in self._patterns if p in rules}, shared=False)


def roles_giving(state: PolicyState, key: str, rules: Iterable[Rule]) -> set[str]:
    """The enabled roles that give the key, if only in some domain or for some objects.

    ``rules`` are those that match the key.
    """
    policy = state.policy
    holders = {rule.holder for rule in rules if rule.effect == "allow"}
    candidates = names_of("role", shared_holders_reached(policy, holders))
    resolver = _OneKey(policy, key, state.now())
    giving = {
        role for role in candidates if resolver.allowed(holder_subject(policy, f"role:{role}"))
    }
    return giving | policy.superuser_roles


class RoleKeys(NamedTuple):
    """What one role says, as masks of keys."""

    allowed: int
    denied: int
    # Allowed in some domains or for some objects, and not in others.
    limited: int


def keys_of_roles(state: PolicyState, space: KeySpace, roles: list[Role]) -> list[RoleKeys]:
    """For each of the roles, what it allows, denies, and allows within limits."""
    modes: tuple[Mode, ...] = ("at_most", "at_least")
    resolvers = [KeyResolver(state.policy, space, state.now(), mode) for mode in modes]
    columns = []
    for role in roles:
        verdicts: list[Any] = [resolver.role_verdict(role.name) for resolver in resolvers]
        at_most, at_least = (allows & ~denies for allows, denies in verdicts)
        if role.name in state.policy.superuser_roles:
            at_most = at_least = space.everything
        columns.append(RoleKeys(at_least, verdicts[0][1] & ~at_most, at_most & ~at_least))
    return columns
