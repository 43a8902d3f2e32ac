"""``scim2-server`` over our tables."""

import json
from collections.abc import Callable, Sequence
from http import HTTPStatus
from typing import Any
from uuid import uuid4

from pydantic import ValidationError
from scim2_models import (
    InvalidValueException,
    NotFoundException,
    PatchOp,
    PayloadTooLargeException,
    Resource,
    ResourceType,
    ResponseParameters,
    SearchRequest,
)
from scim2_server.conditions import Conditions
from scim2_server.handler import ScimHandler
from scim2_server.requests import ScimRequest
from scim2_server.responses import ScimResponse
from scim2_server.routing import Operation
from scim2_server.service import ScimService, scim_exception_of
from scim2_server.storage import ScimStorage, SearchPage
from sqlalchemy import Connection, and_, or_, true

from rbac_admin.features.directory.scim import filters, members, provisioning, rows
from rbac_admin.features.directory.scim.members import Members
from rbac_admin.features.directory.scim.rows import Document, Edit, Stored
from rbac_admin.features.directory.scim.schema import PAGE_SIZE, provider
from rbac_admin.features.directory.scim.tables import resources
from rbac_admin.installation import Installation
from rbac_admin.store.rows import storable

# Kept in columns or in ``members``, and not in a resource's document.
_APART = ("id", "meta", "members", "groups")

# Takes the current resource, and returns the new one with the changes to its members.
Rewrite = Callable[[Resource[Any]], tuple[Resource[Any], Members]]


def _model(kind: str) -> filters.Model:
    model: Any = provider().model_for(kind)
    return model  # type: ignore[no-any-return]


def _resource(stored: Stored, **lists: list[Document]) -> Resource[Any]:
    meta = {"resourceType": stored.kind, "created": stored.created, "lastModified": stored.modified}
    listed = {name: entries for name, entries in lists.items() if entries}
    whole = {**stored.document, **listed, "id": stored.id, "meta": meta}
    return _model(stored.kind).model_validate(whole)


def _is_wanted(name: str, asked: ResponseParameters[Any] | None) -> bool:
    if asked and asked.attributes:
        return any(path.model or name in path.lower() for path in asked.attributes)
    excluded = (asked and asked.excluded_attributes) or ()
    return not any(path.lower().rpartition(":")[2] == name for path in excluded)


def _with_memberships(
    connection: Connection, found: Sequence[Stored], asked: ResponseParameters[Any] | None
) -> list[Resource[Any]]:
    users = [one.id for one in found if one.kind == "User"] if _is_wanted("groups", asked) else []
    groups = rows.groups_of(connection, users)

    def lists(one: Stored) -> dict[str, list[Document]]:
        if one.kind == "Group" and _is_wanted("members", asked):
            return {"members": list(rows.members_of(connection, one.id).values())}
        named = groups.get(one.id, {}).items()
        return {"groups": [{"value": id, "display": name} for id, name in named]}

    return [_resource(one, **lists(one)) for one in found]


class Storage(ScimStorage):
    """Only what came by SCIM is in these tables, so nothing else can be seen through it."""

    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._reading = installation.database.reading

    def get(
        self,
        resource_type: ResourceType,
        resource_id: str,
        *,
        response_parameters: ResponseParameters[Any] | None = None,
    ) -> Resource[Any]:
        with self._reading() as connection:
            found = rows.read(connection, str(resource_type.name), resource_id)
            return _with_memberships(connection, [found], response_parameters)[0]

    def search(
        self,
        resource_types: list[ResourceType],
        search_request: SearchRequest[Any],
        *,
        position: Any = None,
    ) -> SearchPage:
        asked, dialect = search_request.filter, self._installation.database.engine.dialect.name
        each_kind = [
            and_(
                resources.c.kind == kind,
                filters.condition(_model(kind), asked.ast, dialect) if asked else true(),
            )
            for kind in (str(one.name) for one in resource_types)
        ]
        size = PAGE_SIZE if search_request.count is None else search_request.count
        offset = search_request.start_index_0 or 0
        with self._reading() as connection:
            total, found = rows.page(connection, or_(*each_kind), offset, size)
            return SearchPage(total, _with_memberships(connection, found, search_request))

    def create(self, resource_type: ResourceType, resource: Resource[Any]) -> Resource[Any]:
        kind, id = str(resource_type.name), str(uuid4())
        wanted = _members_in(kind, resource)
        self._save(lambda: (self._edit(kind, id, None, resource, wanted), wanted))
        return self.get(resource_type, id)

    def rewrite(self, kind: str, id: str, rewrite: Rewrite, *, whole: bool = False) -> None:
        """Read, change and save as one step. A group's members are loaded only with ``whole``."""

        def plan() -> tuple[Edit, Members]:
            with self._reading() as connection:
                before = rows.read(connection, kind, id)
                listed = list(rows.members_of(connection, id).values()) if whole else []
            after, wanted = rewrite(_resource(before, members=listed))
            edit = self._edit(kind, id, before, after, wanted)
            # Providers match a new hire to the leaver who had the userName. Deleting the leaver's
            # resource frees the name, so that the next attempt creates a user who inherits nothing.
            return Edit(kind, id, before, None) if edit.is_another_person else edit, wanted

        if self._save(plan).document is None:
            detail = (
                f"The User {id} was deactivated and had another externalId, so it was someone "
                "else. It is now deleted. Create this person as a new User."
            )
            provisioning.log.warning("%s", detail)
            raise NotFoundException(detail=detail)

    def update(
        self,
        resource_type: ResourceType,
        resource: Resource[Any],
        *,
        expected_version: str | None = None,
    ) -> Resource[Any]:
        """For PUT alone: a PATCH that saved a whole new state would undo a concurrent one."""
        kind, id = str(resource_type.name), str(resource.id)
        wanted = _members_in(kind, resource)

        def replace(current: Resource[Any]) -> tuple[Resource[Any], Members]:
            if kind == "Group" or resource.external_id or getattr(resource, "active", None):
                return resource, wanted
            # A leaver keeps their externalId, which alone tells them from the name's next owner.
            return resource.model_copy(update={"external_id": current.external_id}), wanted

        self.rewrite(kind, id, replace)
        return self.get(resource_type, id)

    def delete(
        self, resource_type: ResourceType, resource_id: str, *, expected_version: str | None = None
    ) -> None:
        def plan() -> tuple[Edit, Members]:
            with self._reading() as connection:
                before = rows.read(connection, str(resource_type.name), resource_id)
            return Edit(before.kind, before.id, before, None), Members()

        self._save(plan)

    def _save(self, plan: provisioning.Plan) -> Edit:
        return provisioning.save(self._installation, plan)

    def _edit(
        self, kind: str, id: str, before: Stored | None, after: Resource[Any], wanted: Members
    ) -> Edit:
        document = self._document(kind, after)
        held: dict[str, Document] = {}
        if before and (wanted.named or wanted.complete):
            with self._reading() as connection:
                held = rows.members_of(connection, id, None if wanted.complete else wanted.named)
        joining = {user: e for user, e in wanted.named.items() if e and e != held.get(user)}
        leaving = [user for user in held if not wanted.named.get(user)]
        values = list(filters.searchable(_model(kind), document))
        for path, _entry, text in values:
            if storable(text, len(text)) != text:  # An escape in a PATCH's path can bring one in.
                raise InvalidValueException(detail=f"{path} has a character that cannot be stored.")
        return Edit(kind, id, before, document, values, joining, leaving)

    def _document(self, kind: str, resource: Resource[Any]) -> Document:
        apart = dict.fromkeys(name for name in _APART if name in type(resource).model_fields)
        document = resource.model_copy(update=apart).model_dump()
        if not document.get(name := rows.NAMED_BY[kind], "").strip():
            raise InvalidValueException(detail=f"{name} may not be empty.")
        # Repeated PATCHes could otherwise grow the document without limit.
        limit = self._installation.settings.max_request_bytes
        if len(json.dumps(document, ensure_ascii=False).encode(errors="replace")) > limit:
            raise PayloadTooLargeException(
                detail=f"The {kind} would be larger than {limit:,} bytes (RBAC_MAX_REQUEST_BYTES)."
            )
        return document


def _members_in(kind: str, resource: Resource[Any]) -> Members:
    return Members.exactly(resource) if kind == "Group" else Members()


class Handler(ScimHandler):
    """Answers a request that has been authenticated. Raises ``SCIMException``."""

    storage: Storage

    def __init__(self, installation: Installation) -> None:
        super().__init__(ScimService(provider()), Storage(installation))

    def replace_resource(
        self,
        resource_type: ResourceType,
        current: Resource[Any],
        replacement: Resource[Any],
        conditions: Conditions,
    ) -> Resource[Any]:
        """Unlike the library, save an unchanged resource too, to correct local edits."""
        self.service.check_preconditions(current, "PUT", conditions)
        return self.storage.update(resource_type, replacement.model_copy(update={"id": current.id}))

    def patch(self, request: ScimRequest) -> ScimResponse:
        """Unlike the library's, it loads a group's members only if it has to."""
        service = self.service
        with service.provider:
            target = service.route(request, Operation.patch)
            resource_type = service.resource_type_at(str(target.endpoint))
            kind, id = str(resource_type.name), str(target.resource_id)
            asked = service.read_response_parameters(resource_type, request.query)
            patch = service.read_patch(resource_type, request.body, request.header("Content-Type"))
            self._apply(kind, id, patch, service.read_conditions(request))
            if not (asked.attributes or asked.excluded_attributes):
                return ScimResponse(HTTPStatus.NO_CONTENT)
            patched = self.storage.get(resource_type, id, response_parameters=asked)
            return service.patch_response(request.base_url, patched, asked)

    def _apply(self, kind: str, id: str, patch: "PatchOp[Any]", conditions: Conditions) -> None:
        try:
            parts = members.split(_model(kind), patch) if kind == "Group" else (Members(), patch)
        except ValidationError as error:
            raise scim_exception_of(error) from None

        def rewrite(current: Resource[Any]) -> tuple[Resource[Any], Members]:
            self.service.apply_patch(current, parts[1] if parts else patch, conditions)
            return current, parts[0] if parts else Members.exactly(current)

        self.storage.rewrite(kind, id, rewrite, whole=parts is None)
