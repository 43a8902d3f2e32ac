"""The error pages."""

from contextlib import suppress
from functools import partial
from urllib.parse import quote

from flask import Response, current_app, make_response, render_template, request
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException, MethodNotAllowed, NotFound, default_exceptions

from rbac_admin.guards.refusals import failure_of, with_reference
from rbac_admin.pages.kit import navigation, protection, templating
from rbac_admin.pages.kit.context import template_context
from rbac_admin.pages.kit.uploads import stated_limit
from rbac_admin.pages.kit.urls import local_url
from rbac_admin.support import errors
from rbac_admin.support.i18n import N_, _

# Beneath these the callers are programs, which a page would not help.
_NOT_PAGES = ("/api/", "/access/", "/hooks/", "/healthz", "/.well-known/")

_PAGES = {
    400: ("exclamation-circle", N_("That did not work"), N_("The request was not understood.")),
    401: ("lock", N_("You are not signed in"), N_("Sign in, then open this page again.")),
    403: ("lock", N_("You do not have access"), N_("Ask an administrator if you need it.")),
    404: ("signpost-split", N_("Not found"), N_("There is no page at this address.")),
    405: ("signpost-split", N_("That did not work"), N_("This address cannot be used that way.")),
    409: ("arrow-repeat", N_("That cannot be done now"), N_("Reload the page and try again.")),
    413: ("upload", N_("That is too large"), N_("The limit is %(size)s MiB.")),
    429: ("hourglass-split", N_("Too many attempts"), N_("Wait a little and try again.")),
    500: ("exclamation-octagon", N_("Something went wrong"), N_("The server's log has the cause.")),
    503: ("database", N_("Not available just now"), N_("Try again in a moment.")),
}


def unrouted(url_prefix: str) -> Response | None:
    """Answer for an address of ours that matches no route, and so belongs to no blueprint."""
    error = request.routing_exception
    if not isinstance(error, NotFound | MethodNotAllowed):
        return None
    path = request.path.removeprefix(url_prefix)
    if not request.path.startswith(f"{url_prefix}/") or path.startswith(_NOT_PAGES):
        return None
    protection.begin(None, None)
    try:
        return protection.finish(http_error(error))
    finally:
        protection.end(None)


def http_error(error: HTTPException) -> Response:
    status = error.code or 500
    message = error.description
    if isinstance(error, CSRFError):
        message = _("The page is out of date, so nothing was saved. Reload it and try again.")
    elif status == 413:
        size = f"{stated_limit() / 2**20:.3g}"
        message = _(_PAGES[413][2], size=size)
    elif message == default_exceptions.get(status, HTTPException).description:
        message = None
    response = _page(status, message, getattr(error, "request_url", None))
    response.headers.extend(h for h in error.get_headers() if h[0] != "Content-Type")
    return response


def our_error(error: errors.RBACError) -> Response:
    status, message, _reason = failure_of(error)
    if isinstance(error, errors.Unavailable):
        current_app.logger.error("A page could not be served", exc_info=error)
    message = with_reference(message, getattr(error, "reference", None))
    return _page(status, message, getattr(error, "request_url", None))


def _page(status: int, message: str | None, request_url: str | None) -> Response:
    icon, title, advice = _PAGES.get(status, _PAGES[400])
    lines = (message or _(advice)).splitlines()[:20]
    back = local_url((request.referrer or "").removeprefix(request.host_url[:-1]))
    show = partial(
        render_template,
        templating.template("rbac/error.html"),
        status=status,
        icon=icon,
        title=_(title),
        lines=lines,
        back=back,
        request_url=request_url,
        **template_context(),
    )
    html = None
    if status < 500 and request.endpoint != "rbac.static":
        # The side bar needs the policy, and an error page must do without.
        with suppress(errors.Unavailable, errors.SetupError):
            html = show(framed=navigation.viewer() is not None, home=navigation.home())
    response = make_response(html or show(framed=False, home=navigation.root()), status)
    # rbac.js shows this when the request was its own or htmx's.
    response.headers["X-RBAC-Error"] = _as_header(" ".join(lines))
    return response


def _as_header(message: str) -> str:
    """Cut by bytes too, since each may take three characters."""
    start = message[:300].encode(errors="replace")[:600]
    return quote(start.decode(errors="ignore"), safe=" ")
