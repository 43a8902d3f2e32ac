"""Reading an event, in any of its published spellings."""

from collections.abc import Mapping
from typing import Annotated

import msgspec

from rbac_admin.features.directory.dingtalk.ids import HOME_SCHOOL, Ids, UserId
from rbac_admin.features.directory.source import DirectoryEvent

_USER_EVENTS = ("user_add_org", "user_modify_org", "user_active_org", "user_leave_org")
_DEPARTMENT_EVENTS = ("org_dept_create", "org_dept_modify", "org_dept_remove")

_Number = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]


def events_in(event_type: object, payload: object, ids: Ids) -> list[DirectoryEvent]:
    """The changes that a user or department event names. Raises ``ValueError`` if malformed."""
    gone = event_type in ("user_leave_org", "org_dept_remove")
    try:
        if event_type in _USER_EVENTS:
            users = msgspec.convert(_first(payload, "userId", "UserId", "userid"), list[UserId])
            return [DirectoryEvent("user", ids.user(userid), gone) for userid in users]
        if event_type in _DEPARTMENT_EVENTS:
            listed = _first(payload, "deptId", "DeptId", "deptid")
            numbers = msgspec.convert(listed, list[_Number], strict=False)
            departments = [ids.department(number) for number in numbers if number != HOME_SCHOOL]
            return [DirectoryEvent("department", id, gone) for id in departments]
    except msgspec.ValidationError as error:
        raise ValueError(f"The event {event_type} has no usable list of ids: {error}") from None
    return []


def _first(payload: object, *spellings: str) -> object:
    if not isinstance(payload, Mapping):
        return None
    return next((payload[key] for key in spellings if key in payload), None)
