"""The order of a decision. The first step that answers wins.

1. A user who is disabled, has left or was deleted is denied.
2. If the check names a domain that its object is not inside, or the key's system needs a domain and
   the check has none, it is denied.
3. Someone who holds a superuser role is allowed.
4. A key that is not in the catalogue is denied.
5. The user's own rules decide: any deny, else any allow.
6. The user's roles decide, together with the rules of their departments and of everyone: any
   deny, else any allow.
7. Nothing matched, so it is denied.

Within a role, its own rules and its groups' decide: any deny, else any allow. Only if none matches
do the roles that it inherits decide, in the same way. So a Moderator that allows edit:entry beats
the deny that it inherits from Member; but someone who is assigned both roles is denied. A disabled
role says nothing and passes nothing on. An expired or switched-off grant takes no part. Nor does a
tenant's role, or what a team holds, in a check whose domains lack the tenant.

This module works out steps 3, 5, 6 and 7. A subclass says what one holder's rules and one
assignment are worth, and adds steps 1, 2 and 4: ``Question`` for one key, as an answer or a
formula, and ``KeyResolver`` for all keys at once. ``Compiler`` keeps what this module works out
for each role, so that most checks need not come here.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Literal, NamedTuple

from rbac_admin.engine.formula import NO, YES, Truth, any_of
from rbac_admin.engine.keys import SIGNED_IN
from rbac_admin.engine.policy import Policy, RulesByPattern
from rbac_admin.engine.records import Assignment
from rbac_admin.engine.subject import Subject

Reason = Literal[
    "user_disabled",
    "outside_domain",
    "domain_required",
    "superuser",
    "unknown_permission",
    "override",
    "denied",
    "granted",
    "no_rule",
]
Answer = tuple[bool, Reason]

# (something allows, something denies). Where both hold, the deny wins.
Verdict = tuple[Truth, Truth]
NO_VERDICT: Verdict = (NO, NO)


class Steps(NamedTuple):
    superuser: Truth
    override_allows: Truth
    override_denies: Truth
    granted: Truth
    denied: Truth

    def by_rules(self) -> Truth:
        """Whether the user's own rules allow or, where those are silent, the other holders'."""
        return ~self.override_denies & (self.override_allows | (self.granted & ~self.denied))

    def answer(self, known: bool) -> Answer:
        """Steps 3 to 7, where each truth is a yes or a no. ``known``: the catalogue has the key."""
        if self.superuser:
            return True, "superuser"
        if not known:
            return False, "unknown_permission"
        allowed = self.by_rules() != NO
        if self.override_denies or self.override_allows:
            return allowed, "override"
        return allowed, "granted" if allowed else "denied" if self.denied else "no_rule"


class Resolver(ABC):
    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self._verdicts: dict[str, Verdict] = {}

    @abstractmethod
    def weigh_rules(self, rules: RulesByPattern) -> Verdict:
        """What one holder's rules say."""

    @abstractmethod
    def weigh_assignment(self, assignment: Assignment) -> Verdict:
        """Whether the assignment counts for allows, and for denies."""

    def weigh_tenants(self, tenants: Iterable[str]) -> Verdict:
        """Whether the check is inside all of these. Such a grant has a domain, so is limited."""
        return YES, YES

    def take_over(self, other: "Resolver", but_for: Iterable[str]) -> None:
        """Start from another's verdicts, except on these roles."""
        self._verdicts = other._verdicts.copy()
        for role in but_for:
            self._verdicts.pop(role, None)

    def holder_verdict(self, holder: str) -> Verdict:
        rules = self.policy.rules.get(holder)
        return self.weigh_rules(rules) if rules else NO_VERDICT

    def own_verdict(self, role: str) -> Verdict:
        """What the role's own rules and those of its groups say."""
        allows, denies = self.holder_verdict(f"role:{role}")
        for group in self.policy.groups_of.get(role, ()):
            allows |= self.holder_verdict(f"group:{group}")[0]
        return allows, denies

    def role_verdict(self, role: str) -> Verdict:
        if role in self._verdicts:
            return self._verdicts[role]
        verdicts, roles, inherits = self._verdicts, self.policy.roles, self.policy.inherits
        pending = [role]
        while pending:
            name = pending[-1]
            if name in verdicts:
                pending.pop()
            elif name not in roles or not roles[name].enabled:
                verdicts[name] = NO_VERDICT
            elif waiting := [other for other in inherits.get(name, ()) if other not in verdicts]:
                pending += waiting
            else:
                own_allows, denies = self.own_verdict(name)
                allows = own_allows
                for other in inherits.get(name, ()):
                    inherited_allows, inherited_denies = verdicts[other]
                    allows |= inherited_allows
                    denies |= inherited_denies & ~own_allows
                verdicts[name] = allows, denies
        return verdicts[role]

    def weigh_roles(self, subject: Subject) -> list[tuple[str, Truth, Truth]]:
        """Each of the subject's roles, and whether it counts for allows and for denies."""
        # Role by role, so that a thousand shares of one make one list of domains.
        by_role: dict[tuple[str, tuple[str, ...]], list[Verdict]] = {}
        for assignment in subject.assignments(self.policy):
            if (counts := self.weigh_assignment(assignment)) != NO_VERDICT:
                tenants = self.policy.tenants_of(assignment) if self.policy.tenants else ()
                by_role.setdefault((assignment.role, tenants), []).append(counts)
        weighed = []
        for (role, tenants), each in by_role.items():
            for_allows, for_denies = map(any_of, zip(*each, strict=True)) if each[1:] else each[0]
            if tenants:
                surely, perhaps = self.weigh_tenants(tenants)
                for_allows, for_denies = for_allows & surely, for_denies & perhaps
            weighed.append((role, for_allows, for_denies))
        return weighed

    def steps(self, subject: Subject) -> Steps:
        superuser: Truth = NO
        granted: Truth = NO
        denied: Truth = NO
        for role, for_allows, for_denies in self.weigh_roles(subject):
            if role in self.policy.superuser_roles:
                superuser |= for_allows
            allows, denies = self.role_verdict(role)
            if subject.is_unmasked:
                allows, denies = allows & ~denies, NO
            granted |= for_allows & allows
            denied |= for_denies & denies
        for holder in subject.holders:
            allows, denies = self.holder_verdict(holder)
            granted |= allows
            if not subject.is_unmasked or holder == SIGNED_IN:
                denied |= denies
        allows, denies = self.weigh_rules(subject.overrides) if subject.overrides else NO_VERDICT
        return Steps(superuser, allows, NO if subject.is_unmasked else denies, granted, denied)
