"""The responses to a refused caller: a sign-in redirect, an error page or problem JSON."""

import logging
from http.client import responses
from typing import NamedTuple

import msgspec
from flask import Response, abort, current_app, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import HTTPException, ServiceUnavailable, Unauthorized

from rbac_admin.feature import DeniedCheck
from rbac_admin.guards.reporting import report_denial
from rbac_admin.installation import current
from rbac_admin.support import compat, errors
from rbac_admin.support.i18n import _

API_BLUEPRINT = "rbac_api"
# In ``app.extensions``: the value of RBAC_RAISE_REFUSALS.
RAISE_REFUSALS = "rbac_admin.raise_refusals"
SIGN_IN = "Sign in, or send an API token."

# Each error's status, and the ``reason`` that the API gives to programs. A subclass that is not
# listed takes its nearest parent's.
_STATUSES: dict[type, tuple[int, str | None]] = {
    errors.RBACError: (400, None),
    errors.Denied: (403, "denied"),
    errors.NotAllowed: (403, "not_allowed"),
    errors.EscalationError: (403, "escalation"),
    errors.ConflictError: (409, "conflict"),
    errors.LockoutError: (409, "lockout"),
    errors.SeparationError: (409, "separation"),
    errors.TooLarge: (413, None),
    errors.SetupError: (503, None),
    errors.Unavailable: (503, None),
}
# Python 3.13 renamed 413, and a reply should not depend on the version.
_TITLES = {**responses, 413: "Request Entity Too Large"}

log = logging.getLogger("rbac_admin")


class Failure(NamedTuple):
    status: int
    message: str
    reason: str | None


def failure_of(error: errors.RBACError) -> Failure:
    """What a caller may be told of an error. A ``SetupError``'s own text goes to the log."""
    status, reason = next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES)
    message = str(error)
    if isinstance(error, errors.SetupError):
        # The message is for whoever runs the site, and the caller may be anyone.
        log.error("A request cannot be served: %s", error, exc_info=error)
        message = _("Access control is not set up. The server's log has the cause.")
    return Failure(status, message, reason)


def problem(status: int, detail: str, **more: object) -> Response:
    """An ``application/problem+json`` reply (RFC 9457)."""
    body = {"type": "about:blank", "title": _TITLES.get(status, "Error"), "status": status}
    encoded = msgspec.json.encode({**body, "detail": detail, **more})
    response = Response(encoded, status, mimetype="application/problem+json")
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def wants_json() -> bool:
    if API_BLUEPRINT in request.blueprints or request.is_json:
        return True
    # Only explicit types count: scripts add */* to JSON, and browsers add it to HTML.
    named = dict(request.accept_mimetypes)
    as_json = max(named.get(f"application/{kind}", 0) for kind in ("json", "problem+json"))
    return as_json > named.get("text/html", 0)


def _host_words_refusals() -> bool:
    """Whether to raise refusals for the host's error handlers. Our own API never does."""
    raises = current_app.extensions.get(RAISE_REFUSALS, False)
    return raises and API_BLUEPRINT not in request.blueprints


def ask_to_sign_in() -> ResponseReturnValue:
    """The reply for a visitor. It is raised if the host's error handlers are to render it."""
    if wants_json():
        if _host_words_refusals():
            raise Unauthorized(SIGN_IN, www_authenticate=WWWAuthenticate("bearer"))
        return problem(401, SIGN_IN)
    logins = getattr(current_app, "login_manager", None)
    if logins is None:
        raise Unauthorized(SIGN_IN, www_authenticate=WWWAuthenticate("bearer"))
    response = current_app.make_response(logins.unauthorized())
    if "HX-Request" in request.headers and response.location:
        # htmx would follow a redirect and put the sign-in page inside the fragment.
        return Response(status=401, headers={"HX-Redirect": response.location})
    return response


def refuse(status: int, detail: str, **more: object) -> ResponseReturnValue:
    """The reply for a refused caller, returned or raised as by ``ask_to_sign_in``."""
    if not wants_json() or _host_words_refusals():
        try:
            abort(status, with_reference(detail, more.get("reference")))
        except HTTPException as error:
            error.request_url = more.get("request_url")  # type: ignore[attr-defined]
            error.reference = more.get("reference")  # type: ignore[attr-defined]
            raise
    return problem(status, detail, **{name: v for name, v in more.items() if v is not None})


def with_reference(detail: str, reference: object) -> str:
    if not reference:
        return detail
    return detail + "\n" + _("Reference: %(code)s", code=reference)


def unavailable(error: errors.Unavailable) -> ResponseReturnValue | HTTPException:
    status, message, _reason = failure_of(error)
    if wants_json():
        return problem(status, message)
    return compat.handle_http_exception(ServiceUnavailable(message))


def log_denial(user: str | None, key: str, reason: str) -> str | None:
    """``report_denial``, for this request's check of a key alone."""
    installation = current()
    return report_denial(installation, installation.snapshot(), user, DeniedCheck(key), reason)
