"""Where a role gets a key from: the rule behind its verdict, and the way to that rule."""

from collections.abc import Iterable
from typing import NamedTuple

from rbac_admin.engine.formula import NO
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import patterns_covering
from rbac_admin.engine.policy import NO_RULES, RulesByPattern, index_rules
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Rule
from rbac_admin.engine.subject import NOBODY
from rbac_admin.pages.reach import in_force
from rbac_admin.store.state import PolicyState


class Origin(NamedTuple):
    rule: Rule
    # The inherited roles and the group on the way, as holders; empty for the role's own rule.
    path: tuple[str, ...]


class Origins:
    """Answers for checks that name no domain or object; ``limited`` tells what else may apply."""

    def __init__(self, state: PolicyState) -> None:
        self._policy = state.policy
        self._state = state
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
                if (rule.domain or rule.objects) and in_force(rule, self._state)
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
