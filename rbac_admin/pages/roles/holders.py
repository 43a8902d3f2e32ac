"""Who was given a role, and who holds it in the end, each with the way to it."""

from functools import partial
from typing import Any, NamedTuple

from rbac_admin.engine.explain import path_to
from rbac_admin.engine.keys import READ_RBAC, holder_name
from rbac_admin.engine.records import Assignment, Role
from rbac_admin.engine.subject import user_subject
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names
from rbac_admin.queries.grants import assignments_of
from rbac_admin.queries.holders import Reach, names_of
from rbac_admin.queries.users import search_among
from rbac_admin.store.state import PolicyState

_ASSIGNMENTS_A_PAGE = 15
_PEOPLE_A_PAGE = 30


class Way(NamedTuple):
    # The holders between the person and the role; empty if it was given to them.
    path: tuple[str, ...]
    assignment: Assignment


class ReachedUser(NamedTuple):
    id: str
    ways: list[Way]


def tab(role: Role) -> dict[str, Any]:
    state, query = current().snapshot(), kit.argument("q")
    assignments = _assignments(state, role, query)
    people = _people(state, role, query)
    given_to = names_of("user", (assignment.holder for assignment in assignments))
    kit.load_users([*given_to, *(person.id for person in people)])
    return {"assignments": assignments, "people": people}


def _assignments(state: PolicyState, role: Role, query: str) -> kit.Page[Assignment]:
    given = state.reader.shared_assignments([role.name]) if query.split() else []
    shared = sorted({one.holder for one in given})
    state.reader.preload_tenants(map(holder_name, shared))
    labelled = kit.matching(shared, query, lambda h: f"{h} {names.holder(h).label}")
    find = partial(assignments_of, state.reader.database, role.name, query, labelled)
    return kit.fetch_page(find, _ASSIGNMENTS_A_PAGE, "given_page")


def _people(state: PolicyState, role: Role, query: str) -> kit.Page[ReachedUser]:
    reach = Reach(state)
    search = partial(search_among, state.reader.database, reach.people([role.target]), query)
    page = kit.fetch_page(search, _PEOPLE_A_PAGE)
    onward = reach.ways_to(role.name)

    def roles_between(name: str) -> list[str]:
        chain = []
        while (following := onward[name]) is not None:
            chain.append(f"role:{name}")
            name = following
        return chain

    people = []
    for user, holdings in sorted(state.reader.many_holdings(list(page)).items()):
        subject = user_subject(state.policy, user, holdings)
        # The way to a holder is the same whatever the key.
        question = state.question(subject, READ_RBAC)
        ways = [
            Way((*path_to(question, given.holder)[1:], *roles_between(given.role)), given)
            for given in subject.assignments(state.policy)
            if given.role in onward and reach.counts(given)
        ]
        people.append(ReachedUser(user, sorted(ways, key=lambda way: (len(way.path), way.path))))
    return page.holding(people)
