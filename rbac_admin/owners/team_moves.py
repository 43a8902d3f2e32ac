"""A change to a team's members, leaders or parent, judged as giving each person what they gain."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache

from msgspec.structs import replace

from rbac_admin.changes.tenant_rules import is_left_behind
from rbac_admin.engine.compare import Judge, Side
from rbac_admin.engine.formula import In, within
from rbac_admin.engine.keys import resource_of, split_holder
from rbac_admin.engine.records import Assignment, Delta, Department, Grant, Membership, has_expired
from rbac_admin.engine.subject import Subject
from rbac_admin.owners import ownership
from rbac_admin.owners.assignment_edits import lifts_deny
from rbac_admin.owners.delegations import Delegation, is_within
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _

# Each gives the actor's objection, if there is one: to giving an assignment to some people, and to
# giving some keys in a tenant.
Giving = Callable[[Assignment, Collection[str]], str | None]
GivingKeys = Callable[[Iterable[str], str], str | None]


def members_of(state: PolicyState, holder: str) -> set[str]:
    """The users who count as a team, or as its leaders."""
    kind, team = split_holder(holder)
    teams = [team] if kind == "leaders" else state.policy.departments_below([team])
    found = state.reader.find(Membership, "department", teams)
    return {member.user for member in found if member.leader or kind != "leaders"}


def deny_stays() -> str:
    return _("Only an administrator lifts a team's deny, or takes someone out from under it.")


def _for_oneself() -> str:
    return _("You cannot give yourself anything, not through a team either.")


class TeamMoves:
    def __init__(
        self,
        before: PolicyState,
        after: PolicyState,
        actor: str,
        delegations: Collection[Delegation],
        giving: Giving,
        giving_keys: GivingKeys,
    ) -> None:
        self._before, self._after, self._actor = before, after, actor
        self._lasting = [one for one in delegations if one.until is None]
        self._giving, self._giving_keys = giving, giving_keys
        tests = (test for scope in before.policy.scopes.values() for test in scope.tests)
        self._tests = [test for test in tests if test.relation in ("department", "department_tree")]
        self._relations = {test.relation for test in self._tests}
        self._is_named_outside = cache(self._has_rows_outside)

    def objection(self, deltas: Sequence[Delta]) -> str | None:
        """For deltas that are all about the actor's own tenants."""
        moved = self._people_moved(deltas)
        joining: dict[str, set[str]] = {}
        leaving: set[str] = set()
        for state in (self._before, self._after):
            state.preload(moved)
        for user, tenants in sorted(moved.items()):
            old, new = self._before.subject(user), self._after.subject(user)
            leaving.update(set(old.holders).difference(new.holders))
            for holder in set(new.holders).difference(old.holders):
                joining.setdefault(holder, set()).add(user)
            if self._relations and (found := self._to_scopes(old, new, tenants)):
                return found
        if any(map(self._has_a_deny, leaving)):
            return deny_stays()
        objections = (
            one for team in sorted(joining) for one in self._to_joining(team, joining[team])
        )
        return next(filter(None, objections), None)

    def _people_moved(self, deltas: Sequence[Delta]) -> dict[str, set[str]]:
        """Each with the tenants in which they are moved."""
        moved: dict[str, set[str]] = {}
        policy = self._after.policy
        for delta in deltas:
            record, users = delta.record, set[str]()
            if isinstance(record, Membership) and delta.before != delta.after:
                users = {record.user}
            elif isinstance(record, Department) and _parent(delta.before) != _parent(delta.after):
                # A scope of a whole tree changes what those above the team reach, as well.
                for state in (self._before, self._after):
                    above = state.policy.departments_above(record.id)
                    top = above[-1] if above and "department_tree" in self._relations else record.id
                    users |= members_of(state, f"department:{top}")
            tenant = policy.tenant_of(record.related or record.target)
            for user in users if tenant else ():
                moved.setdefault(user, set()).add(str(tenant))
        return moved

    def _has_a_deny(self, holder: str) -> bool:
        state = self._before
        rules = (r for r in state.policy.rules_of(holder) if not has_expired(r, state.now()))
        return any(rule.effect == "deny" for rule in rules) or any(
            lifts_deny(state, Delta(given, None))
            for given in state.policy.assignments.get(holder, ())
        )

    def _to_joining(self, holder: str, people: set[str]) -> Iterator[str | None]:
        """Whatever the team holds counts, even if it is switched off."""
        after, policy = self._after, self._after.policy
        tenant = str(policy.tenant_of(holder))
        held, rules = policy.assignments.get(holder, ()), policy.rules_of(holder)
        self._before.locator.around(*(grant.domain for grant in held))  # One query for them all.
        given = [one for one in held if self._counts(one)]
        allows = [r.pattern for r in rules if r.effect == "allow" and self._counts(r)]
        if self._actor in people and (given or allows):
            yield _for_oneself()
        # Each counts only inside the tenant, so the right to give it throughout is enough.
        whole: dict[Assignment, str | None] = {}
        for one in given:
            if (widest := replace(one, domain=tenant, objects=None)) not in whole:
                whole[widest] = self._giving(widest, people)
            yield whole[widest] and self._giving(one, people)
        yield self._giving_keys(allows, tenant)
        owned = ownership.as_access(after, Subject(min(people), (holder,)))
        for delegation in (one for one in owned if one.record.holder == holder):
            if self._actor in people:
                yield _for_oneself()
            if not is_within(after, delegation, self._lasting):
                yield _("That team owns or may take a role which you do not own for good.")

    def _counts(self, grant: Grant) -> bool:
        return not (has_expired(grant, self._before.now()) or is_left_behind(self._after, grant))

    def _to_scopes(self, old: Subject, new: Subject, tenants: set[str]) -> str | None:
        """A scope such as "my department's" gives a member the rows that name the team."""
        before, after = self._before.policy, self._after.policy
        was = replace(old, enabled=True, holders=tuple(h for h in old.holders if h in new.holders))
        now = replace(was, departments=new.departments)
        judge = Judge(before.permissions, (), self._before.now())
        keys = self._after.possible_keys(now)
        gained = [key for key in keys if judge.exceeds(Side(after, now), key, Side(before, was))]
        if gained and old.id == self._actor:
            return _for_oneself()
        if found := next(
            filter(None, (self._giving_keys(gained, t) for t in sorted(tenants))), None
        ):
            return found
        resources = set(map(resource_of, gained))
        for test in (test for test in self._tests if test.resource in resources):
            relation = str(test.relation)
            teams = now.values_for(relation, after) - was.values_for(relation, before)
            if any(self._is_named_outside(test.resource, test.field, team) for team in teams):
                return _(
                    "Something outside your tenant names that team as its own, so only an "
                    "administrator adds people to it."
                )
        return None

    def _has_rows_outside(self, resource: str, field: str, team: str) -> bool:
        """A scope knows no tenants, so it follows a project that has moved away."""
        tenant = self._after.policy.tenant_of(f"department:{team}")
        naming = In("object", field, frozenset([team])) & ~within([str(tenant)])
        return self._before.locator.has_nested_row(resource, naming)


def _parent(team: object) -> str | None:
    return getattr(team, "parent", None)
