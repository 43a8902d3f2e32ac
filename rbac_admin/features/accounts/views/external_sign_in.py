"""Redirects to outside sign-in services, and their callbacks. Only configured ones have routes."""

import hmac
import secrets
import time
from functools import partial
from typing import Any

from flask import Blueprint, current_app, redirect, request, session, url_for
from flask.blueprints import BlueprintSetupState
from werkzeug import Response

from rbac_admin.features.accounts import links
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.providers.base import Identity, Provider, Trip, sent_back
from rbac_admin.features.accounts.providers.registry import providers_of
from rbac_admin.features.accounts.throttle import Attempt
from rbac_admin.features.accounts.views.signin import enter, wanted_page
from rbac_admin.features.directory import registry
from rbac_admin.guards.decorators import public, signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.store.events import record_event
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _
from rbac_admin.support.public_url import public_url_for

blueprint = Blueprint("outside", __name__)

_PENDING = "rbac_trip"
_TRIP_SECONDS = 600
_MAX_CODE = 16_384


@blueprint.record
def _add_routes(setup: BlueprintSetupState) -> None:
    for name in providers_of(setup.app):
        for rule, view, method in (
            (f"/sign-in/{name}", start, "GET"),
            (f"/sign-in/{name}/callback", callback, "GET"),
            (f"/account/link/{name}", link, "POST"),
        ):
            setup.add_url_rule(rule, view_func=view, methods=[method], defaults={"name": name})


@public
def start(name: str) -> Response:
    current().snapshot()  # With the database down, say so now and not after the trip.
    if current().user_id() is not None:
        return enter(wanted_page())
    try:
        return redirect(_depart(providers_of(current_app)[name]))
    except SignInRefused as refusal:
        return _turn_back(refusal, wanted_page())


@signed_in
def link(name: str) -> Response:
    """A POST, so that another site cannot start it. A form may not redirect to another origin."""
    provider = providers_of(current_app)[name]
    try:
        url = _depart(provider)
    except SignInRefused as refusal:
        return _turn_back(refusal, None)
    response = kit.render("rbac/signin/leaving.html", provider=provider, url=url)
    response.headers["Refresh"] = f"0; url={url}"
    return response


@public
def callback(name: str) -> Response:
    installation, provider = current(), providers_of(current_app)[name]
    viewer = installation.user_id()
    pending = _take_pending(name, viewer)
    wanted = pending["next"] if pending else None
    installation.set_up()
    # Failures count against the address, or anyone could have us call the service without end.
    attempt = Attempt(installation, secrets.token_hex(16), request.remote_addr)
    try:
        attempt.begin()
        identity = _identify(provider, pending, viewer)
        if viewer is None:
            links.sign_in(installation, identity, partial(registry.users_known_as, installation))
        else:
            links.link(installation, viewer, identity, actor=viewer)
    except (SignInRefused, InvalidChange) as refusal:
        return _turn_back(refusal, wanted)
    attempt.succeeded()
    if viewer is None:
        return enter(wanted)
    kit.flash(_("You can now sign in with %(service)s.", service=provider.label))
    return redirect(url_for("rbac.account.index"), 303)


def _depart(provider: Provider) -> str:
    back = public_url_for("rbac.outside.callback", name=provider.name)
    trip = Trip(back, *(secrets.token_hex(size) for size in (16, 16, 32)))
    url = provider.authorization_url(trip)
    session[_PENDING] = {
        "name": provider.name,
        "trip": list(trip),
        "viewer": current().user_id(),
        "next": wanted_page(),
        "until": time.time() + _TRIP_SECONDS,
    }
    return url


def _take_pending(name: str, viewer: str | None) -> dict[str, Any] | None:
    """Pop the pending sign-in that this callback ends, if this browser and viewer began it."""
    pending: dict[str, Any] | None = session.get(_PENDING)
    state = request.args.get("state", "").encode()
    if not pending or not hmac.compare_digest(Trip(*pending["trip"]).state.encode(), state):
        return None
    del session[_PENDING]
    fits = (pending["name"], pending["viewer"]) == (name, viewer) and time.time() < pending["until"]
    return pending if fits else None


def _identify(provider: Provider, pending: dict[str, Any] | None, viewer: str | None) -> Identity:
    try:
        error = request.args.get("error")
        # Log only if this browser began the sign-in, or any visitor could write to the log.
        if pending and error is not None and (failure := sent_back(provider, error)):
            raise failure
        if error is not None or not request.args.get("code"):
            raise SignInRefused(
                _("The sign-in was cancelled or refused at %(service)s.", service=provider.label)
            )
        if pending is None or len(request.args["code"]) > _MAX_CODE:
            raise SignInRefused(
                _("That sign-in was not started in this browser, or has expired. Start again.")
            )
        return provider.identify(Trip(*pending["trip"]), request.args["code"])
    except SignInRefused as refusal:
        record_event(current().database, "sign_in_failed", viewer, f"{provider.name}: {refusal}")
        raise


def _turn_back(refusal: Exception, wanted: str | None) -> Response:
    """Flash the refusal and redirect, so that the OAuth code does not stay in the address bar."""
    kit.flash(str(refusal), "danger")
    if current().user_id() is not None:
        return redirect(url_for("rbac.account.index"), 303)
    return redirect(url_for("rbac.signin.index", next=wanted), 303)
