"""The OpenAPI document, made from the types that read the requests and shape the replies."""

import inspect
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import msgspec
from flask import url_for

from rbac_admin.api.endpoints import V1, Endpoint
from rbac_admin.api.errors import ProblemDetails
from rbac_admin.api.portable_schemas import portable
from rbac_admin.formats import policy_text
from rbac_admin.guards.decorators import public
from rbac_admin.guards.marks import ENFORCED

_PATH = f"{V1}/openapi.json"
_SCHEMAS = "#/components/schemas/"
_VARIABLE = re.compile(r"<int:(\w+)>")
_ERRORS = {
    400: "The request is malformed, past a limit, or would break the policy.",
    401: "There is no sign-in, or the token is bad.",
    403: "The caller lacks a permission or a CSRF token, or the change would escalate.",
    404: "There is no such thing.",
    409: "The policy as it stands is in the way: a conflict or a lock-out.",
    413: "The body is too large.",
    415: "The body has another media type.",
    503: "The database cannot be read. Nothing is allowed.",
}


def endpoint_for(endpoints: Sequence[Endpoint]) -> Endpoint:
    described = cache(lambda: _document(endpoints))

    def openapi() -> dict[str, Any]:
        return {**described(), "servers": [{"url": url_for(".openapi").removesuffix(_PATH) or "/"}]}

    return Endpoint("GET", _PATH, openapi, public)


def _document(endpoints: Sequence[Endpoint]) -> dict[str, Any]:
    paths: dict[str, dict[str, Any]] = {}
    schemas: dict[str, Any] = {"Policy": policy_text.json_schema()}
    for endpoint in endpoints:
        path = _VARIABLE.sub(r"{\1}", endpoint.path)
        paths.setdefault(path, {})[endpoint.method.lower()] = _operation(endpoint, schemas)
    problem = {"application/problem+json": {"schema": _schema(ProblemDetails, schemas)}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "rbac-admin", "version": "1"},
        "paths": paths,
        "security": [{"token": []}],
        "components": {
            "schemas": {name: portable(schemas[name]) for name in sorted(schemas)},
            "responses": {
                f"Error{status}": {"description": text, "content": problem}
                for status, text in _ERRORS.items()
            },
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _schema(kind: Any, schemas: dict[str, Any]) -> dict[str, Any]:
    """The type's schema. Those that it refers to are added to ``schemas``."""
    (schema,), named = msgspec.json.schema_components([kind], ref_template=_SCHEMAS + "{name}")
    for name, definition in named.items():
        if schemas.setdefault(name, definition) != definition:
            raise TypeError(f"Two types of the API are called {name}.")
    return schema


def _operation(endpoint: Endpoint, schemas: dict[str, Any]) -> dict[str, Any]:
    types, stated = endpoint.types, dict(endpoint.openapi or {})
    summary, _blank, details = (inspect.getdoc(endpoint.handler) or "").partition("\n\n")
    needs = [f"Needs: {guard}." for guard in getattr(endpoint.view, ENFORCED, ())]
    variables = _VARIABLE.findall(endpoint.path)
    operation: dict[str, Any] = {
        "operationId": endpoint.name,
        "summary": summary.removesuffix("."),
        "description": " ".join([*details.splitlines(), *needs]),
        "parameters": [
            *(_parameter(name, "path", {"type": "integer", "minimum": 1}) for name in variables),
            *(_query_parameters(types["query"]) if "query" in types else ()),
            *stated.pop("parameters", ()),
        ],
        **stated,
    }
    if "body" in types:
        operation["requestBody"] = {
            "required": not endpoint.body_optional,
            **_json(types["body"], schemas),
        }
    errors = {503}
    if needs:
        errors |= {400, 401, 403}
    else:
        operation["security"] = []
    errors |= {404} if variables else set()
    if endpoint.conflicts or ("query" in types and endpoint.method != "GET"):
        errors.add(409)
    errors |= {413, 415} if "requestBody" in operation else set()
    operation["responses"] = {
        **(
            {"204": {"description": "Allowed."}}
            if types["return"] is None
            else {"200": {"description": "The reply.", **_json(types["return"], schemas)}}
        ),
        **stated.get("responses", {}),
        **{str(n): {"$ref": f"#/components/responses/Error{n}"} for n in sorted(errors)},
    }
    return operation


def _json(kind: Any, schemas: dict[str, Any]) -> dict[str, Any]:
    return {"content": {"application/json": {"schema": _schema(kind, schemas)}}}


def _query_parameters(kind: type) -> list[dict[str, Any]]:
    own: dict[str, Any] = {}
    _schema(kind, own)
    return [_parameter(name, "query", s) for name, s in own[kind.__name__]["properties"].items()]


def _parameter(name: str, place: str, schema: dict[str, Any]) -> dict[str, Any]:
    if schema.get("default") == "":
        del schema["default"]  # It only stands for "not given".
    described = {"description": schema.pop("description")} if "description" in schema else {}
    return {"name": name, "in": place, "required": place == "path", **described, "schema": schema}
