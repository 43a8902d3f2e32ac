"""Looking at departments: the tree, members, and what a department gives."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from flask import Blueprint, request
from werkzeug import Response

from rbac_admin.engine.keys import ANONYMOUS, READ_RBAC, SIGNED_IN
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Department
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import assignments, kit, rules
from rbac_admin.pages.shared.record_forms import history_of
from rbac_admin.queries import users
from rbac_admin.queries.user_access import HeldRole

blueprint = Blueprint("departments", __name__, url_prefix="/departments")

_MAX_CHILDREN = 100
_PAGE_SIZE = 25


class Node(NamedTuple):
    department: Department
    members: int


def asked_for() -> Department:
    return kit.found(_policy().departments.get(request.args.get("id", "")))


def _policy() -> Policy:
    return current().snapshot().policy


def _by_name(ids: Iterable[str]) -> list[Department]:
    records = map(_policy().departments.__getitem__, ids)
    return sorted(records, key=lambda record: ((record.name or record.id).casefold(), record.id))


def _beneath(department: Department) -> list[Department]:
    return _by_name(_policy().subdepartments.get(department.id, ()))


def _nodes(departments: Sequence[Department]) -> list[Node]:
    counts = users.count_members(current().database, [d.id for d in departments])
    return [Node(department, counts.get(department.id, 0)) for department in departments]


def _page_of_nodes(departments: Sequence[Department], query: str) -> kit.Page[Node]:
    page = kit.paginate(kit.matching(departments, query, lambda d: f"{d.name} {d.id}"))
    return page.holding(_nodes(page.items))


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    policy, query = _policy(), kit.argument("q").strip()
    listed = _by_name(id for id, record in policy.departments.items() if query or not record.parent)
    # A lone top department is the company: there is nothing to see until it is open.
    opened = _beneath(listed[0]) if len(listed) == 1 and not query else []
    return kit.render(
        "rbac/departments/index.html",
        policy=policy,
        nodes=_page_of_nodes(listed, query),
        opened=_nodes(opened[:_MAX_CHILDREN]),
    )


@blueprint.get("/children")
@require(READ_RBAC)
def children() -> Response:
    parent = asked_for()
    nodes = _nodes(_beneath(parent)[:_MAX_CHILDREN])
    return kit.render(
        "rbac/departments/children.html", policy=_policy(), nodes=nodes, parent=parent
    )


def _render_tab(tab: str, department: Department, **values: Any) -> Response:
    return kit.render(
        f"rbac/departments/{tab}.html",
        tab=tab,
        department=department,
        policy=_policy(),
        **values,
    )


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    department, state = asked_for(), current().snapshot()
    direct = bool(kit.argument("direct"))
    within = {department.id} if direct else set(state.policy.departments_below([department.id]))
    where = [
        users.member_of(within, leading=bool(kit.argument("leading"))),
        *users.user_matching(kit.argument("q")),
    ]
    page = kit.fetch_page(partial(users.find_users, current().database, where))
    rows = page.holding(current().people.listed(state, page.items))
    return _render_tab("members", department, members=rows, within=within)


@blueprint.get("/below")
@require(READ_RBAC)
def below() -> Response:
    department = asked_for()
    nodes = _page_of_nodes(_beneath(department), kit.argument("q"))
    return _render_tab("below", department, nodes=nodes)


@blueprint.get("/access")
@require(READ_RBAC)
def access() -> Response:
    department = asked_for()
    holders = [f"department:{id}" for id in _policy().departments_above(department.id)]
    if kit.argument("leaders"):
        holders.insert(0, f"leaders:{department.id}")
    return _render_tab("access", department, **_held_by([*holders, SIGNED_IN]))


@blueprint.get("/everyone")
@require(READ_RBAC)
def everyone() -> Response:
    holder = ANONYMOUS if kit.argument("holder") == ANONYMOUS else SIGNED_IN
    return kit.render("rbac/departments/everyone.html", policy=_policy(), **_held_by([holder]))


def _held_by(holders: Sequence[str]) -> dict[str, Any]:
    """What the first holder has of its own, and what reaches it from the others."""
    policy, (own, *above) = _policy(), holders
    roles = [
        HeldRole(assignment, () if holder == own else (holder,))
        for holder in holders
        for assignment in sorted(policy.assignments.get(holder, ()), key=lambda a: a.role)
    ]
    from_above = [
        rule
        for holder in above
        for rule in sorted(policy.rules_of(holder), key=lambda rule: rule.pattern)
    ]
    return {
        "holder": own,
        "roles": kit.paginate(roles, _PAGE_SIZE, "roles"),
        "give": assignments.GiveForm(),
        "listing": rules.listing(own),
        "from_above": kit.paginate(from_above, _PAGE_SIZE, "above"),
    }


@blueprint.get("/history")
@require(READ_RBAC)
def changes() -> Response:
    department = asked_for()
    target = f"leaders:{department.id}" if kit.argument("leaders") else department.target
    return _render_tab("history", department, changes=history_of(target))
