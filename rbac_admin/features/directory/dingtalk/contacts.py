"""DingTalk's contacts as a source."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Generic, TypeVar

import msgspec

from rbac_admin.features.directory.dingtalk.client import Client, Refused
from rbac_admin.features.directory.dingtalk.ids import HOME_SCHOOL, Ids, UserId
from rbac_admin.features.directory.source import (
    Absence,
    DirectoryError,
    Findings,
    Person,
    Progress,
    Unit,
)
from rbac_admin.support.i18n import _

T = TypeVar("T")

_ROOT = 1
_PAGE = 100
_USER_ABSENT = {**dict.fromkeys((33012, 60111, 60121), Absence.GONE), 50002: Absence.HIDDEN}
_DEPARTMENT_ABSENT = {60003: Absence.GONE, 50004: Absence.HIDDEN}


class _Reply(msgspec.Struct, Generic[T]):
    result: T


class _Department(msgspec.Struct):
    dept_id: int
    name: str
    parent_id: int | None = None
    dept_manager_userid_list: list[UserId] | None = None


class _Leadership(msgspec.Struct):
    dept_id: int
    leader: bool = False


class _User(msgspec.Struct):
    userid: UserId
    dept_id_list: list[int]
    name: str | None = None
    unionid: Annotated[str, msgspec.Meta(pattern=r"\A[ -~]{0,255}\Z")] | None = None
    leader: bool | None = None
    leader_in_dept: list[_Leadership] | None = None
    disable_status: bool | None = None
    email: str | None = None
    org_email: str | None = None
    mobile: str | int | None = None
    state_code: str | int | None = None
    avatar: str | None = None


class _Page(msgspec.Struct):
    has_more: bool
    next_cursor: int | str | None = None
    users: list[_User] | None = msgspec.field(default=None, name="list")


class _Scope(msgspec.Struct):
    authed_dept: list[int] = []
    authed_user: list[UserId] = []


class _Scopes(msgspec.Struct):
    auth_org_scopes: _Scope


class Contacts:
    name = "dingtalk"
    label = "DingTalk"

    def __init__(self, client: Client, ids: Ids) -> None:
        self._client = client
        self._ids = ids

    def listing(self, progress: Progress) -> Findings:
        findings = Findings()
        tops, single_users = self._starting_points()
        departments = self._walk(tops, progress)
        people: dict[str, Person] = {}
        for done, (number, department) in enumerate(departments.items()):
            progress(_("Reading the members of each department"), done, len(departments))
            id = self._ids.department(number)
            findings.departments[id] = self._unit(department)
            for user in self._members(number):
                user_id = self._ids.user(user.userid)
                people[user_id] = _merged(people.get(user_id), self._person(user), id, user.leader)
        findings.people.update(people)
        for user_id in map(self._ids.user, single_users):
            if user_id not in people:
                findings.people[user_id] = self.person(user_id)
        return findings

    def person(self, id: str) -> Person | Absence:
        if (userid := self._ids.userid(id)) is None:
            return Absence.GONE
        found = self._ask("user/get", _Reply[_User], _USER_ABSENT, userid=userid)
        if isinstance(found, Absence):
            return found
        if found.userid != userid:
            raise DirectoryError(_("DingTalk answered about someone else than %(id)s.", id=id))
        return self._person(found)

    def department(self, id: str) -> Unit | Absence:
        number = self._ids.number(id)
        found = Absence.GONE if number is None else self._department(number)
        if isinstance(found, Absence):
            return found
        leaders = frozenset(map(self._ids.user, found.dept_manager_userid_list or ()))
        return replace(self._unit(found), leaders=leaders)

    def _ask(
        self, call: str, shape: type[_Reply[T]], absent: dict[int, Absence], **body: Any
    ) -> T | Absence:
        try:
            return self._client.call(f"/topapi/v2/{call}", shape, body).result
        except Refused as error:
            if error.code not in absent:
                raise
            return absent[error.code]

    def _department(self, number: int) -> _Department | Absence:
        return self._ask("department/get", _Reply[_Department], _DEPARTMENT_ABSENT, dept_id=number)

    def _starting_points(self) -> tuple[list[_Department], list[str]]:
        if isinstance(root := self._department(_ROOT), _Department):
            return [root], []
        scope = self._client.call("/auth/scopes", _Scopes).auth_org_scopes
        tops = [self._department(number) for number in scope.authed_dept if number != HOME_SCHOOL]
        return [top for top in tops if isinstance(top, _Department)], scope.authed_user

    def _walk(self, tops: list[_Department], progress: Progress) -> dict[int, _Department]:
        found = {top.dept_id: top for top in tops}
        queue = list(found)
        shape = _Reply[list[_Department]]
        for number in queue:
            progress(_("Reading the departments"), len(found), None)
            children = self._ask("department/listsub", shape, _DEPARTMENT_ABSENT, dept_id=number)
            if isinstance(children, Absence):
                del found[number]
                continue
            for child in children:
                if child.dept_id != HOME_SCHOOL and child.dept_id not in found:
                    found[child.dept_id] = msgspec.structs.replace(child, parent_id=number)
                    queue.append(child.dept_id)
        return found

    def _members(self, number: int) -> Iterator[_User]:
        cursors = [0]
        asked = {"dept_id": number, "size": _PAGE, "contain_access_limit": True}
        for cursor in cursors:
            page = self._ask("user/list", _Reply[_Page], _DEPARTMENT_ABSENT, cursor=cursor, **asked)
            if isinstance(page, Absence):
                return
            yield from page.users or ()
            if page.has_more:
                following = str(page.next_cursor)
                if not re.fullmatch("[0-9]{1,20}", following) or int(following) in cursors:
                    raise DirectoryError(
                        _("DingTalk's list of department %(id)s has no next page.", id=number)
                    )
                cursors.append(int(following))

    def _unit(self, department: _Department) -> Unit:
        parent = None if department.dept_id == _ROOT else department.parent_id
        return Unit(department.name, self._ids.department(parent) if parent else None)

    def _person(self, user: _User) -> Person:
        led = {place.dept_id for place in user.leader_in_dept or () if place.leader}
        departments = {
            self._ids.department(number): None if user.leader_in_dept is None else number in led
            for number in user.dept_id_list
            if number != HOME_SCHOOL
        }
        return Person(
            user.name or "",
            departments,
            email=user.email or user.org_email,
            phone=_phone(str(user.mobile or ""), str(user.state_code or "")),
            avatar=user.avatar,
            # Not "active", which only says that the person has opened the DingTalk app.
            suspended=bool(user.disable_status),
            identity=user.unionid or None,
        )


def _merged(earlier: Person | None, person: Person, listed_in: str, leader: bool | None) -> Person:
    """Merge a person's listings: each says only whether they lead the department listed."""
    known = earlier.departments if earlier else {}
    departments = {id: known.get(id) for id in person.departments}
    return replace(person, departments={**departments, listed_in: bool(leader)})


def _phone(number: str, country: str) -> str:
    """As DingTalk writes it: bare for mainland China, and +852-… for elsewhere."""
    bare = not number or number.startswith("+") or country in ("", "86")
    return number if bare else f"+{country.lstrip('+')}-{number}"
