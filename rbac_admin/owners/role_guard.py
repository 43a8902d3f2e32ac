"""What an owner may change, judged from each record before and after.

An objection names the owner's own limits and nothing from the record, which may be someone else's:
an undo or a removal can reach records that the owner never named.
"""

from collections.abc import Collection, Iterable, Sequence

from rbac_admin.changes.references import is_bare_user
from rbac_admin.changes.sentences import some_of
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import holder_name, quoted
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Delta, Record, Role, has_expired, owner_of
from rbac_admin.owners import ownership
from rbac_admin.owners.delegations import Delegation, lasts_as_long
from rbac_admin.owners.own_denies import denied_key
from rbac_admin.owners.system_guard import SystemOwner
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import NotAllowed
from rbac_admin.support.i18n import _


class Owner:
    """An actor with the ownerships that they have before the change."""

    def __init__(self, before: PolicyState, after: Policy, actor: str) -> None:
        self._before, self._after, self._actor = before, after, actor
        self.delegations = ownership.owned_by(before, actor)
        self._as_system_owner = SystemOwner(before, after, self.delegations)
        self._denied: dict[tuple[str, str | None], str | None] = {}

    def objection(self, deltas: Sequence[Delta], approved: Assignment | None = None) -> str | None:
        """Why the owner may not make these edits: the first limit exceeded. None if they may."""
        people = {d.record.target for d in deltas if isinstance(d.record, Assignment)}
        if any(delegation.among for delegation in self.delegations):
            self._before.preload(
                holder_name(person) for person in people if person.startswith("user:")
            )
        with self._before.remembering():
            self._before.locator.around(*(getattr(d.record, "domain", None) for d in deltas))
            return self._first_objection(deltas, people, approved)

    def _first_objection(
        self, deltas: Sequence[Delta], people: Collection[str], approved: Assignment | None
    ) -> str | None:
        for delta in deltas:
            if isinstance(delta.record, Assignment):
                found = self._to_assignment(delta, approved)
            elif (
                is_bare_user(delta.record)
                and delta.action != "changed"
                and delta.record.target in people
            ):
                continue
            else:
                found = self._as_system_owner.objection(delta)
            if found:
                return found
        return None

    def objection_to_asking(self, records: Iterable[Record]) -> str | None:
        """Judge each record the owner named, even unchanged, so as not to reveal what exists."""
        return self.objection([Delta(record, record) for record in records])

    def covers(self, assignment: Assignment) -> bool:
        return self._beyond_limits(assignment) is None

    def _role(self, name: str) -> Role | None:
        return self._before.policy.roles.get(name) or self._after.roles.get(name)

    def _beyond_limits(self, assignment: Assignment) -> str | None:
        role = self._role(assignment.role)
        mine = [m for m in self.delegations if role and m.has_role(role.name, role.system)]
        if not mine:
            return _("You do not own that role.")
        if not assignment.holder.startswith("user:"):
            return _("An owner gives and takes a role only for users.")
        name = quoted(assignment.role)
        there = [m for m in mine if m.has_domain(self._before, assignment.domain)]
        if not there:
            domains = some_of(sorted({domain for m in mine for domain in m.domains or ()}))
            return _("You own the role %(role)s only in %(domains)s.", role=name, domains=domains)
        if all(m.among for m in there):
            person = self._before.subject(holder_name(assignment.holder))
            if not any(m.has_person(person) for m in there):
                return _outside_departments(self._before.policy, name, there)
        return None

    def _to_assignment(self, delta: Delta, approved: Assignment | None) -> str | None:
        assignment, old, new = delta.record, delta.before, delta.after
        assert isinstance(assignment, Assignment)
        if found := self._beyond_limits(assignment):
            return found
        role, own = self._role(assignment.role), assignment.holder == f"user:{self._actor}"
        assert role is not None
        if own and goes_beyond(new, old):
            return _("An owner cannot give a role to themselves.")
        if own and lifts_deny(self._before, delta):
            return _("An owner cannot lift a deny of their own.")
        if not goes_beyond(new, old):
            return None
        if role.approvals == 2 and new != approved:
            return _(
                "The role %(role)s needs two approvals, so it is given only through a request.",
                role=quoted(role.name),
            )
        return too_long(self._before, role, assignment) or self._denied_there(assignment)

    def _denied_there(self, assignment: Assignment) -> str | None:
        asked = assignment.role, assignment.domain
        if asked not in self._denied:
            self._denied[asked] = denied_key(self._before, self._actor, *asked)
        return self._denied[asked] and _(
            "You cannot give the role %(role)s in %(domain)s: %(key)s is denied to you there, or "
            "could be on something inside it.",
            role=quoted(assignment.role),
            domain=assignment.domain,
            key=self._denied[asked],
        )


def guard_issuers(state: PolicyState, deltas: Sequence[Delta], issued_by: Collection[str]) -> None:
    """Refuse a gain for whoever issued the owner's credential, since they could be using it."""
    theirs = (d for d in deltas if issued_by and isinstance(d.record, Assignment))
    for delta in (delta for delta in theirs if owner_of(delta.record) in issued_by):
        if goes_beyond(delta.after, delta.before) or lifts_deny(state, delta):
            raise NotAllowed(
                _(
                    "That person set up your sign-in, so another owner has to do this, or another "
                    "administrator has to confirm your sign-in first."
                )
            )


def goes_beyond(one: Record | None, other: Record | None) -> bool:
    """Whether the first assignment exists, is on, or lasts, where the other does not."""
    if not isinstance(one, Assignment) or not isinstance(other, Assignment):
        return one is not None
    return one.active > other.active or not lasts_as_long(other.expires, one.expires)


def lifts_deny(state: PolicyState, delta: Delta) -> bool:
    """Whether the delta cuts short an assignment of a role that denies anything."""
    old, policy = delta.before, state.policy
    if not isinstance(old, Assignment) or has_expired(old, state.now()):
        return False
    roles = reachable([old.role], policy.inherits) if goes_beyond(old, delta.after) else []
    return any(rule.effect == "deny" for role in roles for rule in policy.rules_of(f"role:{role}"))


def too_long(state: PolicyState, role: Role, assignment: Assignment) -> str | None:
    if role.longest is None or lasts_as_long(state.now() + role.longest, assignment.expires):
        return None
    return _(
        "The role %(role)s is given for at most %(duration)s, so it needs an expiry within that.",
        role=quoted(role.name),
        duration=role.max_duration,
    )


def _outside_departments(policy: Policy, role: str, delegations: Iterable[Delegation]) -> str:
    names = {policy.departments[m.among].name or m.among for m in delegations if m.among}
    return _(
        "You own the role %(role)s only for people in %(departments)s.",
        role=role,
        departments=some_of(sorted(names)),
    )
