"""The escalation guard's part for ownerships, and for eligibilities that need no approval.

Whoever owns a role can give all of it to an accomplice, so these count as access. Without
``escalate:rbac``, an actor may not add one, loosen a role's terms, or extend to anyone one that the
actor does not lastingly have.
"""

from collections.abc import Iterator, Mapping
from datetime import datetime

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.safeguards import hidden
from rbac_admin.changes.safeguards.hidden import Pair
from rbac_admin.changes.sentences import describe_record, describe_target
from rbac_admin.engine.keys import quoted, split_holder
from rbac_admin.engine.limits import domains_in
from rbac_admin.engine.records import (
    DELEGATIONS,
    DelegationRecord,
    Eligibility,
    Ownership,
    Role,
    Scope,
)
from rbac_admin.engine.subject import Subject
from rbac_admin.owners import handovers, ownership
from rbac_admin.owners.delegations import Delegation, is_access, is_within, lasts_as_long
from rbac_admin.owners.handovers import describe_power
from rbac_admin.store.kinds import kind_of
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import EscalationError
from rbac_admin.support.i18n import _


def guard(
    comparison: Comparison, actor: str, shared: list[Pair], renamed: Mapping[str, str]
) -> None:
    """Check a change by an actor without ``escalate:rbac``.

    ``shared`` are the shared holders affected.
    """
    for _role, refusal in _loosened_roles(comparison, renamed):
        raise refusal
    if not handovers.may_hand_over(comparison):
        return
    for record in _stated(comparison, renamed):
        what = describe_record(record)
        raise EscalationError(_("Stating or widening %(what)s needs escalate:rbac.", what=what))
    before = comparison.before
    lasting = [m for m in ownership.as_access(before, before.subject(actor)) if m.until is None]
    own = handovers.under_new_names(lasting, renamed)
    after, people = comparison.after, [Pair(*one) for one in handovers.users_affected(comparison)]
    if any(c.relation for scope in after.policy.scopes.values() for c in scope.tests):
        # Otherwise a role that they may take owns the same for them as for its imagined holder.
        people += list(hidden.taking(after, people, renamed, after.policy.roles))
    holders = [pair[:3] for pair in (*people, *shared)]
    for holder, delegation in handovers.gains(comparison, holders, renamed, hidden=True):
        if not is_within(after, delegation, own):
            raise _refusal(holder, delegation)


class OwnReach:
    """What an actor could still obtain after their ``escalate:rbac`` ends at ``since``.

    They can take a role that needs no approval, then any that its holders may take, and can give
    their own role any key of a system that they own. That access outlasts the delegation used.
    """

    def __init__(
        self, comparison: Comparison, actor: str, since: datetime, renamed: Mapping[str, str]
    ) -> None:
        self._comparison, self._renamed = comparison, renamed
        before, after = comparison.before, comparison.after
        own = Pair(f"user:{actor}", before.subject(actor), after.subject(actor))
        #: The actor as they are, and then with each role that they could switch on or take.
        self.pairs = hidden.with_each_spare(before.policy, after, own, renamed)
        self._kept = [
            delegation
            for pair in self.pairs
            for delegation in ownership.as_access(after, pair.after, hidden=True)
            if isinstance(delegation.record, Eligibility)
            or delegation.whole_system
            or not lasts_as_long(since, delegation.until)
        ]
        self.systems = {delegation.whole_system for delegation in self._kept} - {None}

    def guard(self) -> None:
        """Refuse to give the actor a lasting delegation, or to loosen the terms of theirs."""
        if not self._kept:
            return
        comparison, renamed = self._comparison, self._renamed
        holders = [pair[:3] for pair in self.pairs]
        for holder, delegation in handovers.gains(comparison, holders, renamed, hidden=True):
            if delegation in self._kept:
                raise _refusal(holder, delegation)
        for role, refusal in _loosened_roles(comparison, renamed):
            if any(delegation.has_role(role) for delegation in self._kept):
                raise refusal


def has_owners(state: PolicyState, system: str | None) -> bool:
    """Whether the system has owners. Expired ones count, since they may be renewed unexamined."""
    return bool(
        system and state.delegations.in_use and state.reader.find(Ownership, "system", [system])
    )


def power_above(state: PolicyState, user: Subject, actor: Subject, since: datetime) -> str | None:
    """What the user owns from ``since`` on, switched off or not, and the actor does not."""
    theirs = _outlasting(ownership.as_access(state, user, hidden=True), since)
    own = ownership.as_access(state, actor) if theirs else []
    above = (m for m in theirs if not is_within(state, m, own))
    return next((describe_power(delegation.record) for delegation in above), None)


def _outlasting(delegations: list[Delegation], moment: datetime) -> list[Delegation]:
    return [delegation for delegation in delegations if not lasts_as_long(moment, delegation.until)]


def _old_name(renamed: Mapping[str, str], kind: str, name: str) -> str:
    """A name from before the change; empty for a new record that reuses a renamed one's name."""
    target = f"{kind}:{name}"
    if target in renamed:
        return split_holder(renamed[target])[1]
    return "" if target in renamed.values() else name


def _loosened_roles(
    comparison: Comparison, renamed: Mapping[str, str]
) -> Iterator[tuple[Role, EscalationError]]:
    before, after = comparison.before.policy, comparison.after
    names = {d.record.target for d in comparison.deltas if type(d.record) is Role}.union(renamed)
    for kind, name in map(split_holder, sorted(names)):
        old, new = before.roles.get(_old_name(renamed, kind, name)), after.policy.roles.get(name)
        if kind != "role" or not old or not new:
            continue
        role = quoted(name)
        if new.approvals < old.approvals:
            message = _("Lowering the approvals of %(role)s needs escalate:rbac.", role=role)
        elif old.longest and (not new.longest or new.longest > old.longest):
            message = _(
                "Raising or dropping the max_duration of %(role)s needs escalate:rbac.", role=role
            )
        elif new.system != old.system and has_owners(after, new.system):
            message = _(
                "Moving %(role)s into a system that has owners hands it to them. That needs "
                "escalate:rbac.",
                role=role,
            )
        else:
            continue
        yield new, EscalationError(message)


def _stated(comparison: Comparison, renamed: Mapping[str, str]) -> Iterator[DelegationRecord]:
    """The delegations that are new, last longer, or name a role or scope that has widened."""
    before, after = comparison.before, comparison.after
    records = [delta.after for delta in comparison.deltas if delta.after]
    # A record can stay as it is while its role or scope is exchanged for another.
    moved = {*renamed, *renamed.values(), *(r.target for r in records if type(r) is Scope)}
    for source in DELEGATIONS:
        for field, named, prefix, _is_list in kind_of(source).references:
            names = [prefix + n for kind, n in map(split_holder, moved) if kind == named.KIND]
            records += after.reader.find(source, field, names)
    earlier = {r: _as_before(r, renamed) for r in records if isinstance(r, DelegationRecord)}
    stored = {r.identity: r for r in before.delegations.of({r.holder for r in earlier.values()})}
    for record, like in earlier.items():
        old = stored.get(like.identity)
        if is_access(after.policy, record) and not (
            old
            and lasts_as_long(old.expires, record.expires)
            and _listed(after, record.domain) <= _listed(before, old.domain)
        ):
            yield record


def _as_before(record: DelegationRecord, renamed: Mapping[str, str]) -> DelegationRecord:
    kind, name = split_holder(record.holder)
    return replace(
        record,
        holder=f"role:{_old_name(renamed, kind, name)}" if kind == "role" else record.holder,
        role=record.role and _old_name(renamed, "role", record.role),
        domain=record.domain and _old_name(renamed, "scope", record.domain),
    )


def _listed(state: PolicyState, domain: str | None) -> set[object]:
    """The domains that a limit lists, and its conditions that depend on the person."""
    if not domain:
        return set()
    conditions = (tuple(tests) for tests in state.policy.conditions(domain))
    personal = (tests for tests in conditions if any(test.relation for test, _ids in tests))
    return {*domains_in(state.policy, domain), *personal}


def _refusal(holder: str, delegation: Delegation) -> EscalationError:
    return EscalationError(
        _(
            "This would give %(key)s to %(holder)s, and you do not hold it yourself without "
            "limits. That needs escalate:rbac.",
            key=describe_power(delegation.record),
            holder=describe_target(holder),
        )
    )
