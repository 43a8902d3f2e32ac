"""The columns of a people file, and the headings that they go by."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from rbac_admin.support.i18n import N_

COLUMNS = {
    "id": N_("Id"),
    "name": N_("Name"),
    "first_name": N_("First name"),
    "last_name": N_("Last name"),
    "email": N_("Email"),
    "phone": N_("Phone"),
    "departments": N_("Departments"),
    "leads": N_("Departments led"),
    "leader": N_("Leads the row's departments"),
    "roles": N_("Roles"),
    "roles_expire": N_("Expiry of the roles"),
    "roles_active": N_("Switch of the roles"),
    "enabled": N_("Status: yes is enabled"),
    "disabled": N_("Status: yes is disabled"),
    "left_on": N_("Leaving date"),
}
# A file may have several of these.
STATUSES = ("enabled", "disabled", "left_on")

# Users have been imported by these headings. Adding one could change which column gives a file's
# ids, so a new heading goes into _FURTHER instead.
_USUAL = {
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
# Fallback headings, in order of preference, for when no usual one is found.
_FURTHER = {
    "id": (
        "sam account name, user principal name, upn, login id, logon name, user logon name, "
        "user login, okta username, worker id, associate id, person id, person number, "
        "member id, personnel number, personnel no, employee code, emp no, emp code, staff code, "
        "payroll number, payroll id, benutzername, benutzerprinzipalname, anmeldename, "
        "personalnummer, mitarbeiternummer, identifiant, matricule, nom d'utilisateur, "
        "nom d'utilisateur principal, nombre de usuario, número de empleado, "
        "nombre principal de usuario, matrícula, matricola, gebruikersnaam, personeelsnummer, "
        "логин, табельный номер, 用户主体名称, 登录账号, 用户账号, 成员账号, 职工号, 员工编码, "
        "帳號, 員工編號, 社員番号, 従業員番号, ユーザーid, ユーザー名, 사번, 아이디, "
        "登录名称"
    ),
    "name": (
        "real name, legal name, worker, user full name, anzeigename, vollständiger name, "
        "nom complet, nom d'affichage, nombre completo, nombre para mostrar, nome completo, "
        "naam, фио, 显示名称, 显示名, 真实姓名, 成员姓名, 用户昵称, 氏名, 名前, 表示名, 이름, "
        "성명, last name first name, first name last name, nom, nombre, nome, 用户名称"
    ),
    "first_name": (
        "first name, given name, forename, legal first name, legal name first name, first, "
        "vorname, prénom, nombre, nome, voornaam, имя, 名"
    ),
    "last_name": (
        "last name, surname, family name, legal last name, legal name last name, last, sn, "
        "nachname, nom, nom de famille, apellido, apellidos, sobrenome, cognome, achternaam, "
        "фамилия, 姓, 姓氏"
    ),
    "email": (
        "primary email, primary email address, business email, company email, "
        "work email address, email work, primary work email, user email, employee email, "
        "email primary work, "
        "primary smtp address, e-mail-adresse, adresse e-mail, courriel, correo, "
        "correo electrónico, e-mailadres, электронная почта, 工作邮箱, 公司邮箱, 用户邮箱, "
        "电子邮件地址, 電子郵件, メールアドレス, メール, 이메일"
    ),
    "phone": (
        "work phone, telephone number, office phone, business phone, primary phone, telefon, "
        "telefonnummer, téléphone, teléfono, telefone, telefono, телефон, 联系手机, 手機, 電話, "
        "電話番号, 전화번호"
    ),
    "departments": (
        "home department, abteilung, département, departamento, dipartimento, afdeling, отдел, "
        "主部门, 部署, 부서"
    ),
    "enabled": (
        "account enabled, account active, user enabled, user active, sign in allowed, "
        "login enabled, can log in, can sign in, employed, currently employed, currently active, "
        "active flag, user account control, account status, user status, employee status, "
        "employment status, worker status, position status, member status, active status, "
        "sign in status, okta user status, account state, aktiv, aktiviert, konto aktiviert, "
        "kontostatus, actif, statut, compte activé, activo, estado de la cuenta, habilitado, "
        "ativo, situação, attivo, actief, активен, статус, 帐号状态, 账户状态, 帐户状态, "
        "用户状态, 人员状态, 成员状态, 启用状态, 是否有效, 狀態, 是否在職, 啟用, ステータス, "
        "状態, 在籍状況, 상태, 재직상태, login allowed, allow login, allow sign in, 是否可用, "
        "可登录, 允许登录, 是否允许登录"
    ),
    "disabled": (
        "blocked, is blocked, block sign in, sign in blocked, block credential, "
        "account disabled, account blocked, account locked, account suspended, login disabled, "
        "locked, is locked, locked out, suspended, is suspended, deactivated, is deactivated, "
        "is inactive, terminated, is terminated, deleted, is deleted, archived, is archived, "
        "banned, is banned, resigned, is resigned, is frozen, has left, left, left company, "
        "leaver, is leaver, gesperrt, deaktiviert, inaktiv, ausgeschieden, anmeldung blockieren, "
        "anmeldeinformationen blockieren, désactivé, bloqué, inactif, bloqueado, deshabilitado, "
        "inactivo, inativo, заблокирован, уволен, 离职, 已离职, 已禁用, 已停用, 禁用状态, "
        "离职状态, 是否冻结, 是否锁定, 是否删除, 禁止登录, 阻止登录, 阻止凭据, 是否離職, 退職, "
        "퇴사여부, not active, is not active, not enabled, not employed, no longer employed, "
        "no longer active, ex employee, former employee, is exited, ns account lock, 是否已离职, "
        "是否已禁用, 是否已停用, 不在职, 是否退休, 無効, desativado, disattivato, uitgeschakeld, "
        "отключен, 비활성"
    ),
}
_REMARK = re.compile(r"\(.*?\)|\[.*?\]|【.*?】", re.DOTALL)
# As in Okta's "profile.firstName", or Entra's "Name [displayName] Required".
_AFFIX = re.compile(
    r"^(user|profile|fields|properties|status)\.|(required|optional|必填|选填)$", re.I
)


class Meaning(NamedTuple):
    column: str
    usual: bool
    preference: int


@lru_cache(4096)
def simplified(heading: str) -> str:
    """The heading without case, spaces, punctuation, or a remark such as "(required)"."""
    plain = unicodedata.normalize("NFKC", heading[:200]).casefold()
    return re.sub(r"[\W_]", "", _REMARK.sub("", plain))


def remarks(heading: str) -> str:
    """The bracketed remarks in a heading, which ``simplified`` drops."""
    found = _REMARK.findall(unicodedata.normalize("NFKC", heading[:200]).casefold())
    return " ".join(remark[1:-1] for remark in found)


def spellings(heading: str) -> tuple[str, ...]:
    """The simplified forms under which a heading is looked up."""
    bare = _AFFIX.sub("", heading[:200]).replace("#", "number")
    return simplified(heading[:200]), simplified(bare)


def _index() -> dict[str, list[Meaning]]:
    found: dict[str, list[Meaning]] = {}
    for column in COLUMNS:
        usual = [column, *_USUAL[column].split(",")] if column in _USUAL else []
        further = _FURTHER[column].split(",") if column in _FURTHER else []
        for preference, name in enumerate(dict.fromkeys(map(simplified, [*usual, *further]))):
            meaning = Meaning(column, name in map(simplified, usual), preference)
            found.setdefault(name, []).append(meaning)
    return found


_MEANINGS = _index()


def meanings(heading: str) -> list[Meaning]:
    """The columns that a heading could stand for."""
    whole, bare = spellings(heading)
    return _MEANINGS.get(whole) or [m._replace(usual=False) for m in _MEANINGS.get(bare, ())]
