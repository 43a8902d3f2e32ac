"""The users that a change adds, grouped without reading the database.

They held nothing before, so the change itself says all that there is to know about them.
"""

from collections.abc import Hashable
from functools import cache
from typing import Any

from rbac_admin.changes.affected import Cohort, Comparison
from rbac_admin.engine.keys import holder_name
from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Department,
    Holdings,
    Membership,
    Rule,
    User,
)
from rbac_admin.engine.subject import user_subject
from rbac_admin.queries import holders
from rbac_admin.store.reader import NO_HOLDINGS


def split_off(comparison: Comparison) -> tuple[list[Cohort], Comparison]:
    """The cohorts of the added users, and the comparison of everyone else."""
    before, after = comparison.before.policy, comparison.after.policy
    added: dict[str, list[Any]] = {
        delta.after.id: [delta.after]
        for delta in comparison.deltas
        if delta.before is None and type(delta.after) is User
    }
    # A scope that looks at ids or emails can single anyone out.
    if not added or holders.personal_fields(before) or holders.personal_fields(after):
        return [], comparison
    by_department = any(
        condition.relation
        for policy in (before, after)
        for scope in policy.scopes.values()
        for condition in scope.tests
    )
    others: list[Delta] = []
    for delta in comparison.deltas:
        record: Any = delta.after
        kind, own = type(record), None
        if kind is Membership:
            own = added.get(record.user)
        elif (kind is Assignment or kind is Rule) and record.holder.startswith("user:"):
            own = added.get(holder_name(record.holder))
        elif delta.before is None and (kind is User or (kind is Department and not by_department)):
            continue  # Whoever joins a new department does so by a delta of their own.
        if own:
            own.append(record)
        else:
            others.append(delta)

    @cache
    def gives(department: str, leader: bool) -> Hashable:
        """Equal for places that give the same, as most teams of one division do."""
        if by_department:
            return department, leader
        names = [f"department:{above}" for above in after.departments_above(department)]
        names += [f"leaders:{department}"] if leader else []
        return tuple(name for name in names if name in after.rules or name in after.assignments)

    groups: dict[Hashable, list[str]] = {}
    for user, records in added.items():
        equivalence_key: list[Hashable] = []
        for record in records:
            if type(record) is Assignment:
                equivalence_key.append(
                    (record.role, record.active, record.expires, record.domain, record.objects)
                )
            elif type(record) is Membership:
                equivalence_key.append(gives(record.department, record.leader))
            else:
                equivalence_key.append(record.active if type(record) is User else record)
        groups.setdefault(tuple(equivalence_key), []).append(user)
    cohorts = [
        Cohort(
            users,
            user_subject(before, users[0], NO_HOLDINGS),
            user_subject(after, users[0], _holdings(added[users[0]])),
        )
        for users in groups.values()
    ]
    return cohorts, Comparison(comparison.before, comparison.after, others)


def _holdings(records: list[Any]) -> Holdings:
    return Holdings(
        records[0],
        tuple(record for record in records if type(record) is Membership),
        tuple(record for record in records if type(record) is Assignment),
        tuple(record for record in records if type(record) is Rule),
    )
