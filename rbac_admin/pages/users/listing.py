"""Finding users, adding one, and giving a role to many."""

from flask import request, url_for
from werkzeug import Response
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import CREATE_RBAC, READ_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import picked_names
from rbac_admin.pages.shared import forms
from rbac_admin.pages.users.base import UserForm, blueprint
from rbac_admin.queries import users
from rbac_admin.queries.holders import Reach
from rbac_admin.queries.host_people import Contact
from rbac_admin.queries.paging import Found
from rbac_admin.support.i18n import N_, _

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
    query, standing = kit.argument("q").strip(), kit.argument("state").strip()
    role, department = kit.chosen("role", "role"), kit.chosen("department", "department")
    where = [users.IN_STATE.get(standing, users.IN_STATE[""]), *users.user_matching(query)]
    if role:
        where.append(Reach(state).condition([f"role:{role}"]))
    if department:
        where.append(users.member_of(state.policy.departments_below([department])))
    narrowed = bool(role or department or standing)
    database, people = current().database, current().people

    def find(offset: int, size: int) -> Found[str | tuple[str, Contact]]:
        """Those on record, then the host's other people."""
        ids, total = users.find_users(database, where, offset, size)
        others, more = (
            ([], 0) if narrowed else _others(query, max(offset - total, 0), size - len(ids))
        )
        return Found([*ids, *others], total + more)

    page = kit.fetch_page(find)
    return kit.render(
        "rbac/users/index.html",
        users=page,
        on_record=people.listed(state, [row for row in page if isinstance(row, str)]),
        elsewhere=[row for row in page if not isinstance(row, str)],
        filtered=narrowed or bool(query),
        states=[(value, _(label)) for value, label in _STATES.items()],
    )


def _others(query: str, offset: int, size: int) -> Found[tuple[str, Contact]]:
    """The host's people who match, and whom the search among our records did not find."""
    installation = current()
    if installation.people.sources.model:
        return installation.people.without_record(query, offset, size)
    found = picked_names.search_host(query)
    listed = [users.IN_STATE[""], *users.user_matching(query)]
    shown = users.among(installation.database, found, listed)
    others = [person for person in found.items() if person[0] not in shown]
    return Found(others[offset : offset + size], len(others))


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
