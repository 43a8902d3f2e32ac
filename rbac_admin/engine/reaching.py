"""The grants that reach one subject, whatever the key."""

from datetime import datetime

from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Grant, in_force
from rbac_admin.engine.subject import Subject


def grants_reaching(policy: Policy, subject: Subject, now: datetime) -> list[Grant]:
    """The assignments that are in force, and the rules in force of every holder behind them."""
    if not subject.enabled:
        return []
    given = [one for one in subject.assignments(policy) if in_force(one, now)]
    roles = {role for own in {one.role for one in given} for role in policy.enabled_within(own)}
    holders = {*subject.holders, *(one for role in roles for one in policy.rule_holders_of(role))}
    rules = [rule for same in subject.overrides.values() for rule in same]
    rules += (rule for holder in holders for rule in policy.rules_of(holder))
    return [*given, *(rule for rule in rules if in_force(rule, now))]


def next_expiry(grants: list[Grant]) -> datetime | None:
    return min((grant.expires for grant in grants if grant.expires), default=None)
