"""Signing in with a password, and signing out."""

import logging

from flask import Blueprint, current_app, redirect, request, url_for
from flask_wtf.csrf import CSRFError
from werkzeug import Response
from wtforms import PasswordField
from wtforms.validators import DataRequired, InputRequired

from rbac_admin.features.accounts import directory_passwords, first_run, passwords, sessions
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.providers.registry import offered
from rbac_admin.features.accounts.throttle import Throttled
from rbac_admin.features.directory import registry
from rbac_admin.guards.decorators import public
from rbac_admin.installation import Installation, current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import failures, protection
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("signin", __name__)

_LINK_LOGGED = "rbac_admin.first_run_logged"
# The address may have to wait in the session cookie, which a browser drops if it is over 4 kB.
_MAX_NEXT = 1500

log = logging.getLogger("rbac_admin")


class SignInForm(kit.Form):
    username = kit.TextField(N_("Sign-in name"), [DataRequired()])
    password = PasswordField(N_("Password"), [InputRequired()])


def send_to_sign_in() -> Response:
    """Flask-Login's unauthorized handler. ``next`` is a whole page, never a POST or a fragment."""
    back: str | None = kit.here()
    if shown := request.headers.get("HX-Current-URL"):
        back = shown.removeprefix(request.host_url[:-1])
    elif request.method not in ("GET", "HEAD") and "_here" not in request.form:
        back = None
    back = None if back == f"{request.script_root}/" else _short_local_url(back)
    return redirect(url_for("rbac.signin.index", next=back))


def wanted_page() -> str | None:
    """Where the visitor was going, if that is on this site."""
    return _short_local_url(request.values.get("next"))


def _short_local_url(url: str | None) -> str | None:
    return kit.local_url(url) if url and len(url) <= _MAX_NEXT else None


def enter(wanted: str | None) -> Response:
    if sessions.is_waiting():
        return redirect(url_for("rbac.second_step.index", next=wanted), 303)
    return redirect(wanted or url_for("rbac.overview.index"), 303)


@blueprint.route("/sign-in", methods=["GET", "POST"])
@public
def index() -> Response:
    installation = current()
    form = SignInForm()
    if not form.is_submitted() and installation.user_id() is not None:
        return enter(wanted_page())
    if sessions.was_outgrown():
        kit.flash(_("Your account now needs a second factor. Sign in again to set one up."), "info")
    refusal = None
    if form.validate_on_submit():
        try:
            _sign_in(installation, form.username.data, form.password.data)
            return enter(wanted_page())
        except SignInRefused as error:
            refusal = error
            form.refuse(str(error))
    response = kit.render(
        "rbac/signin/index.html",
        form=form,
        wanted=wanted_page(),
        offered=offered(current_app),
        awaits_first_run=_awaits_first_run(installation),
    )
    if isinstance(refusal, Throttled):
        response.status_code = 429
        response.headers["Retry-After"] = str(refusal.seconds)
    return response


@blueprint.errorhandler(CSRFError)
def signed_in_meanwhile(error: CSRFError) -> Response:
    """Signing in changes the CSRF token, so a form left open in another tab fails. Lead onward."""
    if request.endpoint != "rbac.signin.sign_out" and request.form.get(protection.csrf_field()):
        if (user := current().user_id()) is not None:
            kit.flash(_("You are already signed in as %(user)s.", user=user), "info")
        if user is not None or sessions.is_waiting():
            return enter(wanted_page())
    return failures.http_error(error)


def _sign_in(installation: Installation, name: str, password: str) -> None:
    link = registry.password_link(installation)
    if link and not directory_passwords.is_local(installation, name):
        directory_passwords.sign_in(installation, link, name, password)
    else:
        passwords.sign_in(installation, name, password)


@blueprint.post("/sign-out")
@public
def sign_out() -> Response:
    current().snapshot()  # Like every page, a 503 while the database is away.
    sessions.sign_out(current())
    kit.flash(_("You are signed out."), "info")
    return redirect(url_for(".index", next=wanted_page()), 303)


def _awaits_first_run(installation: Installation) -> bool:
    """Whether the first-run link is live. Logs it once, since only our own server prints it."""
    # Leave out the host: a visitor controls the Host header, and could name their own site.
    link = first_run.link(installation, "")
    if link and not current_app.extensions.get(_LINK_LOGGED):
        current_app.extensions[_LINK_LOGGED] = True
        log.warning("Create the first administrator at this one-time link on this site: %s", link)
    return link is not None
