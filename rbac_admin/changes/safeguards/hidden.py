"""Who gains what, counting all that each person has or could switch on. Every guard asks here.

Say Dan disables the role staff, which he holds, and then makes it a superuser role. Nobody gains
anything until a superuser enables it again. So a person is compared before and after as they are,
and also with each spare assignment (see ``owners/reach.py``), with their disabled roles enabled,
with their account enabled, and with the denies that cover them lifted.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.engine.compare import Judge, Side, future_keys
from rbac_admin.engine.formula import YES
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import holder_name, split_holder
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Delta, Department, Group, Record, Role
from rbac_admin.engine.subject import Subject, holder_subject, unmasked
from rbac_admin.owners import ownership, reach
from rbac_admin.owners.delegations import Lookup
from rbac_admin.queries.holders import has_a_say, names_of
from rbac_admin.store.state import PolicyState

_HOLDER_TYPES: dict[str, type[Record]] = {
    "role": Role,
    "group": Group,
    "department": Department,
    "leaders": Department,
}


class Pair(NamedTuple):
    """One holder, before and after a change."""

    holder: str
    before: Subject
    after: Subject
    # A removed user is not merely switched off: adding the id again is a change of its own.
    removed: bool = False


class Gain(NamedTuple):
    """Somewhere, at some time, ``side`` is allowed the key and none of ``earlier`` is."""

    holder: str
    key: str
    side: Side
    earlier: tuple[Side, ...]


class _Supposition(NamedTuple):
    # Disabled roles to enable, by their names after the change.
    roles: frozenset[str] = frozenset()
    # Whether to leave out the switched-off assignments that the change does not touch. Switched
    # on, they could give the same as a new hidden grant, which would then look like no gain.
    without_dormant: bool = False


def affected(comparison: Comparison, renamed: Mapping[str, str]) -> list[Pair]:
    """Everyone whose access the change could alter, as they are and then with each spare."""
    after, roles = comparison.after, comparison.roles_with_a_say
    free = after.reader.find(Role, "approvals", [0]) if after.policy.tenants else []
    if takers := reach.possible_takers(after, roles.union(r.name for r in free if r.domain)):
        edited = names_of("role", comparison.shared_holders)
        comparison = comparison.including(reach.possible_takers(after, edited), takers)
    pairs = list(_holders(comparison, renamed))
    spares = list(_switched_on(comparison.before.policy, after.policy, pairs, roles))
    return [*pairs, *spares, *(taking(after, pairs, renamed, roles) if takers else ())]


def with_each_spare(
    before: Policy,
    after: PolicyState,
    pair: Pair,
    renamed: Mapping[str, str],
    lookup: Lookup | None = None,
) -> list[Pair]:
    """One person as they are, and then with each spare."""
    spares = _switched_on(before, after.policy, [pair], after.policy.roles)
    return [pair, *spares, *taking(after, [pair], renamed, after.policy.roles, lookup)]


def taking(
    after: PolicyState,
    pairs: list[Pair],
    renamed: Mapping[str, str],
    roles: Collection[str],
    lookup: Lookup | None = None,
) -> Iterator[Pair]:
    """Each pair with each of the roles that it may take. One at a time, as one may hide another.

    Both sides get the role: coming to be able to take it is a handover, which is judged apart.
    """
    ownership.preload(after, (pair.after for pair in pairs))
    for pair in pairs:
        by_role: dict[str, list[Assignment]] = {}  # One for each domain.
        for spare in reach.takeable(after, pair.after, lookup):
            by_role.setdefault(spare.role, []).append(spare)
        for role, spares in by_role.items():
            if has_a_say(role, roles):
                old_name = holder_name(renamed.get(f"role:{role}", f"role:{role}"))
                yield _with_spares(pair, [replace(a, role=old_name) for a in spares], spares)


def judge_of(comparison: Comparison, subjects: Iterable[Subject], since: datetime) -> Judge:
    """A judge of the keys, present and future, that the change bears on."""
    before, after = comparison.before.policy, comparison.after.policy
    keys = comparison.catalogue_keys()
    future = [key for key in future_keys([before, after], subjects) if comparison.concerns(key)]
    # A removed key may come back, and the denies that went with it would not.
    future += (key for key in keys if key not in after.permissions)
    return Judge(keys, future, since)


def subjects_of(pairs: Iterable[Pair]) -> list[Subject]:
    return [side for pair in pairs for side in (pair.before, pair.after)]


def gains(
    judge: Judge,
    policies: tuple[Policy, Policy],
    pairs: Iterable[Pair],
    renamed: Mapping[str, str],
    roles: Collection[str] | None = None,
    keys: int = YES,
) -> Iterator[Gain]:
    """Each gain among ``keys``, real ones first. Only ``roles`` are tried enabled, if given."""
    for before, after, views in _uncovered(*policies, pairs, renamed, roles):
        most, least = judge.bound(after, "at_most"), judge.bound(before, "at_least")
        for holder, old, new, _removed in views:
            if not (doubtful := most.allowed(new) & keys) or not doubtful & ~least.allowed(old):
                continue
            # Nobody has to take a spare, so what its denies held back was theirs already.
            had = [old, *filter(None, [reach.without_spares(old)])]
            for subject in had:
                doubtful &= ~least.allowed(subject)
            side, earlier = Side(after, new), tuple(Side(before, subject) for subject in had)
            for key in judge.space.keys(doubtful):
                if judge.exceeds(side, key, *earlier):
                    yield Gain(holder, key, side, earlier)


def could_use(judge: Judge, policy: Policy, subject: Subject, key: str) -> bool:
    """Whether the subject is ever allowed the key, with whatever hides it out of the way."""
    choices = {
        frozenset[str](),
        *_ways_to_enable(policy, subject.assignments(policy), _disabled(policy)),
    }
    sides = (Side(_with_enabled(policy, roles), unmasked(subject)) for roles in choices)
    return any(judge.exceeds(side, key) for side in sides)


def _holders(comparison: Comparison, renamed: Mapping[str, str]) -> Iterator[Pair]:
    """Real users, then an imagined one for each shared holder: a role may be given out later."""
    before, after = comparison.before.policy, comparison.after.policy
    for cohort in comparison.cohorts:
        records = (comparison.holdings[user][1].user for user in cohort.users)
        removed = all(record is None or record.deleted for record in records)
        yield Pair(f"user:{cohort.users[0]}", cohort.before, cohort.after, removed)
    for holder in sorted(comparison.shared_holders):
        kind, name = split_holder(holder)
        record_type = _HOLDER_TYPES.get(kind)
        if record_type and name not in after.named(record_type):
            continue
        old, new = (
            holder_subject(before, renamed.get(holder, holder)),
            holder_subject(after, holder),
        )
        if record_type is Department and name not in before.departments:
            # A new department gives nothing by sharing what those above it had already.
            old = new
        yield Pair(holder, old, new)


def _switched_on(
    before: Policy, after: Policy, pairs: list[Pair], roles: Collection[str]
) -> Iterator[Pair]:
    """Each pair with each of its switched-off assignments of the roles, one at a time."""
    for pair in pairs:
        if new := reach.switched_off(after, pair.after):
            old = reach.switched_off(before, pair.before)
            # One that was not there before may be one of these, renamed or edited.
            edited = [spare for spare in old if spare not in new]
            for spare in new:
                if has_a_say(spare.role, roles):
                    yield _with_spares(pair, [spare] if spare in old else edited, [spare])


def _with_spares(pair: Pair, old: list[Assignment], new: list[Assignment]) -> Pair:
    before, after = reach.with_spares(pair.before, old), reach.with_spares(pair.after, new)
    return pair._replace(before=before, after=after)


def _uncovered(
    before: Policy,
    after: Policy,
    pairs: Iterable[Pair],
    renamed: Mapping[str, str],
    among: Collection[str] | None,
) -> Iterator[tuple[Policy, Policy, Iterator[Pair]]]:
    """Policies before and after, with the holders to compare in them. The real ones come first."""
    old_names = {
        holder_name(new): holder_name(old)
        for new, old in renamed.items()
        if new.startswith("role:")
    }
    new_names = {old: new for new, old in old_names.items()}
    disabled = [_disabled(policy, among) for policy in (before, after)]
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
            _with_enabled(before, [old_names.get(role, role) for role in roles]),
            _with_enabled(after, roles),
        ]
        if without_dormant:
            holders = {h for pair in concerned for h in (*pair.before.holders, *pair.after.holders)}
            shared = [[a for h in holders for a in p.assignments.get(h, ())] for p in policies]
            gone = [Delta(assignment, None) for assignment in _dormant(*shared)]
            policies = [policy.with_deltas(gone) for policy in policies]
            concerned = list(map(_without_dormant, concerned))
        yield policies[0], policies[1], (view for pair in concerned for view in _views(pair))


def _with_enabled(policy: Policy, roles: Iterable[str]) -> Policy:
    """The policy with those of the roles enabled that are disabled in it."""
    records = [policy.roles[role] for role in roles if _is_disabled(policy, role)]
    return policy.with_deltas(Delta(role, replace(role, enabled=True)) for role in records)


def _disabled(policy: Policy, among: Collection[str] | None = None) -> set[str]:
    """The global roles that are disabled. Only ``among`` are looked at, if given."""
    return {
        name for name in (policy.roles if among is None else among) if _is_disabled(policy, name)
    }


def _is_disabled(policy: Policy, role: str) -> bool:
    return role in policy.roles and not policy.roles[role].enabled


def _ways_to_enable(
    policy: Policy, assignments: Iterable[Assignment], disabled: set[str]
) -> Iterator[frozenset[str]]:
    """Each disabled role within reach: alone, with those on the way to it, and with all others.

    All at once is not enough, since one of them may deny what another allows.
    """
    if not (disabled or policy.tenants):
        return
    reached = {
        role
        for role in reachable((a.role for a in assignments), policy.inherits)
        if has_a_say(role, disabled) and _is_disabled(policy, role)
    }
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
