"""All that is needed to ask a check again, and no more of its object than the decision used."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
from flask import has_request_context, request

from rbac_admin.engine.check_arguments import ANY, MISSING, as_text, field_of
from rbac_admin.engine.domains import Domains
from rbac_admin.engine.keys import MAX_LENGTH, resource_of
from rbac_admin.feature import DeniedCheck
from rbac_admin.store.rows import storable
from rbac_admin.store.state import PolicyState
from rbac_admin.support.acting import real_user
from rbac_admin.support.errors import SetupError

if TYPE_CHECKING:
    from rbac_admin.installation import Installation

Plain = str | int | float | bool | None

# Longer than any id or value that a rule can name, so cutting a text changes no answer.
_MAX_TEXT = 2 * MAX_LENGTH + 2
_MAX_REQUEST_ID = 128

log = logging.getLogger("rbac_admin")


class Origin(NamedTuple):
    endpoint: str | None
    request_id: str | None
    caller: str | None


# Set for a call that ``serve`` answers without a request of Flask's.
direct_call: ContextVar[Origin | None] = ContextVar("rbac_admin.direct_call", default=None)


class CheckRecord(msgspec.Struct, omit_defaults=True):
    """It is stored as JSON, so a new field needs a default."""

    user: str | None
    permission: str
    reason: str
    revision: int
    endpoint: str | None = None
    # As the check named it.
    domain: str | list[str] | None = None
    # Each as resource:id, with the object's ancestors.
    domains: tuple[str, ...] = ()
    # Its id, and the fields that the user's rules tested.
    object: dict[str, Plain] | None = None
    any_object: bool = False
    # Who made the request: on the API, the service that asked.
    caller: str | None = None
    real_user: str | None = None
    request_id: str | None = None
    # Where domains nest. The host's rows have no history, so this is how they stood.
    place: Domains | None = None


def record_of(
    installation: "Installation",
    state: PolicyState,
    user: str | None,
    check: DeniedCheck,
    reason: str,
    *,
    is_caller: bool = False,
) -> CheckRecord:
    """It never raises: if the host's object or callback fails, the record goes without.

    ``is_caller`` says that the user made the request, and so saves asking the host again.
    """
    record = CheckRecord(user, storable(check.key, MAX_LENGTH), reason, state.revision)
    record.any_object = check.any_object
    try:
        if origin := direct_call.get():
            _add_origin(record, origin)
        elif has_request_context():
            _add_request(record, installation, is_caller)
        if check.domain is not ANY and (check.domain is not None or check.obj is not None):
            _add_arguments(record, installation, state, check)
    except Exception:
        log.exception("A check of %r could not be recorded in full.", record.permission)
    return record


def _add_request(record: CheckRecord, installation: "Installation", is_caller: bool) -> None:
    incoming = request._get_current_object()  # type: ignore[attr-defined]
    _add_origin(record, Origin(incoming.endpoint, incoming.environ.get("HTTP_X_REQUEST_ID"), None))
    try:
        caller = record.user if is_caller else installation.caller()
    except SetupError:  # An app that only calls ``ensure`` need not say who is calling.
        return
    record.caller = caller and storable(caller, MAX_LENGTH)
    if real := real_user():
        record.real_user = storable(real, MAX_LENGTH)


def _add_origin(record: CheckRecord, origin: Origin) -> None:
    record.endpoint, record.caller = origin.endpoint, origin.caller
    if origin.request_id:
        record.request_id = storable(origin.request_id, _MAX_REQUEST_ID)


def _add_arguments(
    record: CheckRecord, installation: "Installation", state: PolicyState, check: DeniedCheck
) -> None:
    key, domain, obj, _any_object = check
    if isinstance(domain, list | tuple):
        record.domain = [_text(one) for one in domain]
    elif domain is not None:
        record.domain = _text(domain) or None
    is_bare = type(obj) in (str, int)
    if is_bare and domain is None and not state.policy.nesting.resources:
        record.object = {"id": _plain(obj)}
        return
    question = state.question(state.subject(record.user), key, domain, obj)
    if isinstance(place := question.domain, Domains):
        way = {_text(one): inner and _text(inner) for one, inner in place.within.items()}
        record.place = place._replace(
            resource=_text(place.resource), id=_text(place.id), within=way
        )
        record.domains = tuple(way)
    if isinstance(place, tuple) and place[0]:
        record.domains += (_text(f"{place[0]}:{place[1]}"),)
    if obj is None:
        return
    question.obj = watched = _Watched(question.obj)
    record.object = watched.used
    is_stored = watched.get("id") is not None and not isinstance(obj, Mapping)
    if not is_stored and (model := installation.exposed.get(resource_of(key))):
        for _parent, column in model.within:
            watched.get(column)
    if not is_bare:
        question.answer()


class _Watched(Mapping[str, Any]):
    """Stands in for a check's object, and keeps each field that is read."""

    def __init__(self, obj: object) -> None:
        self._obj = obj
        self.used: dict[str, Plain] = {}

    def __getitem__(self, field: str) -> object:
        if (value := field_of(self._obj, field)) is MISSING:
            raise KeyError(field)
        self.used[field] = _plain(value)
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self.used)

    def __len__(self) -> int:
        return len(self.used)


def _plain(value: Any) -> Plain:
    """A value that JSON holds, and that a scope compares as it did this one."""
    is_number = type(value) in (int, bool, float) and abs(value) < 2**63 and not math.isnan(value)
    return value if value is None or is_number else _text(value)


def _text(value: object) -> str:
    return storable(as_text(value), _MAX_TEXT)
