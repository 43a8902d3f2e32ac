"""Finding users, adding one, and giving a role to many."""

from flask import request, url_for
from sqlalchemy import ColumnElement, and_, func, or_, select, true
from werkzeug import Response
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.decorators import require
from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import SIGNED_IN
from rbac_admin.i18n import N_, _
from rbac_admin.installation import current
from rbac_admin.pages import kit, people
from rbac_admin.pages.reach import Reach
from rbac_admin.pages.shared import forms
from rbac_admin.pages.users.base import UserForm, blueprint, search_host
from rbac_admin.queries.holders import names_of
from rbac_admin.store import tables
from rbac_admin.store.reader import held_by_a_user
from rbac_admin.store.state import PolicyState

_users, _given = tables.users.c, tables.assignments.c

_STATES = {
    "": (N_("Any state"), ~_users.deleted),
    "enabled": (N_("Enabled"), people.IS_ACTIVE),
    "disabled": (N_("Disabled"), and_(~_users.enabled, ~_users.deleted)),
    "departed": (N_("Left the organisation"), and_(_users.departed, ~_users.deleted)),
    "service": (N_("Service accounts"), and_(_users.service, ~_users.deleted)),
    "removed": (N_("Removed"), _users.deleted == true()),
}


class NewUserForm(UserForm):
    id = kit.TextField(
        N_("User id"),
        [DataRequired()],
        description=N_("What they are known by when they sign in. It cannot be changed later."),
    )
    departments = kit.ManyPickerField(N_("Departments"), [Optional()], kind="department")


@blueprint.get("")
@require("read:rbac")
def index() -> Response:
    state = current().snapshot()
    query, role, department, standing = (
        kit.argument(name).strip() for name in ("q", "role", "department", "state")
    )
    where = [_STATES.get(standing, _STATES[""])[1], *people.user_matching(query)]
    if role:
        where.append(_holding(state, role))
    if department:
        where.append(people.member_of(state.policy.departments_below([department])))
    narrowed = bool(role or department or standing)
    elsewhere = {} if narrowed else search_host(query)
    with current().database.reading() as connection:
        page = people.page_of_users(connection, where)
        if elsewhere:
            for id in connection.scalars(select(_users.id).where(_users.id.in_(elsewhere), *where)):
                del elsewhere[id]
    holdings = state.reader.many_holdings(page.items)
    return kit.render(
        "rbac/users/index.html",
        users=page.holding(holdings[id] for id in page if id in holdings),
        elsewhere=elsewhere,
        filtered=narrowed or bool(query),
        states=[(value, _(label)) for value, (label, _where) in _STATES.items()],
    )


def _holding(state: PolicyState, role: str) -> ColumnElement[bool]:
    """Has the role now: directly, through a role that inherits it, or through a department."""
    policy, now, reach = state.policy, state.now(), Reach(state)
    roles = set(reachable([role], reach.heirs))
    shared = {
        holder
        for holder, given in policy.assignments.items()
        if any(one.role in roles and reach.counts(one) for one in given)
    }
    if SIGNED_IN in shared:
        return true()
    directly = select(func.substr(_given.holder, len("user:") + 1)).where(
        _given.role.in_(roles),
        _given.active,
        or_(_given.expires.is_(None), _given.expires > now),
        held_by_a_user(_given.holder),
    )
    return or_(
        _users.id.in_(directly),
        people.member_of(policy.departments_below(names_of("department", shared))),
        people.member_of(names_of("leaders", shared), leading=True),
    )


@blueprint.route("/new", methods=["GET", "POST"])
@require("read:rbac", "create:rbac")
def new() -> Response:
    form = NewUserForm(service=bool(request.args.get("service")))

    def only_local_departments(draft: Draft) -> None:
        for department in form.departments.data:
            forms.refuse_directory_department(draft, department, "departments")

    def fill(change: Transaction) -> None:
        change.edit(only_local_departments)
        stated = ("name", "email", "phone", "departments", "service")
        change.add_user(form.id.data, **{field: form[field].data for field in stated})

    if form.validate_on_submit() and (
        saved := kit.save(
            fill,
            form=form,
            field="id",
            done=_("%(name)s was added.", name=form.name.data or form.id.data),
            to=url_for(".show", id=form.id.data),
        )
    ):
        return saved
    above = _("Users"), forms.back(url_for(".index"))
    return forms.form_page(form, _("Add a user"), _("Add user"), above)
