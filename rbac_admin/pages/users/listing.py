"""Finding users, adding one, and giving a role to many."""

from functools import partial

from flask import request, url_for
from werkzeug import Response
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.transaction import Transaction
from rbac_admin.decorators import require
from rbac_admin.engine.keys import CREATE_RBAC, READ_RBAC
from rbac_admin.i18n import N_, _
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.shared import forms
from rbac_admin.pages.users.base import UserForm, blueprint, search_host
from rbac_admin.queries import users
from rbac_admin.queries.holders import Reach

_STATES = {
    "": N_("Any state"),
    "enabled": N_("Enabled"),
    "disabled": N_("Disabled"),
    "departed": N_("Left the organisation"),
    "service": N_("Service accounts"),
    "removed": N_("Removed"),
}


class NewUserForm(UserForm):
    id = kit.TextField(
        N_("User id"),
        [DataRequired()],
        description=N_("What they are known by when they sign in. It cannot be changed later."),
    )
    departments = kit.ManyPickerField(N_("Departments"), [Optional()], kind="department")


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    state = current().snapshot()
    query, role, department, standing = (
        kit.argument(name).strip() for name in ("q", "role", "department", "state")
    )
    where = [users.IN_STATE.get(standing, users.IN_STATE[""]), *users.user_matching(query)]
    if role:
        where.append(Reach(state).condition([f"role:{role}"]))
    if department:
        where.append(users.member_of(state.policy.departments_below([department])))
    narrowed = bool(role or department or standing)
    elsewhere = {} if narrowed else search_host(query)
    database = current().database
    page = kit.fetch_page(partial(users.find_users, database, where))
    for id in users.among(database, elsewhere, where):
        del elsewhere[id]
    holdings = state.reader.many_holdings(page.items)
    return kit.render(
        "rbac/users/index.html",
        users=page.holding(holdings[id] for id in page if id in holdings),
        elsewhere=elsewhere,
        filtered=narrowed or bool(query),
        states=[(value, _(label)) for value, label in _STATES.items()],
    )


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, CREATE_RBAC)
def new() -> Response:
    form = NewUserForm(service=bool(request.args.get("service")))

    def fill(change: Transaction) -> None:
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
