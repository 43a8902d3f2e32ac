"""Telling a refused caller so, in the form that the caller understands."""

import msgspec
from flask import Response, abort, current_app, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException, ServiceUnavailable
from werkzeug.http import HTTP_STATUS_CODES

from rbac_admin.errors import Unavailable

API_BLUEPRINT = "rbac_api"


def problem(status: int, detail: str, **more: object) -> Response:
    """An ``application/problem+json`` reply (RFC 9457)."""
    body = {"type": "about:blank", "title": HTTP_STATUS_CODES[status], "status": status}
    encoded = msgspec.json.encode({**body, "detail": detail, **more})
    response = Response(encoded, status, mimetype="application/problem+json")
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def wants_json() -> bool:
    if API_BLUEPRINT in request.blueprints or request.is_json:
        return True
    # Only what is named counts: scripts add */* to JSON, and browsers add it to HTML.
    named = dict(request.accept_mimetypes)
    as_json = max(named.get(f"application/{kind}", 0) for kind in ("json", "problem+json"))
    return as_json > named.get("text/html", 0)


def ask_to_sign_in() -> ResponseReturnValue:
    if wants_json():
        return problem(401, "Sign in, or send an API token.")
    reply = current_app.login_manager.unauthorized()  # type: ignore[attr-defined]
    response = current_app.make_response(reply)
    if "HX-Request" in request.headers and response.location:
        # htmx would follow a redirect and put the sign-in page inside the fragment.
        return Response(status=401, headers={"HX-Redirect": response.location})
    return response


def refuse(status: int, detail: str, **more: object) -> ResponseReturnValue:
    if not wants_json():
        abort(status, detail)
    return problem(status, detail, **more)


def unavailable(error: Unavailable) -> ResponseReturnValue | HTTPException:
    if wants_json():
        return problem(503, str(error))
    return current_app.handle_http_exception(ServiceUnavailable(str(error)))
