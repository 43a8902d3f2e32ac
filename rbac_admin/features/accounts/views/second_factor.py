"""One's own second factors, and removing another user's."""

from functools import partial

from flask import Blueprint, redirect, request, url_for
from flask_wtf.csrf import CSRFError
from werkzeug import Response

from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.features.accounts.factors import enrolment, requirement, stored
from rbac_admin.features.accounts.views.forms import SetUp, show_recovery_codes
from rbac_admin.guards.decorators import require, signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import failures, protection
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

blueprint = Blueprint("second_factor", __name__, url_prefix="/account/second-factor")


@blueprint.route("", methods=["GET", "POST"])
@signed_in
def index() -> Response:
    installation, user = current(), kit.actor()
    forms = SetUp(user)
    shown = forms.save(partial(enrolment.add, installation))
    if shown:
        return show_recovery_codes(shown, url_for(".index"))
    if shown is not None:
        kit.flash(_("The second factor is added. Other browsers are signed out."))
        return redirect(url_for(".index"), 303)
    factors = stored.factors_of(installation, user)
    return kit.render(
        "rbac/second_factor/index.html",
        factors=factors,
        required=requirement.applies_to(installation, installation.snapshot(), user),
        recent=enrolment.signed_in_recently(installation, user),
        **forms.context(factors),
    )


@blueprint.post("/recovery-codes")
@signed_in
def recovery_codes() -> Response:
    try:
        shown = enrolment.renew_recovery_codes(current(), kit.actor())
    except InvalidChange as error:
        kit.flash(str(error), "danger")
        return redirect(url_for(".index"), 303)
    return show_recovery_codes(shown, url_for(".index"))


@blueprint.errorhandler(CSRFError)
def sent_again(error: CSRFError) -> Response:
    """Reloading the recovery codes repeats a form that was saved, with the former CSRF token."""
    shows_codes = request.endpoint == "rbac.second_factor.recovery_codes" or SetUp.is_posted()
    if not (shows_codes and request.form.get(protection.csrf_field()) and current().user_id()):
        return failures.http_error(error)
    kit.flash(
        _(
            "That form was sent before, or is out of date. Recovery codes are shown only once: if "
            "you did not save yours, make new ones."
        ),
        "info",
    )
    return redirect(url_for("rbac.second_factor.index"), 303)


@blueprint.post("/remove")
@signed_in
def remove() -> Response:
    try:
        enrolment.remove_own(current(), kit.actor(), request.form.get("factor", ""))
        kit.flash(_("The second factor is removed. Other browsers are signed out."))
    except InvalidChange as error:
        kit.flash(str(error), "danger")
    return redirect(url_for(".index"), 303)


@blueprint.post("/of-user")
@require(UPDATE_RBAC)
def remove_all() -> Response:
    user = request.form.get("user", "")
    try:
        enrolment.remove_all(current(), user, actor=kit.actor())
        kit.flash(
            _("The second factor is removed, and %(user)s is signed out everywhere.", user=user)
        )
    except InvalidChange as error:
        kit.flash(str(error), "danger")
    return redirect(url_for("rbac.account.set_password", user=user), 303)
