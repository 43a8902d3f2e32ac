"""Who is calling: the owner of a token, or whoever the host finds. And every reply's headers."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from flask import Request, Response, current_app, request

from rbac_admin.api.errors import Refused
from rbac_admin.installation import Installation, current

# Each look-up through the proxy costs about as much as a check.
this_request: Callable[[], Request] = request._get_current_object  # type: ignore[attr-defined]

_CSRF_HEADERS = ("X-CSRFToken", "X-CSRF-Token")
# As long as on the pages, which is where a script gets its token.
_CSRF_SECONDS = 7 * 24 * 3600
_is_header_value = re.compile(r"[\t -~\x80-\xff]{1,1024}").fullmatch


def identify_caller() -> None:
    installation, incoming = current(), this_request()
    scheme, *rest = incoming.environ.get("HTTP_AUTHORIZATION", "").split(None, 1) or [""]
    if scheme.lower() == "bearer":
        token = rest[0].strip() if rest else ""
        if not _is_for_host(installation, incoming, token):
            users = (feature.user_of_token(token) for feature in installation.features)
            user = next(filter(None, users), None)
            if user is None or installation.people.has_left(installation.snapshot(), user):
                raise Refused(
                    401,
                    "The token is unknown, expired, revoked or suspended, or its user is disabled.",
                )
            installation.act_as(user)
            return
        if not incoming.cookies:
            return  # Nothing here is sent by a browser unasked, so no other site can forge it.
    if incoming.method not in ("GET", "HEAD") and installation.user_id() is not None:
        _check_csrf(incoming)


def _is_for_host(installation: Installation, incoming: Request, token: str) -> bool:
    if token.startswith("rbac_") or installation.standalone:
        return False
    # Where nobody reads the token, a mistyped one must not pass on the strength of a cookie.
    return installation.host_reads_tokens or not incoming.cookies


def _why_it_could_be_forged(incoming: Request) -> str | None:
    """What to tell a caller whose write another site's page could have sent; else None.

    Having no cookie is not enough. A browser also sends Basic, Kerberos and client certificates
    unasked, and a proxy may turn any of them, or a cookie, into a header.
    """
    headers = incoming.headers
    if headers.get("Cookie"):
        return "With a cookie, send a CSRF token in X-CSRFToken; or else use an API token."
    if site := headers.get("Sec-Fetch-Site"):
        foreign = site != "same-origin"
    else:  # Browsers send that header only over HTTPS.
        own = f"{incoming.scheme}://{incoming.host}"
        foreign = headers.get("Origin", own) != own
    if foreign:
        return "A page of another origin sent this request. Use an API token."
    # A proxy may have dropped those headers. No form can send JSON, or another method.
    if incoming.method == "POST" and not incoming.is_json:
        return "Send Content-Type: application/json, even with no body; or else use an API token."
    return None


def _check_csrf(incoming: Request) -> None:
    config, advice = current_app.config, _why_it_could_be_forged(incoming)
    if advice is None or not config.get("WTF_CSRF_ENABLED", True):
        return
    # They are slow to import, and a caller with a token never needs them.
    from flask_wtf.csrf import validate_csrf
    from wtforms import ValidationError

    sent = map(incoming.headers.get, (*_CSRF_HEADERS, *config.get("WTF_CSRF_HEADERS", ())))
    try:
        validate_csrf(
            next(filter(None, sent), None),
            time_limit=config.get("WTF_CSRF_TIME_LIMIT", _CSRF_SECONDS),
        )
    except ValidationError as error:
        raise Refused(403, f"{error} {advice}") from None


def reply_headers(environ: Mapping[str, Any]) -> list[tuple[str, str]]:
    headers = [("Cache-Control", "no-store"), ("X-Content-Type-Options", "nosniff")]
    request_id = environ.get("HTTP_X_REQUEST_ID")
    if request_id and _is_header_value(request_id):
        headers.append(("X-Request-ID", request_id))
    return headers


def finish(response: Response) -> Response:
    for name, value in reply_headers(this_request().environ):
        response.headers.add(name, value)
    return response
