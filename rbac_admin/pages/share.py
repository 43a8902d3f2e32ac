"""The Share dialog: who has a role on one thing, and from where. A host's own page frames it."""

from functools import partial
from typing import Any

from flask import Blueprint, abort, request, url_for
from markupsafe import Markup
from werkzeug import Response
from wtforms import SelectField
from wtforms.validators import DataRequired

from rbac_admin.changes.objects import read_object
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC, resource_of
from rbac_admin.engine.records import Assignment
from rbac_admin.guards.decorators import signed_in, viewer_can
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.pages import assignments, kit
from rbac_admin.pages.kit import context, host_rows, names, stale_edits, urls
from rbac_admin.pages.shared import forms
from rbac_admin.pages.tenant.members import holder_meant, recipient_field, role_choices
from rbac_admin.queries.grants import given_in
from rbac_admin.queries.holders import names_of, roles_with_a_say
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("share", __name__, url_prefix="/share")

_ROWS_A_PAGE = 20


def share_dialog(thing: str, label: str | None = None) -> Markup:
    """For a host's templates: a button that opens the dialog, if the viewer may use it."""
    return context.for_host("rbac/share/button.html", thing, label) if _may(thing) else Markup()


def _is_administrator() -> bool:
    return viewer_can(READ_RBAC) and viewer_can(UPDATE_RBAC)


def _owned(thing: str) -> list[str]:
    return ownership.assignable(current().snapshot(), current().user_id(), thing)


def _may(thing: str) -> bool:
    return bool(_owned(thing)) or _is_administrator()


def _asked() -> str:
    try:
        thing = read_object(request.args.get("object", ""))
    except InvalidChange as error:
        abort(400, str(error))
    if not _may(thing):
        abort(403, _("You own no role that you could give here."))
    return thing


@blueprint.route("", methods=["GET", "POST"])
@signed_in
def index() -> Response:
    state, thing = current().snapshot(), _asked()
    owned = _owned(thing)
    listed = _roles_bearing_on(thing).union(owned)
    offered = listed if _is_administrator() else owned
    form = _form(thing, [name for name in offered if state.policy.roles[name].enabled])
    if form.validate_on_submit() and (saved := _give(form, thing)):
        return saved
    around = state.locator.around(thing)[thing]
    given = kit.fetch_page(partial(given_in, state, thing, listed), _ROWS_A_PAGE)
    kit.load_users(names_of("user", (one.holder for one in given)))
    return kit.render(
        "rbac/share/index.html",
        thing=thing,
        labels=host_rows.labels_of(around),
        given=given.holding((one, one.domain == thing and _may_take(one)) for one in given),
        form=form,
        action=urls.requested(),
    )


def _roles_bearing_on(thing: str) -> set[str]:
    """Those with a say on the thing, or on what it can hold."""
    policy, resource = current().snapshot().policy, thing.partition(":")[0]
    inner = {resource, *(name for name, above in policy.nesting.above.items() if resource in above)}
    keys = {key for key in policy.permissions if resource_of(key) in inner}
    around = current().snapshot().locator.around(thing)[thing]
    parts = [policy, *map(policy.of_tenant, around)]
    return set[str]().union(*(roles_with_a_say(p, keys) for p in parts)) - policy.superuser_roles


def _form(thing: str, roles: list[str]) -> Any:
    required = [DataRequired(N_("Choose someone."))]
    tenant = ownership.tenant_around(current().snapshot(), kit.actor(), thing)

    class ShareForm(kit.Form):
        # An owner may not search the directory. A tenant's administrator may search its members.
        if _is_administrator():
            person = kit.PickerField(N_("Person or team"), required, kind="assignee")
        elif tenant:
            person = recipient_field()
        else:
            person = kit.TextField(
                N_("Person"), required, description=N_("Their whole id or email.")
            )
        role = SelectField(N_("Role"), choices=lambda: role_choices(roles))
        expires = kit.ExpiryField()

    form = ShareForm()
    if tenant and not _is_administrator():
        form.person.source = url_for("rbac.tenant.pick", domain=tenant, kind="assignee")
    return form


def _give(form: kit.Form, thing: str) -> Response | None:
    state, holder, role = current().snapshot(), form.person.data, form.role.data
    if not _is_administrator():
        own = ownership.owned_by(state, kit.actor())
        there = [m for m in own if role in m.roles(state.policy) and m.has_domain(state, thing)]
        if (holder := holder_meant(form, there, thing)) is None:
            return None

    def fill(change: Transaction) -> None:
        if _is_administrator():
            users = names_of("user", [holder])
            change.edit(lambda draft: forms.refuse_strangers(draft, users, "person"))
        change.assign(holder, role, domain=thing, expires=form.expires.data)

    return kit.save(
        fill,
        form=form,
        field="person",
        done=_(
            "%(name)s now has the role %(role)s.",
            name=names.holder(holder).label,
            role=names.shortened(f"role:{role}"),
        ),
        to=url_for(".index", object=thing),
        confirm=kit.Confirm(_("Give this role?"), _("Share"), only_with_impact=True),
    )


def _may_take(given: Assignment) -> bool:
    state, actor = current().snapshot(), kit.actor()
    is_teams = state.policy.tenant_of(given.holder) in ownership.tenants(state, actor)
    return _is_administrator() or is_teams or bool(ownership.covering(state, actor, given))


@blueprint.post("/remove")
@signed_in
def remove() -> Response:
    thing, given = _asked(), assignments.checked(stale_edits.posted(Assignment))
    kit.found(given if given.domain == thing and _may_take(given) else None)
    return assignments.save_removal(given)
