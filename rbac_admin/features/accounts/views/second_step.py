"""The second step of signing in: showing a factor, or setting up the first where one is due."""

from functools import partial

from flask import Blueprint, redirect, url_for
from flask_wtf.csrf import CSRFError
from werkzeug import Response
from wtforms import HiddenField
from wtforms.validators import DataRequired

from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.factors import codes, passkeys, second_step, stored
from rbac_admin.features.accounts.factors.stored import Factor
from rbac_admin.features.accounts.throttle import Throttled
from rbac_admin.features.accounts.views.forms import SetUp, show_recovery_codes
from rbac_admin.features.accounts.views.second_factor import sent_again
from rbac_admin.features.accounts.views.signin import enter, signed_in_meanwhile, wanted_page
from rbac_admin.guards.decorators import public
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.support.i18n import N_, ngettext

blueprint = Blueprint("second_step", __name__)


class CodeForm(kit.Form):
    code = kit.TextField(N_("Code"), [DataRequired()])


class PasskeyForm(kit.Form):
    answer = HiddenField()


@blueprint.route("/sign-in/second-factor", methods=["GET", "POST"])
@public
def index() -> Response:
    installation = current()
    waiting = second_step.waiting(installation)
    if waiting is None:
        if installation.user_id() is not None:
            return enter(wanted_page())
        kit.flash(str(second_step.too_late()), "danger")
        return redirect(url_for("rbac.signin.index", next=wanted_page()), 303)
    factors = stored.factors_of(installation, waiting.user)
    return _ask(waiting.user, factors) if factors else _set_up(waiting.user)


@blueprint.errorhandler(CSRFError)
def _out_of_date(error: CSRFError) -> Response:
    return sent_again(error) if SetUp.is_posted() else signed_in_meanwhile(error)


def _ask(user: str, factors: list[Factor]) -> Response:
    installation, code_form, passkey_form = current(), CodeForm(), PasskeyForm()
    site, refusal = passkeys.site_of(installation), None
    form = code_form if code_form.is_submitted() else passkey_form
    if form.validate_on_submit():
        if form is code_form:
            spend = partial(codes.spend, typed=code_form.code.data)
        else:
            spend = partial(passkeys.spend, site, answer=passkey_form.answer.data or "")
        try:
            return _entered(second_step.finish(installation, user, spend))
        except SignInRefused as error:
            refusal = error
            form.refuse(str(error), "code")
    code_form.code.data = passkey_form.answer.data = ""
    response = kit.render(
        "rbac/second_factor/ask.html",
        user=user,
        code_form=code_form,
        passkey_form=passkey_form,
        has_app=any(factor.kind == "app" for factor in factors),
        options=passkeys.request_options(site, factors),
        hosts=passkeys.hosts_of(factors),
    )
    if isinstance(refusal, Throttled):
        response.status_code = 429
        response.headers["Retry-After"] = str(refusal.seconds)
    return response


def _entered(factor: Factor) -> Response:
    if factor.kind == "recovery":
        left = ngettext(
            "You have %(num)s recovery code left. Make new ones under My account.",
            "You have %(num)s recovery codes left. Make new ones under My account.",
            len(factor.verifier.split()),
        )
        kit.flash(left, "warning")
    return enter(wanted_page())


def _set_up(user: str) -> Response:
    forms = SetUp(user)
    if shown := forms.save(partial(second_step.finish_with_first, current())):
        return show_recovery_codes(shown, wanted_page() or url_for("rbac.overview.index"))
    return kit.render("rbac/second_factor/first.html", user=user, **forms.context([]))
