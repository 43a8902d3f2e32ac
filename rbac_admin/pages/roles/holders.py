"""Who was given a role, and who holds it in the end, each with the way to it."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, func, select

from rbac_admin.engine.explain import path_to
from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.engine.records import Assignment, Role
from rbac_admin.engine.subject import user_subject
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names
from rbac_admin.pages.people import user_behind, user_matching
from rbac_admin.pages.reach import Reach, searched_page
from rbac_admin.queries.holders import names_of
from rbac_admin.store import tables
from rbac_admin.store.rows import select_records, to_records
from rbac_admin.store.state import PolicyState

_ASSIGNMENTS_A_PAGE = 15
_PEOPLE_A_PAGE = 30


class Way(NamedTuple):
    # The holders between the person and the role; empty if it was given to them.
    path: tuple[str, ...]
    assignment: Assignment


class Person(NamedTuple):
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
    c = tables.assignments.c
    where: list[ColumnElement[bool]] = [c.role == role.name]
    if query.split():
        shared = [
            holder
            for holder, given in state.policy.assignments.items()
            if any(assignment.role == role.name for assignment in given)
        ]
        labelled = kit.matching(shared, query, lambda h: f"{h} {names.holder(h).label}")
        where.append(user_behind(c.holder, *user_matching(query)) | c.holder.in_(labelled))
    with state.reader.database.reading() as connection:
        total = connection.execute(select(func.count()).where(*where)).scalar_one()
        page = kit.window(total, _ASSIGNMENTS_A_PAGE, "given_page")
        # Departments and everyone sort before single users.
        ordered = select_records(Assignment).where(*where).order_by(c.holder, c.fingerprint)
        rows = connection.execute(ordered.offset(page.offset).limit(page.size))
        return page.holding(to_records(Assignment, rows))


def _people(state: PolicyState, role: Role, query: str) -> kit.Page[Person]:
    reach = Reach(state)
    page = searched_page(state, reach.people([role.target]), query, _PEOPLE_A_PAGE)
    # For each role that leads here, the next one on the shortest way.
    onward: dict[str, str | None] = {role.name: None}
    queue = [role.name]
    for name in queue:
        further = [heir for heir in reach.heirs.get(name, ()) if heir not in onward]
        onward.update(dict.fromkeys(further, name))
        queue += further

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
        question = state.question(subject, ADMIN_KEYS[0])
        ways = [
            Way((*path_to(question, given.holder)[1:], *roles_between(given.role)), given)
            for given in subject.assignments(state.policy)
            if given.role in onward and reach.counts(given)
        ]
        people.append(Person(user, sorted(ways, key=lambda way: (len(way.path), way.path))))
    return page.holding(people)
