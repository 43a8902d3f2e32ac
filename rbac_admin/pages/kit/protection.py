"""What happens around every request for a page, and for no route of the host."""

import re
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from flask import Response, abort, current_app, redirect, request
from flask_wtf.csrf import CSRFError, generate_csrf, validate_csrf
from werkzeug import Response as AnyResponse
from wtforms import ValidationError

from rbac_admin.installation import current
from rbac_admin.pages.kit import repeats
from rbac_admin.pages.kit.notices import flash
from rbac_admin.pages.kit.preferences import preferred_language
from rbac_admin.pages.kit.uploads import request_limit
from rbac_admin.pages.kit.urls import is_embedded, local_url, shortened
from rbac_admin.support.i18n import _, language

HEADERS = {
    # We use no data: image, but a host's restyling may.
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    # Not "no-referrer": over HTTPS a host's CSRFProtect insists on one.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_EMBEDDED_HEADERS = {
    name: value.replace("frame-ancestors 'none'", "frame-ancestors 'self'")
    for name, value in (HEADERS | {"X-Frame-Options": "SAMEORIGIN"}).items()
}

# Flask-WTF's hour would lose the edits of a page left open over lunch.
_CSRF_SECONDS = 7 * 24 * 3600
# nginx answers 502 to a reply whose headers pass 4 kB in all.
_MAX_LOCATION = 3200
_LANGUAGE_BEFORE = "rbac_admin.language_before"
_find_unstorable = re.compile(r"[\x00\ud800-\udfff]").search


def csrf_field() -> str:
    return str(current_app.config.get("WTF_CSRF_FIELD_NAME", "csrf_token"))


def csrf_token() -> str:
    return str(generate_csrf())


def begin(endpoint: str | None, values: dict[str, Any] | None) -> None:
    if endpoint == "rbac.static":
        return
    request.environ[_LANGUAGE_BEFORE] = language.get()
    language.set(preferred_language())
    request.max_content_length = request.max_form_memory_size = request_limit()


def end(error: BaseException | None) -> None:
    # Not a reset by token: a streamed response may end in another context than it began in.
    if before := request.environ.pop(_LANGUAGE_BEFORE, None):
        language.set(before)


def check() -> AnyResponse | None:
    texts = [*request.args.items(multi=True), *request.form.items(multi=True)]
    texts += [(name, file.filename or "") for name, file in request.files.items(multi=True)]
    texts.append(("", request.path))
    if any(_find_unstorable(name) or _find_unstorable(value) for name, value in texts):
        abort(400, _("The text holds a character that cannot be stored."))
    if request.method not in ("GET", "HEAD", "OPTIONS"):
        _check_token()
        note_arrival()
        if destination := repeats.earlier_destination():
            flash(_("That was already saved, so it was not done again."), "info")
            return redirect(destination, 303)
    return None


def _check_token() -> None:
    config = current_app.config
    if not config.get("WTF_CSRF_ENABLED", True):
        return
    try:
        validate_csrf(
            request.form.get(csrf_field()) or request.headers.get("X-CSRFToken"),
            time_limit=config.get("WTF_CSRF_TIME_LIMIT", _CSRF_SECONDS),
        )
    except ValidationError as error:
        raise CSRFError(str(error)) from error


def finish(response: Response) -> Response:
    for name, value in (_EMBEDDED_HEADERS if is_embedded() else HEADERS).items():
        response.headers.setdefault(name, value)
    if request.endpoint == "rbac.static" and response.status_code < 400:
        if "v" in request.args:
            response.headers["Cache-Control"] = "public, max-age=31536000, immutable"
        return response
    response.headers["Cache-Control"] = "no-store"
    response.vary.update(["Accept-Language", "Cookie", "HX-Request-Type"])
    tell_browser(response)
    repeats.remember(response.location)
    for name in ("Location", "HX-Redirect"):
        if url := response.headers.get(name):
            response.headers[name] = shortened(url, _MAX_LOCATION) or f"{request.script_root}/"
    _redirect_whole_page(response)
    return response


def _redirect_whole_page(response: Response) -> None:
    """Let htmx follow a redirect only back to the page on show, where it keeps scroll and focus."""
    if "HX-Request" not in request.headers or not response.location:
        return
    if _address(response.location) != _address(request.headers.get("HX-Current-URL", "")):
        response.headers["HX-Redirect"] = response.headers.pop("Location")
        response.status_code = 204


def _address(url: str) -> tuple[str, list[tuple[str, str]]] | None:
    try:
        parts = urlsplit(url)
    except ValueError:
        return None
    return parts.path, sorted(parse_qsl(parts.query))


_COOKIE = "rbac_unsent"
_ARRIVED = "rbac_admin.form_arrived"


def note_arrival() -> None:
    """For a write that has passed the CSRF check."""
    if unquote(request.cookies.get(_COOKIE, "")) == request.script_root + request.path:
        request.environ[_ARRIVED] = current().user_id() is not None


def tell_browser(response: Response) -> None:
    if response.status_code == 401 and "HX-Redirect" in response.headers:
        # A picker or a live search is about to leave a half-filled form for the sign-in page.
        response.set_cookie(_COOKIE, "-", samesite="Lax")
        # Sign-in leads back to the address that was refused, so let that be the page, not a piece.
        if page := local_url((request.referrer or "").removeprefix(request.host_url[:-1])):
            response.headers["HX-Redirect"] = page
    elif request.environ.get(_ARRIVED):
        response.delete_cookie(_COOKIE, samesite="Lax")
