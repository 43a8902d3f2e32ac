"""Finding grants that a switch or a deny hides for now, until someone else uncovers them.

Say Dan disables the role staff, which he holds, and then makes it a superuser role. Nobody gains
anything until a superuser enables it again. So the escalation guard also compares before and after
as they would be with such switches on.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import holder_name
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Delta
from rbac_admin.engine.subject import Subject, unmasked


class Pair(NamedTuple):
    """One holder, before and after a change."""

    holder: str
    before: Subject
    after: Subject
    # A removed user is not merely switched off: adding the id again is a change of its own.
    removed: bool = False


class _Supposition(NamedTuple):
    # Disabled roles to enable, by their names after the change.
    roles: frozenset[str] = frozenset()
    # Whether to leave out the switched-off assignments that the change does not touch. Switched
    # on, they could give the same as a new hidden grant, which would then look like no gain.
    without_dormant: bool = False


def uncovered(
    comparison: Comparison, pairs: Iterable[Pair], renamed: Mapping[str, str]
) -> Iterator[tuple[Policy, Policy, Iterator[Pair]]]:
    """Policies before and after, with the holders to compare in them. The real ones come first."""
    before, after = comparison.before.policy, comparison.after.policy
    old_names = {
        holder_name(new): holder_name(old)
        for new, old in renamed.items()
        if new.startswith("role:")
    }
    new_names = {old: new for new, old in old_names.items()}
    disabled = [
        {name for name in comparison.roles_with_a_say if _is_disabled(policy, name)}
        for policy in (before, after)
    ]
    wanted: dict[_Supposition, list[Pair]] = {_Supposition(): []}
    for pair in pairs:
        old, new = pair.before.assignments(before), pair.after.assignments(after)
        choices = {frozenset[str](), *_ways_to_enable(after, new, disabled[1])}
        for roles in _ways_to_enable(before, old, disabled[0]):
            choices.add(frozenset(new_names.get(role, role) for role in roles))
        dormant = any(not assignment.active and assignment in new for assignment in old)
        for roles in sorted(choices, key=sorted):
            for without_dormant in (False, True) if dormant else (False,):
                wanted.setdefault(_Supposition(roles, without_dormant), []).append(pair)
    for (roles, without_dormant), concerned in wanted.items():
        policies = [
            with_enabled(before, [old_names.get(role, role) for role in roles]),
            with_enabled(after, roles),
        ]
        if without_dormant:
            shared = [(a for own in p.assignments.values() for a in own) for p in policies]
            gone = [Delta(assignment, None) for assignment in _dormant(*shared)]
            policies = [policy.with_deltas(gone) for policy in policies]
            concerned = list(map(_without_dormant, concerned))
        yield policies[0], policies[1], (view for pair in concerned for view in _views(pair))


def with_enabled(policy: Policy, roles: Iterable[str]) -> Policy:
    """The policy with those of the roles enabled that are disabled in it."""
    records = [policy.roles[role] for role in roles if _is_disabled(policy, role)]
    return policy.with_deltas(Delta(role, replace(role, enabled=True)) for role in records)


def role_choices(policy: Policy, subject: Subject) -> set[frozenset[str]]:
    """The sets of disabled roles to try enabling for this subject, the empty one among them."""
    disabled = {name for name in policy.roles if _is_disabled(policy, name)}
    return {frozenset(), *_ways_to_enable(policy, subject.assignments(policy), disabled)}


def _is_disabled(policy: Policy, role: str) -> bool:
    return role in policy.roles and not policy.roles[role].enabled


def _ways_to_enable(
    policy: Policy, assignments: Iterable[Assignment], disabled: set[str]
) -> Iterator[frozenset[str]]:
    """Each disabled role within reach: alone, with those on the way to it, and with all others.

    All at once is not enough, since one of them may deny what another allows.
    """
    if not disabled:
        return
    reached = disabled.intersection(reachable((a.role for a in assignments), policy.inherits))
    yield frozenset(reached)
    for role in reached:
        yield frozenset([role])
        yield frozenset(reached.intersection(reachable([role], policy.heirs)))


def _dormant(old: Iterable[Assignment], new: Iterable[Assignment]) -> Collection[Assignment]:
    return {assignment for assignment in old if not assignment.active}.intersection(new)


def _without_dormant(pair: Pair) -> Pair:
    dormant = _dormant(pair.before.own_assignments, pair.after.own_assignments)
    before, after = (
        replace(side, own_assignments=tuple(a for a in side.own_assignments if a not in dormant))
        for side in (pair.before, pair.after)
    )
    return pair._replace(before=before, after=after)


def _views(pair: Pair) -> Iterator[Pair]:
    """The pair as it is; with the user enabled; and with all assignments on, most denies lifted."""
    holder, before, after, removed = pair
    yield pair
    if not after.enabled and not removed:
        yield Pair(holder, replace(before, enabled=True), replace(after, enabled=True))
    yield Pair(holder, unmasked(before), unmasked(after))
