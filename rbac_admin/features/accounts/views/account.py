"""One's own password and linked sign-ins, and another user's for an administrator."""

from typing import Any

from flask import Blueprint, current_app, redirect, request, url_for
from werkzeug import Response
from wtforms import BooleanField, PasswordField, SelectField
from wtforms.validators import DataRequired, InputRequired

from rbac_admin.engine.keys import UPDATE_RBAC, name_fault
from rbac_admin.engine.records import User
from rbac_admin.features.accounts import credentials, links, passwords, ways_in
from rbac_admin.features.accounts.factors import requirement, stored
from rbac_admin.features.accounts.providers import wechat
from rbac_admin.features.accounts.providers.base import Identity
from rbac_admin.features.accounts.providers.registry import offered, providers_of
from rbac_admin.features.accounts.throttle import Throttled
from rbac_admin.features.accounts.views.forms import NewPasswordForm, name_is_storable, refuse_on
from rbac_admin.guards.decorators import require, signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.support.errors import InvalidChange, LockoutError
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("account", __name__, url_prefix="/account")

_UNION_ID = "unionid"


class ChangePasswordForm(NewPasswordForm):
    current = PasswordField(N_("Current password"), [InputRequired()])


class SetPasswordForm(NewPasswordForm):
    reset = BooleanField(N_("Also end every API token, linked sign-in and second factor"))


def _kinds_of_id() -> dict[str, str]:
    providers = providers_of(current_app)
    open_ids = {wechat.QR: _("WeChat OpenID (website)"), wechat.IN_APP: _("WeChat OpenID (in-app)")}
    kinds = {_UNION_ID: _("WeChat UnionID")} if open_ids.keys() & providers else {}
    for name, provider in providers.items():
        kinds[name] = open_ids.get(name) or _("%(service)s subject", service=provider.label)
    return kinds


class LinkForm(kit.Form):
    kind = SelectField(N_("Kind of id"), choices=lambda: list(_kinds_of_id().items()))
    subject = kit.TextField(
        N_("Id"),
        [DataRequired(), name_is_storable],
        description=N_("They are shown it when they try to sign in and are not known yet."),
    )

    def identity(self) -> Identity:
        if self.kind.data == _UNION_ID:
            return links.by_union_id(wechat.SERVICE, self.subject.data)
        provider = providers_of(current_app)[self.kind.data]
        return Identity(provider.service, provider.issuer, self.subject.data)


@blueprint.route("", methods=["GET", "POST"])
@signed_in
def index() -> Response:
    installation, user = current(), kit.actor()
    form = None
    if passwords.changed_at(installation, user):
        form = ChangePasswordForm()
    elif installation.snapshot().can(user, UPDATE_RBAC):
        # Administrators only: a first password would outlast the user's outside account.
        form = NewPasswordForm()
    if form is not None and form.validate_on_submit() and _saved(form, user):
        kit.flash(_("Your password is changed. Other browsers are signed out."))
        return redirect(url_for(".index"), 303)
    return kit.render(
        "rbac/account/index.html", form=form, offered=offered(current_app), **_sign_ins(user)
    )


@blueprint.route("/of-user", methods=["GET", "POST"])
@require(UPDATE_RBAC)
def set_password() -> Response:
    user = request.args.get("user", "")
    if user == kit.actor():  # That page asks for the current password.
        return redirect(url_for(".index"), 303)
    record = None if name_fault(user) else current().snapshot().reader.holdings(user).user
    record = kit.found(None if record is None or record.deleted else record)
    form, link_form = SetPasswordForm(form_id="NewPasswordForm"), LinkForm()
    if form.validate_on_submit() and _saved(form, user):
        kit.flash(_("The password is set, and %(user)s is signed out everywhere.", user=user))
    elif link_form.validate_on_submit() and _linked(link_form, user):
        kit.flash(_("The sign-in is linked."))
    else:
        return _page_of(record, form, link_form)
    return redirect(_url_of(user), 303)


@blueprint.post("/unlink")
@signed_in
def unlink() -> Response:
    """``links.unlink`` checks update:rbac and the escalation guard for another user's link."""
    user = request.form.get("user") or kit.actor()
    try:
        links.unlink(current(), user, request.form.get("link", ""), actor=kit.actor())
        kit.flash(_("The sign-in is unlinked."))
    except (InvalidChange, LockoutError) as error:
        kit.flash(str(error), "danger")
    return redirect(url_for(".index") if user == kit.actor() else _url_of(user), 303)


def _url_of(user: str) -> str:
    return url_for(".set_password", user=user)


def _page_of(record: User, form: NewPasswordForm, link_form: LinkForm) -> Response:
    credentials.check_custody(current().snapshot(), kit.actor(), record.id)
    return kit.render(
        "rbac/account/of_user.html",
        record=record,
        form=form,
        link_form=link_form if providers_of(current_app) else None,
        **_sign_ins(record.id),
    )


def _sign_ins(user: str) -> dict[str, Any]:
    return {
        "user": user,
        "changed": passwords.changed_at(current(), user),
        "by_directory": ways_in.has_directory_password(current(), current().snapshot(), user),
        "links": links.links_of(current(), user),
        "factors": stored.factors_of(current(), user),
        "factors_offered": requirement.is_offered(current()),
        "services": {p.service: p for p in providers_of(current_app).values()},
    }


def _saved(form: NewPasswordForm, user: str) -> bool:
    try:
        if isinstance(form, ChangePasswordForm):
            passwords.verify(current(), user, form.current.data)
        reset = isinstance(form, SetPasswordForm) and form.reset.data
        passwords.set_password(current(), user, form.password.data, actor=kit.actor(), reset=reset)
    except Throttled as refusal:
        form.refuse(str(refusal))
    except credentials.SignInRefused:
        form.refuse(_("That is not your current password."), "current")
    except InvalidChange as error:
        refuse_on(form, error)
    return not form.errors


def _linked(form: LinkForm, user: str) -> bool:
    try:
        links.link(current(), user, form.identity(), actor=kit.actor())
    except InvalidChange as error:
        refuse_on(form, error, "subject")
    return not form.errors
