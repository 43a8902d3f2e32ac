"""Declaring a route once, so that the same types read its requests and describe it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, TypeVar, get_type_hints

import msgspec
from flask import Request, Response
from werkzeug.http import parse_etags

from rbac_admin.api import auth, parsing
from rbac_admin.guards.decorators import public
from rbac_admin.installation import current

Handler = TypeVar("Handler", bound=Callable[..., Any])

V1 = "/api/v1"
# For the ``openapi`` of a route that answers through ``unless_held``.
CONDITIONAL = {
    "parameters": [
        {"name": "If-None-Match", "in": "header", "required": False, "schema": {"type": "string"}}
    ],
    "responses": {"304": {"description": "The reply with that ETag still holds."}},
}

_encode = msgspec.json.Encoder().encode


class NoQuery(msgspec.Struct, forbid_unknown_fields=True):
    pass


@dataclass(frozen=True)
class Endpoint:
    """A handler's ``body`` and ``query`` parameters and its return type say what travels."""

    method: str
    path: str
    handler: Callable[..., Any]
    guard: Callable[[Any], Any]
    # For a handler that builds its own response: the type of the body, or None for a 204.
    reply: Any = msgspec.UNSET
    # Parts of the OpenAPI operation that no type states.
    openapi: Mapping[str, Any] | None = None
    # Whether it can answer 409 although it takes no query.
    conflicts: bool = False
    # Whether no body at all counts as an empty object.
    body_optional: bool = False

    @property
    def name(self) -> str:
        return self.handler.__name__

    @property
    def types(self) -> dict[str, Any]:
        types = get_type_hints(self.handler, include_extras=True)
        return types if self.reply is msgspec.UNSET else {**types, "return": self.reply}

    @cached_property
    def view(self) -> Callable[..., Any]:
        """Learns who calls, runs the guard, and only then reads the request."""
        handler, body_type, query_type = self.handler, *map(self.types.get, ("body", "query"))
        # A misspelt parameter of ours must not be ignored. AuthZEN asks for the opposite.
        strict = self.path.startswith(V1) and self.guard is not public

        def respond(**arguments: Any) -> Response:
            request = auth.this_request()
            if query_type:
                arguments["query"] = parsing.query(request, query_type)
            elif strict and request.query_string:
                parsing.query(request, NoQuery)
            if body_type and self.body_optional and not _has_body(request):
                arguments["body"] = body_type()
            elif body_type:
                document = parsing.json_body(request, current().settings, 415 if strict else 400)
                arguments["body"] = parsing.convert(document, body_type)
            reply = handler(**arguments)
            return reply if isinstance(reply, Response) else json_response(reply)

        respond.__name__ = self.name
        guarded: Callable[..., Any] = self.guard(respond)
        if self.guard is public:
            return guarded

        @wraps(guarded)
        def view(**arguments: Any) -> Any:
            auth.identify_caller()
            return guarded(**arguments)

        return view


def _has_body(request: Request) -> bool:
    return bool(request.content_length) or "Transfer-Encoding" in request.headers


class Routes(list[Endpoint]):
    def add(
        self, method: str, path: str, guard: Callable[[Any], Any], **more: Any
    ) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            self.append(Endpoint(method, path, handler, guard, **more))
            return handler

        return register


def json_response(reply: object) -> Response:
    return Response(_encode(reply), content_type="application/json")


def unless_held(digest: str, body: Callable[[], bytes]) -> Response:
    """304 if the caller names this digest. The ETag is weak: a proxy may compress the reply."""
    if parse_etags(auth.this_request().environ.get("HTTP_IF_NONE_MATCH")).contains_weak(digest):
        response = Response(status=304)
    else:
        response = Response(body(), content_type="application/json")
    response.headers.add("ETag", f'W/"{digest}"')
    return response
