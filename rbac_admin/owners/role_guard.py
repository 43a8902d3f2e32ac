"""What an owner may change, judged from each record before and after.

An objection names the owner's own limits and nothing from the record, which may be someone else's:
an undo or a removal can reach records that the owner never named.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.references import is_bare_user
from rbac_admin.changes.sentences import some_of
from rbac_admin.engine.keys import quoted, user_of
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Membership,
    Record,
    Role,
)
from rbac_admin.owners import ownership
from rbac_admin.owners.assignment_edits import goes_beyond, lifts_deny, too_long
from rbac_admin.owners.delegations import Delegation
from rbac_admin.owners.own_denies import denied_key
from rbac_admin.owners.system_guard import SystemOwner
from rbac_admin.owners.tenant_guard import TenantAdministrator
from rbac_admin.queries.holders import names_of
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import NotAllowed
from rbac_admin.support.i18n import _


class Owner:
    """An actor with the ownerships that they have before the change."""

    def __init__(self, before: PolicyState, after: PolicyState, actor: str) -> None:
        self._before, self._after, self._actor = before, after, actor
        self.delegations = ownership.owned_by(before, actor)
        self._as_system_owner = SystemOwner(before, after.policy, self.delegations)
        self._in_tenants = TenantAdministrator(
            before, after, actor, self.delegations, self._to_giving
        )
        self._denied: dict[tuple[str, str | None], str | None] = {}

    def objection(
        self,
        deltas: Sequence[Delta],
        approved: Assignment | None = None,
        renamed: Mapping[str, str] | None = None,
        is_undo: bool = False,
    ) -> str | None:
        """Why the owner may not make these edits: the first limit exceeded. None if they may."""
        records = [delta.record for delta in deltas]
        people = {r.target for r in records if isinstance(r, Assignment | Membership)}
        if any(delegation.among for delegation in self.delegations):
            self._before.preload(names_of("user", people))
        deltas = self._in_tenants.without_renames(deltas, renamed or {}, is_undo)
        deltas = [one for one in deltas if not (is_undo and self._in_tenants.may_restore(one))]
        with self._before.remembering():
            self._before.locator.around(*(getattr(record, "domain", None) for record in records))
            found = self._first_objection(deltas, people, approved)
            return found or self._in_tenants.objection_to_moves(deltas)

    def _first_objection(
        self, deltas: Sequence[Delta], people: Collection[str], approved: Assignment | None
    ) -> str | None:
        for delta in deltas:
            if self._in_tenants.judges(delta):
                found = self._in_tenants.objection(delta)
            elif isinstance(delta.record, Assignment):
                found = self._to_assignment(delta, approved)
            elif (
                is_bare_user(delta.record)
                and delta.action != "changed"
                and delta.record.target in people
            ):
                continue
            elif self._in_tenants and not any(m.whole_system for m in self.delegations):
                found = self._in_tenants.outside()
            else:
                found = self._as_system_owner.objection(delta)
            if found:
                return found
        return None

    def objection_to_asking(self, records: Iterable[Record]) -> str | None:
        """Judge each record the owner named, even unchanged, so as not to reveal what exists."""
        return self.objection([Delta(record, record) for record in records])

    def covers(self, assignment: Assignment) -> bool:
        user = user_of(assignment.holder)
        return user is not None and self._beyond_limits(assignment, [user]) is None

    def _role(self, name: str) -> Role | None:
        return self._before.policy.roles.get(name) or self._after.policy.roles.get(name)

    def _beyond_limits(self, assignment: Assignment, people: Collection[str] | None) -> str | None:
        """``people`` are those whom it reaches; None for a holder that is not the owner's."""
        role = self._role(assignment.role)
        mine = [m for m in self.delegations if role and m.has_role(role)]
        if not mine:
            return _("You do not own that role.")
        if people is None and self._in_tenants:
            return _("You give and take a role only for users, and for your own tenant's teams.")
        if people is None:
            return _("An owner gives and takes a role only for users.")
        name = quoted(assignment.role)
        there = [m for m in mine if m.has_domain(self._before, assignment.domain)]
        if not there:
            domains = some_of(sorted({domain for m in mine for domain in m.domains or ()}))
            return _("You own the role %(role)s only in %(domains)s.", role=name, domains=domains)
        for person in map(self._before.subject, people if all(m.among for m in there) else ()):
            if not any(m.has_person(person) for m in there):
                return _outside_departments(self._before.policy, name, there)
        return None

    def _to_assignment(self, delta: Delta, approved: Assignment | None) -> str | None:
        assignment = delta.record
        assert isinstance(assignment, Assignment)
        user = user_of(assignment.holder)
        if found := self._beyond_limits(assignment, None if user is None else [user]):
            return found
        assert user is not None
        if user == self._actor and lifts_deny(self._before, delta):
            return _("An owner cannot lift a deny of their own.")
        is_more = goes_beyond(delta.after, delta.before)
        return self._to_giving(assignment, [user], approved) if is_more else None

    def _to_giving(
        self, assignment: Assignment, people: Collection[str], approved: Assignment | None = None
    ) -> str | None:
        if found := self._beyond_limits(assignment, people):
            return found
        if self._actor in people:
            return _("An owner cannot give a role to themselves.")
        role = self._role(assignment.role)
        assert role is not None
        if role.approvals == 2 and assignment != approved:
            return _(
                "The role %(role)s needs two approvals, so it is given only through a request.",
                role=quoted(role.name),
            )
        return too_long(self._before, role, assignment) or self._denied_there(assignment)

    def _denied_there(self, assignment: Assignment) -> str | None:
        asked = assignment.role, assignment.domain
        if asked not in self._denied:
            self._denied[asked] = denied_key(self._before, self._after, self._actor, *asked)
        return self._denied[asked] and _(
            "You cannot give the role %(role)s in %(domain)s: %(key)s is denied to you there, or "
            "could be on something inside it.",
            role=quoted(assignment.role),
            domain=assignment.domain,
            key=self._denied[asked],
        )


def guard_issuers(comparison: Comparison, issued_by: Collection[str]) -> None:
    """Refuse a gain for whoever issued the owner's credential, since they could be using it."""
    before, after = comparison.before, comparison.after
    for user in issued_by:
        old, new = (set(state.subject(user).holders) for state in (before, after))
        theirs = (d for d in comparison.deltas if d.record.target in {f"user:{user}", *new})
        if new - old or any(
            goes_beyond(delta.after, delta.before) or lifts_deny(before, delta)
            for delta in theirs
            if isinstance(delta.record, Assignment)
        ):
            raise NotAllowed(
                _(
                    "That person set up your sign-in, so another owner has to do this, or another "
                    "administrator has to confirm your sign-in first."
                )
            )


def _outside_departments(policy: Policy, role: str, delegations: Iterable[Delegation]) -> str:
    names = {policy.departments[m.among].name or m.among for m in delegations if m.among}
    return _(
        "You own the role %(role)s only for people in %(departments)s.",
        role=role,
        departments=some_of(sorted(names)),
    )
