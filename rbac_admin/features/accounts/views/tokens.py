"""API tokens: one's own, and for an administrator anyone's."""

from flask import Blueprint, abort, redirect, request, url_for
from werkzeug import Response
from wtforms import BooleanField
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes import fields
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import CHECK_RBAC, CREATE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.features.accounts import credentials, tokens
from rbac_admin.features.accounts.views.forms import name_is_storable, refuse_on
from rbac_admin.guards.decorators import require, signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.navigation import root
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("tokens", __name__, url_prefix="/tokens")


class TokenForm(kit.Form):
    name = kit.TextField(
        N_("Name"), [DataRequired(), name_is_storable], description=N_("What will use it.")
    )
    expires = kit.ExpiryField(preset="30d")


class ServiceForm(kit.Form):
    id = kit.TextField(N_("Id"), [DataRequired()], description=N_("Such as billing-app."))
    role = kit.PickerField(N_("Role"), [Optional()], kind="role")
    checks = BooleanField(N_("May ask what any user is allowed (check:rbac)"))
    reason = kit.ReasonField()


@blueprint.route("", methods=["GET", "POST"])
@signed_in
def index() -> Response:
    installation, state = current(), current().snapshot()
    user = fields.name(request.args.get("user") or kit.actor())
    if user != kit.actor() and not state.can(kit.actor(), UPDATE_RBAC):
        abort(403, _("You need the permission %(key)s.", key=UPDATE_RBAC))
    record = state.reader.holdings(user).user
    page = kit.window(tokens.count_tokens(installation, user))
    is_known = user == kit.actor() or (record is not None and not record.deleted)
    if not (is_known or page.total) and (elsewhere := _by_name(user)):
        return elsewhere
    kit.found(user if is_known or page.total else None)
    form, secret = TokenForm(), None
    if form.validate_on_submit():
        try:
            secret = tokens.create_token(
                installation,
                user,
                name=form.name.data,
                expires=form.expires.data,
                actor=kit.actor(),
            )
            kit.mark_saved()
            form, page = TokenForm(formdata=None), kit.window(page.total + 1)
        except InvalidChange as error:
            refuse_on(form, error)
    # The new token is in this reply and nowhere else: a redirect would have to carry it.
    return kit.render(
        "rbac/tokens/index.html",
        user=user,
        record=record,
        tokens=_filled(page, user),
        form=form,
        secret=secret,
        obstacle=credentials.obstacle(state, kit.actor(), user),
        api_root=f"{request.host_url[:-1]}{root()}api/v1",
    )


def _by_name(typed: str) -> Response | None:
    """Where a name or an email leads, for a viewer who may look people up."""
    if request.method == "POST" or not current().snapshot().can(kit.actor(), READ_RBAC):
        return None
    meant = kit.resolve("user", typed)
    if meant.question:
        kit.flash(meant.question, "warning")
        return redirect(url_for(".everyone"), 303)
    is_other = meant.known and meant.value != typed
    return redirect(url_for(".index", user=meant.value), 303) if is_other else None


@blueprint.post("/revoke")
@signed_in
def revoke() -> Response:
    """``revoke_token`` checks update:rbac and the escalation guard for another user's token."""
    try:
        tokens.revoke_token(current(), request.form.get("id", ""), actor=kit.actor())
        kit.flash(_("The token is revoked."))
    except InvalidChange as error:
        kit.flash(str(error), "danger")
    return redirect(kit.local_url(request.form.get("_here")) or url_for(".index"), 303)


@blueprint.get("/all")
@require(UPDATE_RBAC)
def everyone() -> Response:
    return _everyone(ServiceForm(checks=current().snapshot().can(kit.actor(), CHECK_RBAC)))


@blueprint.post("/all")
@require(CREATE_RBAC, UPDATE_RBAC)
def add_service() -> Response:
    form = ServiceForm()

    def fill(change: Transaction) -> None:
        change.add_user(form.id.data, service=True)
        if form.role.data:
            change.assign(f"user:{form.id.data}", form.role.data)
        if form.checks.data:
            change.allow(f"user:{form.id.data}", CHECK_RBAC)

    if form.validate_on_submit() and (
        saved := kit.save(
            fill,
            form=form,
            field="id",
            to=url_for(".index", user=form.id.data),
            done=_("The service account was added. Now give it a token."),
        )
    ):
        return saved
    return _everyone(form)


def _everyone(form: ServiceForm) -> Response:
    search = kit.argument("q")
    page = kit.window(tokens.count_tokens(current(), search=search))
    return kit.render("rbac/tokens/everyone.html", tokens=_filled(page, None, search), form=form)


def _filled(
    page: kit.Page[tokens.Token], user: str | None, search: str = ""
) -> kit.Page[tokens.Token]:
    found = tokens.list_tokens(current(), user, search, offset=page.offset, limit=page.size)
    kit.load_users(id for token in found for id in (token.user_id, token.created_by))
    return page.holding(found)
