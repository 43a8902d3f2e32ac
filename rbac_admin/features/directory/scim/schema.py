"""The SCIM schemas and features that we announce, and workarounds for Entra ID and Okta."""

import re
from functools import cache
from typing import Any

from scim2_models import ScimPolicy, ScimProvider, ServiceProviderConfig
from scim2_server.utils import load_default_resource_types, load_default_schemas

PAGE_SIZE = 200
ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"

_MANAGER = f"{ENTERPRISE}:manager"
# Quoted text is matched first, so that nothing inside it is taken for the attribute.
_MANAGER_IN_FILTER = re.compile(
    rf'("(?:\\.|[^"\\])*"?)|(?<![^\s(])(?:{re.escape(ENTERPRISE)}:)?manager(?=\s+(?:eq|ne)\s+")',
    re.IGNORECASE,
)
_CONFIG = {
    "patch": {"supported": True},
    "filter": {"supported": True, "maxResults": PAGE_SIZE},
    "bulk": {"supported": False, "maxOperations": 0, "maxPayloadSize": 0},
    "changePassword": {"supported": False},
    "sort": {"supported": False},
    "etag": {"supported": False},
    "authenticationSchemes": [
        {
            "type": "oauthbearertoken",
            "name": "Bearer token",
            "description": "One of the tokens in RBAC_SCIM_TOKEN.",
        }
    ],
}
_TOLERANT = ScimPolicy(
    unknown=ScimPolicy.Unknown.ignore,
    remove_value_as_filter=ScimPolicy.RemoveValue.apply,
    unmatched_path_filter=ScimPolicy.UnmatchedPathFilter.create,
)


@cache
def provider() -> ScimProvider:
    """The standard User, EnterpriseUser and Group.

    The models are built from the schemas, since the library's own would rewrite an email's domain
    and refuse one such as ``corp.local``.
    """
    schemas = load_default_schemas().values()
    for schema in schemas:
        # With no password in the schema, one that is sent is dropped as the request is read.
        schema.attributes = [one for one in schema.attributes or () if one.name != "password"]
        for attribute in schema.attributes:
            for part in attribute.sub_attributes or ():
                part.canonical_values = None  # Or the type "Work" would come back as "work".
                if attribute.name == "members" and part.reference_types:
                    part.reference_types = ["User"]
    return ScimProvider.from_discovery(
        schemas,
        load_default_resource_types().values(),
        config=ServiceProviderConfig.model_validate(_CONFIG),
        policy=_TOLERANT,
    )


def mend_manager(document: Any) -> Any:
    """Entra ID sends a manager as a bare id: in a resource, a PATCH or a filter."""
    if isinstance(document, list):
        return [mend_manager(item) for item in document]
    if not isinstance(document, dict):
        return document
    if isinstance(asked := document.get("filter"), str):
        mended = _MANAGER_IN_FILTER.sub(lambda found: found[1] or f"{_MANAGER}.value", asked)
        document = {**document, "filter": mended}
    if "op" in document and _is_manager(document.get("path")):
        value = document.get("value")
        if str(document["op"]).lower() == "remove" or value == "":
            return {"op": "remove", "path": _MANAGER}
        if "value" in document:
            return {**document, "path": _MANAGER, "value": _manager(value)}
    return {
        key: _manager(value) if _is_manager(key) else mend_manager(value)
        for key, value in document.items()
    }


def _is_manager(path: object) -> bool:
    return isinstance(path, str) and path.lower() in ("manager", _MANAGER.lower())


def _manager(value: Any) -> Any:
    if isinstance(value, list) and len(value) == 1:
        return value[0]
    if isinstance(value, str):
        return {"value": value} if value else None
    return value
