"""The denies that come with a role or a holder, whether or not they decide anything today.

Disabled roles and limited rules count too: a clean-up must stay safe when a role is enabled later.
"""

from datetime import datetime

from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import is_wildcard
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import has_expired
from rbac_admin.engine.subject import Subject


class Denies:
    def __init__(self, policy: Policy, now: datetime) -> None:
        self._policy, self._now = policy, now
        self._of_holder: dict[str, frozenset[str]] = {}
        self._of_role: dict[str, frozenset[str]] = {}
        self._overlaps: dict[tuple[frozenset[str], str], bool] = {}

    def of_role(self, role: str) -> frozenset[str]:
        """The patterns denied by the role, or by a role that it inherits."""
        if role not in self._of_role:
            roles = reachable([role], self._policy.inherits)
            self._of_role[role] = frozenset[str]().union(*(self._own(f"role:{r}") for r in roles))
        return self._of_role[role]

    def outranked_by_overrides(self, subject: Subject) -> frozenset[str]:
        """The patterns that the subject's roles, departments and everyone are denied."""
        given = [a for a in subject.assignments(self._policy) if not has_expired(a, self._now)]
        roles = (self.of_role(assignment.role) for assignment in given)
        return frozenset[str]().union(*roles, *map(self._own, subject.holders))

    def meet(self, denied: frozenset[str], pattern: str) -> bool:
        """Whether some key, now or later, could fall under the pattern and one of the denied."""
        if not denied:
            return False
        if (denied, pattern) not in self._overlaps:
            others = denied if is_wildcard(pattern) else filter(is_wildcard, denied)
            found = pattern in denied or any(_overlap(pattern, other) for other in others)
            self._overlaps[denied, pattern] = found
        return self._overlaps[denied, pattern]

    def _own(self, holder: str) -> frozenset[str]:
        if holder not in self._of_holder:
            self._of_holder[holder] = frozenset(
                rule.pattern
                for rule in self._policy.rules_of(holder)
                if rule.effect == "deny" and not has_expired(rule, self._now)
            )
        return self._of_holder[holder]


def _overlap(one: str, other: str) -> bool:
    """Whether two patterns can match one key. Each half is exact, or a prefix and a star."""
    return all(
        a == b or (a[-1] == "*" and b.startswith(a[:-1])) or (b[-1] == "*" and a.startswith(b[:-1]))
        for a, b in zip(one.split(":"), other.split(":"), strict=True)
    )
