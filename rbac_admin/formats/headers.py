"""The columns of a people file, the other names that they go by, and which row holds them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from rbac_admin.changes.fields import nearest
from rbac_admin.engine.keys import quoted
from rbac_admin.errors import InvalidChange, Problem
from rbac_admin.formats.faults import Ambiguous, Question, at_row
from rbac_admin.i18n import _

# A row's number, as a spreadsheet shows it, and its cells.
Row = tuple[int, Sequence[str]]

NAMES = {
    "id": (
        "user id, user, uid, username, login, login name, account, account name, employee id, "
        "employee no, employee number, emp id, staff id, staff no, staff number, "
        "工号, 员工工号, 员工编号, 员工号, 员工id, 员工userid, 人员编号, 用户id, 用户编号, "
        "用户名, 登录名, 账号, 帐号, 编号, 工號"
    ),
    "name": (
        "full name, display name, employee name, staff name, 姓名, 名字, 员工姓名, 用户姓名, 名称"
    ),
    "email": (
        "mail, email address, work email, 邮箱, 电子邮箱, 电子邮件, 邮件, 邮箱地址, 企业邮箱, 郵箱"
    ),
    "phone": (
        "phone number, telephone, tel, mobile, mobile phone, mobile number, cell phone, "
        "手机, 手机号, 手机号码, 电话, 电话号码, 联系电话"
    ),
    "departments": (
        "department, dept, depts, department path, department name, "
        "部门, 所属部门, 所在部门, 部门名称, 部门路径, 部門"
    ),
    "leads": ("lead of, leader of, head of, manages, 负责部门, 负责的部门, 主管部门, 管理部门"),
    "roles": ("role, role name, role names, user role, user roles, 角色, 角色名称, 用户角色"),
    "enabled": (
        "active, is active, is enabled, status, "
        "启用, 是否启用, 状态, 账号状态, 在职, 是否在职, 在职状态, 员工状态"
    ),
    "disabled": ("inactive, is disabled, 禁用, 停用, 是否禁用, 是否停用, 是否离职"),
    "roles_expire": (
        "role expires, roles expires, role expiry, roles expiry, expire, expires, expires at, "
        "expires on, expiry, expiry date, expiration, expiration date, valid until, until, "
        "end date, "
        "到期, 到期日, 到期日期, 到期时间, 过期时间, 有效期, 有效期至, 截止日期, 失效日期, "
        "角色到期, 角色到期日, 角色到期时间, 角色有效期"
    ),
    "roles_active": ("role active, 角色启用, 角色是否启用"),
}
_SEARCHED_ROWS = 50
_REMARK = re.compile(r"\(.*?\)|\[.*?\]|【.*?】")


def _simplified(header: str) -> str:
    """Without case, spaces, punctuation, or a remark such as "(required)"."""
    plain = unicodedata.normalize("NFKC", header[:200]).casefold()
    return re.sub(r"[\W_]", "", _REMARK.sub("", plain))


_COLUMN_OF = {
    _simplified(name): column
    for column, others in NAMES.items()
    for name in (column, *others.split(","))
}


class Header(NamedTuple):
    row: int
    cells: Sequence[str]
    # For each of our columns, the positions whose heading could mean it.
    found: dict[str, list[int]]

    @property
    def rank(self) -> tuple[bool, int, int]:
        """Higher for a row that is more likely to be the header."""
        return "id" in self.found, len(self.found), sum(map(bool, self.cells))


def read_header(number: int, cells: Sequence[str], chosen: Mapping[str, str]) -> Header:
    """``chosen`` gives the heading of a column, in place of its usual names; empty for none."""
    named = {heading.strip().casefold(): column for column, heading in chosen.items() if heading}
    found: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        usual = _COLUMN_OF.get(_simplified(cell)) if cell else None
        if column := named.get(cell.casefold()) or (None if usual in chosen else usual):
            found.setdefault(column, []).append(position)
    return Header(number, cells, found)


def find_header(rows: Iterable[Row], chosen: Mapping[str, str]) -> Header | None:
    """The first row that names the id, or else the likeliest. None if there are no rows."""
    best: Header | None = None
    for number, cells in islice(rows, _SEARCHED_ROWS):
        header = read_header(number, cells, chosen)
        if "id" in header.found and len(header.found) > 1:
            return header
        if best is None or (header.rank > best.rank and "id" not in best.found):
            best = header
    return best


def positions(header: Header, chosen: Mapping[str, str]) -> dict[str, int]:
    """Where each column is. Raises unless there is an id column and no column is there twice."""
    place = at_row(header.row)
    problems = [
        Problem(
            _("There is no column %(name)s.", name=quoted(heading))
            + nearest(heading, header.cells),
            place,
        )
        for column, heading in chosen.items()
        if heading and column not in header.found
    ]
    questions = []
    if "id" not in header.found and not problems:
        message = _(
            'No column is headed "id" or by a usual name for it, such as "User ID" or "工号".'
        )
        questions.append(_which("id", Problem(message, place), header.cells))
    for column, found in header.found.items():
        headings = [header.cells[position] for position in found]
        if len({heading.casefold() for heading in headings}) < len(headings):
            message = _("The column %(name)s is there twice.", name=quoted(headings[-1]))
            problems.append(Problem(message, place))
        elif len(headings) > 1:
            message = _(
                "More than one column could be %(column)s: %(names)s.",
                column=column,
                names=", ".join(map(quoted, headings)),
            )
            questions.append(_which(column, Problem(message, place), headings))
    if questions:
        raise Ambiguous(questions, problems)
    if problems:
        raise InvalidChange(problems)
    return {column: found[0] for column, found in header.found.items()}


def _which(column: str, problem: Problem, headings: Sequence[str]) -> Question:
    offered = [heading for heading in headings if 0 < len(heading) <= 80 and heading.isprintable()]
    return Question(f"column.{column}", problem, dict.fromkeys(offered[:30], ""))


def unused(header: Header) -> list[str]:
    """A sentence for the columns that are not read, and one for each that looks like a slip."""
    used = {position for found in header.found.values() for position in found}
    others = [cell for at, cell in enumerate(header.cells) if cell and at not in used][:30]
    absent = [column for column in NAMES if column not in header.found]
    hints = {cell: nearest(cell.casefold(), absent) for cell in others}
    notes = [
        _("The column %(name)s is not read.", name=quoted(cell)) + hint
        for cell, hint in hints.items()
        if hint
    ]
    if rest := [quoted(cell) for cell, hint in hints.items() if not hint]:
        notes.append(_("These columns are not read: %(names)s.", names=", ".join(rest)))
    return notes
