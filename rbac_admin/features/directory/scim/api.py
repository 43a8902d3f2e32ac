"""SCIM 2.0 over HTTP: the route, its token and its limits. Imported only with RBAC_SCIM_TOKEN."""

import json
import logging
from typing import TYPE_CHECKING, Any

from flask import Blueprint, Flask, Response, current_app, request
from werkzeug.exceptions import HTTPException

from rbac_admin.api import auth, parsing
from rbac_admin.api.errors import Refused
from rbac_admin.features.directory.scim.setup import BLUEPRINT, Scim, connect
from rbac_admin.guards.decorators import public
from rbac_admin.guards.refusals import failure_of
from rbac_admin.installation import EXTENSION_KEY, current
from rbac_admin.support.errors import RBACError
from rbac_admin.support.settings import Settings

if TYPE_CHECKING:
    from scim2_server.responses import ScimResponse

_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_ERROR = "urn:ietf:params:scim:api:messages:2.0:Error"
_MAX_DETAIL = 1000
_MAX_FILTER = 4000

log = logging.getLogger("rbac_admin.directory")


def mount(app: Flask, url_prefix: str) -> None:
    """Add the route. Raises ``SetupError`` if a token is weak or the extra is missing."""
    link = connect(app.extensions[EXTENSION_KEY])
    if link is None:
        return

    @public  # It checks its own bearer token, and has no user.
    def serve(path: str = "") -> Response:
        return auth.finish(_answer(link, path))

    blueprint = Blueprint(BLUEPRINT, __name__, url_prefix=f"{url_prefix}/scim")
    blueprint.url_value_preprocessor(_before_the_hosts_hooks)
    blueprint.add_url_rule("/v2", "serve", serve, methods=_METHODS)
    blueprint.add_url_rule("/v2/", "root", serve, methods=_METHODS)
    blueprint.add_url_rule("/v2/<path:path>", "resource", serve, methods=_METHODS)
    app.register_blueprint(blueprint)


def _before_the_hosts_hooks(endpoint: str | None, values: dict[str, Any] | None) -> None:
    # Not at start-up, since a host may add CSRFProtect after us. No cookie counts here.
    if csrf := current_app.extensions.get("csrf"):
        csrf.exempt(current_app.blueprints[BLUEPRINT])


def _answer(link: Scim, path: str) -> Response:
    """Every error is answered here, so that none reaches a host's handlers."""
    scheme, _space, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not link.accepts(token.strip()):
        log.warning("A SCIM request from %s had no valid token.", request.remote_addr)
        refusal = _error(401, "Send one of the tokens in RBAC_SCIM_TOKEN as a bearer token.")
        refusal.headers["WWW-Authenticate"] = 'Bearer realm="SCIM"'
        return refusal
    try:
        reply = _handle(link, path)
    except Refused as error:
        return _error(error.status, str(error), "invalidSyntax")
    except HTTPException as error:
        return _error(error.code or 400, str(error.description), "invalidSyntax")
    except RBACError as error:
        status, message, _reason = failure_of(error)
        return _error(status, message, "invalidValue")
    except RecursionError:
        return _error(400, "A filter or path is nested too deeply.", "invalidFilter")
    except Exception:
        log.exception("A SCIM request failed.")
        return _error(500, "The request failed. The server's log has the cause.")
    if reply.status >= 400 and reply.body:
        reply.body["detail"] = reply.body.get("detail", "")[:_MAX_DETAIL]
    body = b"" if reply.body is None else json.dumps(reply.body)
    return Response(body, reply.status, reply.headers)


def _handle(link: Scim, path: str) -> "ScimResponse":
    # Imported here, so that ``connect`` can report a missing extra first.
    from scim2_models import SCIMException
    from scim2_server.requests import ScimRequest

    from rbac_admin.features.directory.scim.schema import mend_manager
    from rbac_admin.features.directory.scim.server import Handler

    installation = current()
    installation.set_up()
    query = parsing.query(request, dict[str, str])
    _check_limits(query, installation.settings)
    query, body = mend_manager(query), b""
    if request.method in ("POST", "PUT", "PATCH"):
        body = json.dumps(mend_manager(_read_body(installation.settings))).encode()
    method = "GET" if request.method == "HEAD" else request.method
    handler = Handler(installation)
    try:
        return handler.handle(
            ScimRequest(method, link.address(), f"/{path}", query, dict(request.headers), body)
        )
    except SCIMException as error:
        return handler.service.error_response(error)


def _read_body(settings: Settings) -> object:
    data = parsing.raw_body(request, settings.max_request_bytes, "RBAC_MAX_REQUEST_BYTES")
    # Leave an empty body to the library, which may refuse the method or the URL instead.
    document = parsing.parse_json(data, settings.max_nesting) if data else {}
    if not isinstance(document, dict):
        raise Refused(400, "The body has to be a JSON object.")
    _check_limits(document, settings)
    return document


def _check_limits(value: object, settings: Settings, name: str = "") -> None:
    if isinstance(value, str):
        if "\0" in value:
            raise Refused(400, "A value holds a character that cannot be stored.")
        if name in ("filter", "path") and len(value) > _MAX_FILTER:
            raise Refused(400, f"A {name} may have at most {_MAX_FILTER:,} characters.")
    elif isinstance(value, dict):
        path = value.get("path")
        for key, item in value.items():
            of_members = key == "value" and isinstance(path, str) and path.lower() == "members"
            _check_limits(item, settings, "members" if of_members else key.lower())
    elif isinstance(value, list):
        if len(value) > settings.max_batch and name != "members":
            limit = f"{settings.max_batch:,}"
            raise Refused(413, f"A list has more than {limit} entries (RBAC_MAX_BATCH).")
        for item in value:
            _check_limits(item, settings)


def _error(status: int, detail: str, kind: str | None = None) -> Response:
    body = {"schemas": [_ERROR], "status": str(status), "detail": detail[:_MAX_DETAIL]}
    if kind and status == 400:
        body["scimType"] = kind
    return Response(json.dumps(body), status, content_type="application/scim+json")
