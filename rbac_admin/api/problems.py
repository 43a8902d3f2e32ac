"""Turning errors into ``application/problem+json``, on our routes and on none of the host's."""

from collections.abc import Sequence

from flask import Blueprint, Response, current_app, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed, NotFound

from rbac_admin.api import auth
from rbac_admin.api.errors import Fault, Refused
from rbac_admin.guards.refusals import API_BLUEPRINT, failure_of, problem
from rbac_admin.support import errors

_MAX_PROBLEMS = 1000
_MAX_TEXT = 4000


def install(blueprint: Blueprint) -> None:
    # By code as well, since a host's handler for a code would beat ours for a class.
    for kind in (400, 413, 500, HTTPException):
        blueprint.register_error_handler(kind, _http_error)
    blueprint.register_error_handler(Refused, _refused)
    blueprint.register_error_handler(errors.RBACError, _our_error)


def unrouted(error: Exception, our_paths: tuple[str, ...]) -> Response | None:
    """Answer for a request of ours that matches no route, and so belongs to no blueprint."""
    if isinstance(error, NotFound) and request.path.startswith(our_paths):
        return auth.finish(problem(404, "The API has nothing at this address."))
    if isinstance(error, MethodNotAllowed) and _is_our_route(error):
        return auth.finish(_http_error(error))
    return None


def _is_our_route(error: MethodNotAllowed) -> bool:
    adapter = current_app.create_url_adapter(request)
    try:
        endpoints = [adapter.match(method=m)[0] for m in error.valid_methods or () if adapter]
    except HTTPException:
        return False
    return any(str(endpoint).startswith(f"{API_BLUEPRINT}.") for endpoint in endpoints)


def _http_error(error: HTTPException) -> Response:
    response = problem(error.code or 500, str(error.description))
    for name, value in error.get_headers():
        if name != "Content-Type":
            response.headers[name] = value
    return response


def _refused(error: Refused) -> Response:
    return _bad_input([error.problem]) if error.status == 400 else problem(error.status, str(error))


def _our_error(error: errors.RBACError) -> Response:
    status, message, reason = failure_of(error)
    if status != 400:
        return problem(status, message, **({"reason": reason} if reason else {}))
    if isinstance(error, errors.InvalidChange):
        return _bad_input(error.problems)
    return _bad_input([errors.Problem(message)])


def _bad_input(found: Sequence[errors.Problem]) -> Response:
    more = f" (and {len(found) - 1:,} more)" if len(found) > 1 else ""
    listed = [Fault(*map(_sendable, each)) for each in found[:_MAX_PROBLEMS]]
    return problem(400, _sendable(str(found[0])) + more, problems=listed)


def _sendable(text: str) -> str:
    """A place is the caller's own text: of any length, and perhaps not valid Unicode."""
    return text[:_MAX_TEXT].encode(errors="backslashreplace").decode()
