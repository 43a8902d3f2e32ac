"""Who reviews what: the role's owners, else the nearest leaders, else the administrators."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

from msgspec.structs import replace

from rbac_admin.changes.tenant_rules import is_left_behind
from rbac_admin.engine.keys import UPDATE_RBAC, holder_name
from rbac_admin.engine.records import Assignment, Membership, Ownership, User
from rbac_admin.engine.subject import user_subject
from rbac_admin.features.reviews.records import Reviewed
from rbac_admin.owners import ownership
from rbac_admin.owners.delegations import Delegation
from rbac_admin.queries import holders
from rbac_admin.queries.tenants import belongs_to
from rbac_admin.store.state import PolicyState

Panel = tuple[str, ...]
_Owning = list[tuple[str, Delegation]]


def administrators(state: PolicyState) -> Panel:
    """The enabled people who hold update:rbac."""
    allowed = holders.who_can(state, UPDATE_RBAC)
    return tuple(sorted(u.id for u in state.reader.find(User, "id", allowed) if not u.service))


def independent(admins: Panel, holder: str, people: Collection[str]) -> Panel:
    """The administrators who would not be reviewing their own access. There may be none."""
    if holder.startswith("user:"):
        return (
            tuple(a for a in admins if a != holder_name(holder))
            if holder_name(holder) in admins
            else admins
        )
    return tuple(admin for admin in admins if admin not in people)


def covers(
    state: PolicyState, delegation: Delegation, given: Assignment, departments: Collection[str]
) -> bool:
    """Whether an owner may review an assignment whose holder is in or under the departments."""
    role = state.policy.roles.get(given.role)
    return (
        role is not None
        and delegation.has_role(role)
        and delegation.has_domain(state, given.domain)
        and (not delegation.among or delegation.among in departments)
    )


def leaders_may_review(state: PolicyState, department: str, record: Reviewed) -> bool:
    """A team's leaders review only that tenant's grants."""
    tenant = state.policy.tenant_of(f"department:{department}")
    return tenant is None or belongs_to(state, record, tenant)


def _in(given: Assignment, domain: str | None) -> Assignment:
    return given if given.domain == domain else replace(given, domain=domain)


class Reviewers:
    """Chooses reviewers. It loads all owners and leaders once, since a review can be large."""

    def __init__(
        self, state: PolicyState, users: Mapping[str, User], memberships: Iterable[Membership]
    ) -> None:
        self._state, self._policy = state, state.policy
        self._able = {id for id, user in users.items() if user.active and not user.service}
        self._departments: dict[str, list[str]] = {}
        self._leaders: dict[str, list[str]] = {}
        self._above: dict[str, list[str]] = {}
        for member in memberships:
            self._departments.setdefault(member.user, []).append(member.department)
            if member.leader and member.user in self._able:
                self._leaders.setdefault(member.department, []).append(member.user)
        self._around: dict[str, list[str]] = {}
        self._administrators = administrators(state)

    def preload(self, records: Iterable[Reviewed]) -> None:
        """Read what the records' domains are inside, before asking about each."""
        given = (one for one in records if isinstance(one, Assignment))
        domains = {one.domain for one in given if one.role in self._owning or self._policy.tenants}
        self._around = self._state.locator.around(*domains)

    def of(self, record: Reviewed, people: Collection[str]) -> Panel:
        """The record's reviewers. They never include ``people``, whose access it is."""
        kind, _colon, name = record.target.partition(":")
        if isinstance(record, Membership):
            places = [record.department]
        else:
            places = self._departments.get(name, []) if kind == "user" else [name] if name else []
        found = self._owners(record, places, people) if isinstance(record, Assignment) else set()
        led = (place for place in places if leaders_may_review(self._state, place, record))
        found = found or {u for place in led for u in self._nearest_leaders(place, people)}
        return tuple(sorted(found)) or independent(self._administrators, record.target, people)

    def _upwards(self, department: str) -> list[str]:
        if department not in self._above:
            self._above[department] = self._policy.departments_above(department)
        return self._above[department]

    def _nearest_leaders(self, department: str, people: Collection[str]) -> list[str]:
        for above in self._upwards(department):
            if found := [user for user in self._leaders.get(above, ()) if user not in people]:
                return found
        return []

    def _owners(self, given: Assignment, places: list[str], people: Collection[str]) -> set[str]:
        if not (by_domain := self._owning.get(given.role)):
            return set()
        if is_left_behind(self._state, given):
            return set()  # It came with a moved project, whose new owners must not learn of it.
        is_scope = given.domain and ":" not in given.domain
        over = {above for place in places for above in self._upwards(place)}
        around = self._around.get(given.domain or "", [])
        # An owner who is found under a domain above is asked about that one, which needs no query.
        return {
            user
            for domain in (by_domain if is_scope else [None, *around])
            for user, delegation in by_domain.get(domain, ())
            if user not in people
            and covers(self._state, delegation, given if is_scope else _in(given, domain), over)
        }

    @cached_property
    def _owning(self) -> dict[str, dict[str | None, _Owning]]:
        """The owners, indexed by role and then by domain, since each tenant may have its own."""
        state, found = self._state, dict[str, dict[str | None, _Owning]]()
        if not state.delegations.in_use:
            return found
        named = {record.holder for record in state.reader.every(Ownership)}
        held = state.reader.many_holdings(holders.users_reached(state, named))
        subjects = {u: user_subject(self._policy, u, held[u]) for u in held.keys() & self._able}
        ownership.preload(state, subjects.values())
        for user, subject in subjects.items():
            for delegation in ownership.as_access(state, subject):
                is_ownership = isinstance(delegation.record, Ownership)
                for role in delegation.roles(self._policy) if is_ownership else ():
                    for domain in delegation.domains or [None]:
                        found.setdefault(role, {}).setdefault(domain, []).append((user, delegation))
        return found
