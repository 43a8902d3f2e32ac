"""The ownerships, and the eligibilities that need no approval, that a change hands to someone."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.sentences import describe_target, some_of
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import SIGNED_IN, holder_name
from rbac_admin.engine.records import (
    DelegationRecord,
    Eligibility,
    Ownership,
    Permission,
    Role,
    Rule,
    Scope,
    has_expired,
)
from rbac_admin.engine.subject import Subject, holder_subject, user_subject
from rbac_admin.owners import ownership
from rbac_admin.owners.delegations import Delegation, is_access, is_within, lasts_as_long
from rbac_admin.queries.holders import users_reached
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _

# A holder, with its subject before and after.
Sides = tuple[str, Subject, Subject]


def may_hand_over(comparison: Comparison) -> bool:
    bearing = any(type(delta.record) not in (Rule, Permission) for delta in comparison.deltas)
    return bearing and comparison.after.delegations.in_use


def users_affected(comparison: Comparison) -> list[Sides]:
    before, after = comparison.before.policy, comparison.after.policy
    return [
        (f"user:{user}", user_subject(before, user, old), user_subject(after, user, new))
        for user, (old, new) in sorted(comparison.holdings.items())
    ]


def everyone_affected(comparison: Comparison) -> list[Sides]:
    """``users_affected``, plus those who gain only because a delegation or its role is edited.

    If that is everyone, ``signed-in`` stands for them.
    """
    before, after = comparison.before, comparison.after
    saved = [delta.after for delta in comparison.deltas]
    records = [*(r for r in saved if isinstance(r, DelegationRecord)), *_freed(comparison)]
    scopes = [record.name for record in saved if isinstance(record, Scope)]
    records += after.reader.find(Ownership, "domain", scopes)
    records += after.reader.find(Eligibility, "domain", scopes)
    named = {record.holder for record in records}
    given = (assignment.role for assignment in after.policy.assignments.get(SIGNED_IN, ()))
    general = {SIGNED_IN, *(f"role:{role}" for role in reachable(given, after.policy.inherits))}
    users = (users_reached(after, named - general) or set()) - comparison.holdings.keys()
    found = [
        (f"user:{id}", user_subject(before.policy, id, held), user_subject(after.policy, id, held))
        for id, held in after.reader.many_holdings(users).items()
    ]
    anyone = holder_subject(after.policy, SIGNED_IN)
    return [*users_affected(comparison), *found, (SIGNED_IN, anyone, anyone)]


def _freed(comparison: Comparison) -> list[Eligibility]:
    """The eligibilities whose role stops needing approval."""
    roles = [
        new.name
        for old, new in ((delta.before, delta.after) for delta in comparison.deltas)
        if isinstance(old, Role) and isinstance(new, Role) and old.approvals and not new.approvals
    ]
    return comparison.after.reader.find(Eligibility, "role", roles)


def gains(
    comparison: Comparison, holders: list[Sides], renamed: Mapping[str, str], *, hidden: bool
) -> Iterator[tuple[str, Delegation]]:
    """Each holder with each delegation that goes beyond those they had."""
    before, after = comparison.before, comparison.after
    ownership.preload(after, (new for _holder, _old, new in holders))
    having = [
        (holder, old, delegations)
        for holder, old, new in holders
        if (delegations := ownership.as_access(after, new, hidden=hidden))
    ]
    ownership.preload(before, (old for _holder, old, _delegations in having))
    for holder, old, delegations in having:
        had = under_new_names(ownership.as_access(before, old, hidden=hidden), renamed)
        yield from ((holder, m) for m in delegations if not is_within(after, m, had))


def under_new_names(
    delegations: Iterable[Delegation], renamed: Mapping[str, str]
) -> list[Delegation]:
    """Delegations from before a change that renames roles. ``renamed`` is from new to old."""
    new_names = {old: new for new, old in renamed.items()}
    found = []
    for delegation in delegations:
        record, name = delegation.record, f"role:{delegation.role}"
        if delegation.role and name in new_names:
            record = replace(record, role=holder_name(new_names[name]))
        elif delegation.role and name in renamed:
            continue  # Its role is gone, and another has taken the name.
        behind = frozenset(new_names.get(switch, switch) for switch in delegation.behind)
        found.append(delegation._replace(record=record, behind=behind))
    return found


def describe_power(record: DelegationRecord) -> str:
    """A noun phrase such as "the ownership of role clerk", without the holder or the domain."""
    what = describe_target(record.related)
    if isinstance(record, Ownership) and record.tenant:
        return _("the administration of %(what)s", what=what)
    if isinstance(record, Ownership):
        return _("the ownership of %(what)s", what=what)
    return _("the right to take %(what)s without approval", what=what)


class Handover:
    """Some holders come to own a role or a system, or may take a role without approval.

    ``str()`` says so in a sentence.
    """

    def __init__(
        self, state: PolicyState, record: DelegationRecord, holders: Iterable[str]
    ) -> None:
        self._state = state
        self._record = record
        #: As in the policy file, such as ``user:ann``, sorted.
        self.holders = tuple(sorted(holders))
        #: The names of the roles that they may give or take, sorted.
        domains = frozenset(filter(None, [record.domain]))
        self.roles = tuple(Delegation(record, None, domains, None).roles(state.policy))

    @cached_property
    def permissions(self) -> tuple[str, ...]:
        """The keys that those roles can give."""
        subjects = (holder_subject(self._state.policy, f"role:{role}") for role in self.roles)
        return tuple(sorted({key for one in subjects for key in self._state.possible_keys(one)}))

    @cached_property
    def onward(self) -> tuple[str, ...]:
        """In words, what those roles themselves own or may take, which goes with them."""
        policy, now = self._state.policy, self._state.now()
        holders = [f"role:{role}" for role in reachable(self.roles, policy.inherits)]
        records = (r for r in self._state.delegations.of(holders) if not has_expired(r, now))
        return tuple(sorted({describe_power(r) for r in records if is_access(policy, r)}))

    def __str__(self) -> str:
        included = [*self.onward, *self.permissions]
        if not self._state.policy.superuser_roles.isdisjoint(self.roles):
            included = [_("a superuser's rights")]
        elif getattr(self._record, "tenant", False):
            included = [_("its own roles and teams")]
        return _(
            "This hands %(power)s to %(holders)s, and with it: %(included)s.",
            power=describe_power(self._record),
            holders=some_of([describe_target(holder) for holder in self.holders]),
            included=some_of(included) or _("nothing"),
        )


def handovers(comparison: Comparison, renamed: Mapping[str, str]) -> list[Handover]:
    """The change's handovers: records that it saves, and existing ones that reach new people."""
    if not may_hand_over(comparison):
        return []
    after = comparison.after.policy
    stated = [
        record
        for delta in comparison.deltas
        if isinstance(record := delta.after, DelegationRecord)
        and is_access(after, record)
        and not has_expired(record, comparison.now)
        and renamed.keys().isdisjoint([record.holder, record.related, f"scope:{record.domain}"])
        and not (
            isinstance(old := delta.before, DelegationRecord)
            and lasts_as_long(old.expires, record.expires)
        )
    ]
    stated += _freed(comparison)
    found = [(record.holder, record) for record in stated]
    told = set(stated)
    for holder, delegation in gains(comparison, users_affected(comparison), renamed, hidden=False):
        found += [] if delegation.record in told else [(holder, delegation.record)]
    alike: dict[tuple[str, str], tuple[DelegationRecord, set[str]]] = {}
    for holder, record in found:
        alike.setdefault((record.related, record.KIND), (record, set()))[1].add(holder)
    return [Handover(comparison.after, *alike[key]) for key in sorted(alike)]
