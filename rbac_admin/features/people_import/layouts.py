"""The exports of well-known systems. To add one, add an entry to ``LAYOUTS``.

An entry says only what the general rules cannot know.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rbac_admin.features.people_import.column_names import simplified, spellings
from rbac_admin.support.i18n import N_


class Layout(NamedTuple):
    name: str
    # Sets of headings. A file has this layout if it contains all the headings of any one set.
    signs: Sequence[str]
    # The headings to try for each column. The first that has values is read.
    columns: Mapping[str, str]
    # What stands between the departments in a cell, and between the levels of one besides "/".
    between_departments: str = ""
    between_levels: str = ""
    # Whether the system has one department for a person, so a comma or a slash is in its name.
    one_department: bool = False
    # The system's own status words. None is for one that says nothing either way.
    words: Mapping[str, bool | None] = {}
    # Headings that look like a status column but are not one.
    not_statuses: str = ""


def names(listed: str) -> list[str]:
    return [simplified(name) for name in listed.split(",") if name]


LAYOUTS = (
    Layout(
        "Active Directory",
        ["SamAccountName", "DistinguishedName, UserPrincipalName"],
        {
            "id": "SamAccountName, UserPrincipalName",
            "name": "DisplayName, Name",
            "left_on": "AccountExpirationDate, accountExpires",
        },
        not_statuses="AccountLockoutTime, lockoutTime, ProtectedFromAccidentalDeletion",
        one_department=True,
    ),
    Layout(
        "Microsoft 365",
        ["User principal name, Block credential", "User principal name, Licenses"],
        {"id": "User principal name", "left_on": "Soft deletion time stamp"},
        one_department=True,
    ),
    Layout(
        "Microsoft Entra",
        ["userPrincipalName, displayName", "userPrincipalName, accountEnabled"],
        {"id": "id, objectId, userPrincipalName", "left_on": "deletedDateTime"},
        one_department=True,
    ),
    Layout(
        "Google Workspace",
        ["Email Address, Org Unit Path", "Email Address, First Name, Last Sign In, Email Usage"],
        {"id": "Email Address", "departments": "Department, Org Unit Path"},
        one_department=True,
    ),
    Layout(
        "Okta",
        [
            "login, firstName, lastName, status",
            "login, firstName, lastName, secondEmail",
            "User, Login, Activation date",
            "Person, Username, Status",
            "Username, Primary email, Status",
            "Okta username",
            "Okta user status",
        ],
        {
            "id": "login, Okta username, Username",
            "name": "displayName, User fullname, Full name, Name, Person, User",
        },
        words={
            **dict.fromkeys(("provisioned", "pending user action", "recovery"), True),
            **dict.fromkeys(("password expired", "password reset"), True),
            "staged": False,
        },
        one_department=True,
    ),
    Layout(
        N_("DingTalk"),
        ["是否此部门主管, 部门", "员工UserID, 工号", "员工UserID, 职位", "员工UserID, 部门主管"],
        {"id": "员工UserID, 工号", "leader": "是否此部门主管, 是否部门主管, 部门主管"},
        between_departments=",，",
        between_levels="-",
        not_statuses="激活状态, 是否激活",
    ),
    Layout(
        N_("WeCom"),
        ["账号, 别名, 部门", "帐号, 别名, 部门", "激活状态, 禁用状态", "微信插件"],
        {"id": "账号, 帐号", "enabled": "激活状态"},
        between_departments=";；",
        words={"未激活": None},
    ),
    Layout(
        N_("Feishu"),
        [
            "用户 ID, 联系手机",
            "联系手机, 工作邮箱, 人员类型",
            "用户 ID, 工作邮箱",
            "用户 ID, 人员类型",
            "用户 ID, 部门负责人",
            "用户 ID, 是否部门负责人",
            "用户 ID, 工号, 部门, 账号状态",
            "User ID, Work email, Workforce type",
            "User ID, Work email, Direct manager",
        ],
        {
            "id": "用户 ID, User ID",
            "leader": "部门负责人, 是否部门负责人, Department lead, Department supervisor",
        },
        between_departments=",，;；",
        words=dict.fromkeys(("未激活", "未加入", "待加入", "not activated", "not joined")),
        not_statuses="激活状态",
    ),
    Layout(
        "RuoYi",
        ["登录名称, 用户名称"],
        {"id": "登录名称", "name": "用户名称"},
        one_department=True,
    ),
    Layout(
        "Slack",
        ["userid, billing-active"],
        {"id": "userid"},
        words={
            **dict.fromkeys(("member", "admin", "owner", "primary owner", "bot", "guest"), True),
            **dict.fromkeys(("multi channel guest", "single channel guest"), True),
            **dict.fromkeys(("org admin", "org owner", "primary org owner", "full member"), True),
            **dict.fromkeys(("workspace admin", "workspace owner"), True),
        },
    ),
)
GENERAL = Layout("", (), {})


def recognise(headings: Sequence[str]) -> Layout:
    """The first layout that fits, or else ``GENERAL``."""
    present = {spelling for heading in headings for spelling in spellings(heading)}
    for layout in LAYOUTS:
        if any(present.issuperset(names(sign)) for sign in layout.signs):
            return layout
    return GENERAL
