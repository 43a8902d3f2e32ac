"""One check: a subject, a key, a moment, and perhaps a domain and an object."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from rbac_admin.engine.check_arguments import ANY, MISSING, Domain, Marker, field_of, is_among
from rbac_admin.engine.domains import Domains
from rbac_admin.engine.formula import NAMES_AN_OBJECT, NO, YES, In, Truth, all_of, any_of, within
from rbac_admin.engine.keys import MAX_LENGTH, patterns_covering, resource_of
from rbac_admin.engine.limits import ids_of
from rbac_admin.engine.policy import Policy, RulesByPattern, Tests
from rbac_admin.engine.records import Assignment, Condition, Grant, Rule, has_expired
from rbac_admin.engine.resolver import NO_VERDICT, Answer, Reason, Resolver, Verdict
from rbac_admin.engine.subject import Subject


class Question(Resolver):
    def __init__(
        self,
        policy: Policy,
        subject: Subject,
        key: str,
        now: datetime,
        domain: Domain | Domains | Marker | None = None,
        obj: object = None,
    ) -> None:
        super().__init__(policy)
        self.subject = subject
        self.key = key
        self.now = now
        self.domain = domain
        self.obj = obj
        self._patterns = patterns_covering(key) if len(key) <= MAX_LENGTH else ()
        # Both are filled in while answering. They tell how long the answer stays true, and
        # whether another domain or object could change it.
        self.next_expiry: datetime | None = None
        self.met_a_limit = False

    def answer(self) -> Answer:
        """The order of a decision. Neither the domain nor the object may be ``ANY``."""
        if refusal := self.refusal():
            return False, refusal
        return self.steps(self.subject).answer(self.key in self.policy.permissions)

    def truth(self, *, assume_known: bool = False) -> Truth:
        """The answer as a formula over whichever of the domain and the object is ``ANY``."""
        if self.refusal():
            return NO
        steps = self.steps(self.subject)
        if assume_known or self.key in self.policy.permissions:
            return steps.superuser | steps.by_rules()
        return steps.superuser

    def overall_answer(self, possible: bool) -> Answer:
        """``answer``, summed up over ``ANY``. ``possible`` is whether ``truth`` can hold."""
        if refusal := self.refusal():
            return False, refusal
        steps = self.steps(self.subject)
        if steps.superuser == YES:
            return True, "superuser"
        if YES in (steps.override_allows, steps.override_denies):
            return possible, "override"
        if possible:
            return True, "granted"
        return False, "denied" if steps.denied == YES else "no_rule"

    def refusal(self) -> Reason | None:
        """The steps that deny before any grant is looked at."""
        if not self.subject.enabled:
            return "user_disabled"
        if isinstance(self.domain, Domains):
            return self.domain.refusal
        if self.domain is None and self.policy.domain_resource_of(self.key):
            return "domain_required"
        return None

    def matching(self, rules: RulesByPattern) -> list[Rule]:
        return [rule for pattern in self._patterns if pattern in rules for rule in rules[pattern]]

    def weigh_rules(self, rules: RulesByPattern) -> Verdict:
        matching = self.matching(rules)
        if not matching:
            return NO_VERDICT
        return (
            any_of([self.applies(rule, False) for rule in matching if rule.effect == "allow"]),
            any_of([self.applies(rule, True) for rule in matching if rule.effect == "deny"]),
        )

    def weigh_assignment(self, assignment: Assignment) -> Verdict:
        if not assignment.active:
            return NO_VERDICT
        return self._own_limits(assignment, False), self._own_limits(assignment, True)

    def weigh_tenants(self, tenants: Iterable[str]) -> Verdict:
        return self.is_inside(tenants, False), self.is_inside(tenants, True)

    def is_inside(self, tenants: Iterable[str], if_uncertain: bool) -> Truth:
        return all_of(self.meets(tenant, "domain", if_uncertain) for tenant in tenants)

    def applies(self, grant: Grant, if_uncertain: bool) -> Truth:
        """Whether the grant's limits are met. An uncertain limit counts for denies only."""
        truth = self._own_limits(grant, if_uncertain)
        if grant.domain and truth != NO and (tenants := self.policy.tenants_of(grant)):
            truth &= self.is_inside(tenants, if_uncertain)
        return truth

    def _own_limits(self, grant: Grant, if_uncertain: bool) -> Truth:
        if grant.expires:
            if has_expired(grant, self.now):
                return NO
            self.next_expiry = min(grant.expires, self.next_expiry or grant.expires)
        truth: Truth = YES
        if grant.domain:
            truth &= self.meets(grant.domain, "domain", if_uncertain)
        if grant.objects:
            truth &= self.meets(grant.objects, "object", if_uncertain)
        return truth

    def meets(self, limit: str, of: Literal["domain", "object"], if_uncertain: bool) -> Truth:
        """Whether the check's domain, or its object, is one that the limit names."""
        self.met_a_limit = True
        if (self.domain if of == "domain" else self.obj) is None:
            return NO
        return self.meets_any(self.policy.conditions(limit), of, if_uncertain)

    def meets_any(
        self, conditions: list[Tests], of: Literal["domain", "object"], if_uncertain: bool
    ) -> Truth:
        test = self._domain_test if of == "domain" else self._object_test
        matches = []
        for tests in conditions:
            if of == "domain" and tests[0][0].resource in self.policy.nesting.resources:
                matches.append(self.nested_test(tests, if_uncertain))
                continue
            truth: Truth = YES
            for condition, listed in tests:
                values = self.values_for(condition.relation) if condition.relation else listed
                truth &= test(condition, values, if_uncertain)
            matches.append(truth)
        return any_of(matches)

    def values_for(self, relation: str) -> frozenset[str]:
        return self.subject.values_for(relation, self.policy)

    def nested_test(self, tests: Tests, if_uncertain: bool) -> Truth:
        """Whether any one of the check's nested domains passes all the tests."""
        ids = resource, listed, negated, uncertain = ids_of(tests, self.values_for)
        if (uncertain and not if_uncertain) or not (listed or negated):
            return NO
        place = self.domain
        if isinstance(place, Domains):
            if place.matching(ids) or (if_uncertain and resource in place.unknown):
                return YES
            if resource not in place.open:
                if self.obj is not ANY:
                    return NO
                itself = Condition(resource, negated=negated)
                return self._object_test(itself, listed, if_uncertain)
        elif place is not ANY:
            return NO
        if negated:
            return In("besides", resource, listed)
        return within(f"{resource}:{id}" for id in listed)

    def _domain_test(self, condition: Condition, ids: frozenset[str], if_missing: bool) -> Truth:
        same_resource: Truth
        same_id: Truth
        if isinstance(self.domain, tuple):
            same_resource = YES if self.domain[0] == condition.resource else NO
            same_id = YES if is_among(self.domain[1], ids, if_missing != condition.negated) else NO
        else:
            same_resource = In("domain", "resource", frozenset([condition.resource]))
            same_id = In("domain", "id", ids)
        if condition.field == "id":
            return same_resource & (~same_id if condition.negated else same_id)
        return same_resource if if_missing else NO

    def _object_test(self, condition: Condition, values: frozenset[str], if_missing: bool) -> Truth:
        if condition.resource != resource_of(self.key):
            return NO
        if not condition.negated:
            return self._among(condition.field, values, if_missing)
        truth = ~self._among(condition.field, values, not if_missing)
        # With the domain open too, this stands for every check, those with no object as well.
        return truth & NAMES_AN_OBJECT if self.obj is ANY and self.domain is ANY else truth

    def _among(self, field: str, values: frozenset[str], if_missing: bool) -> Truth:
        if self.obj is ANY:
            return In("object", field, values, if_missing) if values or if_missing else NO
        value = field_of(self.obj, field)
        if value is MISSING:
            return YES if if_missing else NO
        return YES if is_among(value, values, if_missing) else NO
