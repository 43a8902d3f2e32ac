"""What the words in a status column mean, and which unread columns look like one."""

import re
from collections.abc import Collection, Mapping

from rbac_admin.features.people_import import cells
from rbac_admin.features.people_import.column_names import remarks, simplified
from rbac_admin.formats.spellings import folded

_ENABLED = (
    "active, enabled, activated, employed, current, unlocked, unblocked, not blocked, allowed, "
    "aktiv, aktiviert, actif, activé, activo, activa, habilitado, ativo, attivo, actief, активен, "
    "in dienst, "
    "启用, 已启用, 在职, 正常, 有效, 已激活, 未禁用, 未离职, 未停用, 啟用, 在職, 有効, 在籍, 재직"
)
_DISABLED = (
    "inactive, not active, disabled, deactivated, deprovisioned, suspended, blocked, locked, "
    "locked out, banned, frozen, archived, deleted, removed, revoked, terminated, termed, "
    "resigned, retired, dismissed, deceased, separated, departed, offboarded, exited, left, "
    "leaver, left company, former, former employee, ex employee, inaktiv, deaktiviert, gesperrt, "
    "ausgeschieden, ausgetreten, inactif, désactivé, bloqué, suspendu, inactivo, inactiva, baja, "
    "bloqueado, deshabilitado, suspendido, inativo, desligado, inattivo, disattivato, inactief, "
    "sorti, uit dienst, "
    "уволен, заблокирован, 禁用, 已禁用, 停用, 已停用, 离职, 已离职, 无效, 冻结, 已冻结, 暂停, "
    "已暂停, 暂停使用, 锁定, 已锁定, 已删除, 注销, 已注销, 退休, 已退休, 辞退, 已退出, 退出企业, "
    "離職, 已離職, 無効, 退職, 퇴사, 퇴직"
)
_WORDS = {
    **dict.fromkeys(_ENABLED.split(", "), True),
    **dict.fromkeys(_DISABLED.split(", "), False),
}
# Kinds of employment, which HR systems also put under the heading "status".
_KINDS = frozenset((
    "full time", "part time", "permanent", "temporary", "contractor", "intern", "regular",
    "正式", "试用", "试用期", "实习", "全职", "兼职",
))  # fmt: skip

_names_a_status = re.compile(
    r"stat(us|ut|o$)|activ|aktiv|actif|enabl|disabl|lock(ed)?$|locked|block|suspen|terminat|delet"
    r"|archiv|banned|frozen|resign|retired|departed|offboard|leaver|left|gone|quit$|exited|former"
    r"|employed|still|current$|revoked|closed|expired|removed|access$|(can|allow|no)(log|sign)"
    r"|sperr|状态|狀態|状態|离职|離職|在职|在岗|禁|停用|启用|冻结|锁定|删除|注销|退職|상태|статус"
    r"|^(is)?(fired|valid|live|inuse|del(flag)?|uac|signin)$|aktyw|zablok|有效|可用|使用中"
).search
# Headings that are as likely to be part of an address as a status.
_STATES = ("state", "estado", "état", "etat")
_names_a_loss = re.compile(
    r"inactiv|notactiv|deactiv|disabl|lock|suspen|terminat|delet|archiv|resign|left|gone|expired"
).search
_names_a_leaving = re.compile(
    r"terminat|termdate|leav(e|ing)date|dateofleaving|left|exit|resign|separation|departure"
    r"|offboard|last(work(ing)?)?day|enddate|contractend|employmentend|delet|deactivat|disabled"
    r"|suspen|archived|accountexpir|austritt|sortie|baja|离职|離職|最后工作日|退職|퇴사"
    r"|leaver|retire|inactiv|(?<!un)(?<!unb)(locked|banned)|removed|revoked|停用|禁用|删除|注销|退休"
).search
_names_why_someone_left = re.compile(
    r"(terminat|leaving|exit|resign|separation|离职).*(reason|原因)|reason.*(leaving|terminat)"
).search
# Values that say a person has left, whatever the column's heading.
_says_gone = re.compile(
    r"(terminated|resigned|deprovisioned|offboarded|alumni|ex employee|former employee"
    r"|left (the )?company|no longer (employed|with))\b|已?(离职|離職)"
).match
# Headings that can disable but never enable: an unlocked account may still be a leaver's.
_only_disables = re.compile(r"(?<!b)lock|delet|archiv|banned|frozen|锁定|删除|冻结").search
# A status, but of something other than the account.
_names_another_thing = re.compile(
    r"marital|mfa|2fa|2sv|factor|sso$|otp|sync|passw|billing|licen[sc]|invit|verif|mail|phone|visa"
    r"|tax|flsa|veteran|disability|benefit|reason|last(activ|access)|activity|婚|密码|邮箱|政治|社保|原因"
).search
looks_like_a_date = re.compile(
    r"\d{1,4}[-/.年 ]\w{1,9}[-/.月 ]\d|\w{3,9} \d\d?, \d{4}|\d{8}$"
).match
# As in "Status (0 = active, 1 = disabled)".
_LEGEND = re.compile(r"(\d)\s*[=:：-]?\s*([^\W\d]+)")
# As in "Active (N = left)".
_YES_NO_LEGEND = re.compile(r"\b(y|n|yes|no|true|false|是|否)\s*[=:]\s*([^\W\d]+)")
_TICKS = frozenset("✓✔√")
_ACCOUNT_DISABLED_BIT = 2


class Unknown(Exception):
    """Nothing says what the word means."""


def plain(word: str) -> str:
    """Normalise a status word, so that LOCKED_OUT equals Locked out."""
    return re.sub(r"(?<=\w)[_-](?=\w)", " ", folded(word))


def is_enabled(
    cell: str, heading: str, yes: bool, own_words: Mapping[str, bool | None]
) -> bool | None:
    """Whether the cell means enabled; None if it says nothing. Raises ``Unknown``.

    ``yes`` is what a yes means in this column.
    """
    word = plain(cell)
    if word in own_words:
        return own_words[word]
    if word.isdecimal() and len(word) < 12:
        if simplified(heading) == "useraccountcontrol":
            return not int(word) & _ACCOUNT_DISABLED_BIT
        legend = dict(_LEGEND.findall(folded(heading[:200])))
        if len(legend) > 1 or not _WORDS.keys().isdisjoint(legend.values()):
            word = legend.get(word, "")
    if word in _WORDS:
        return _WORDS[word]
    if word in cells.YES_OR_NO:
        enabled = cells.YES_OR_NO[word] == (yes and _yes_enables(heading))
        return None if enabled and not yes and _only_disables(simplified(heading)) else enabled
    if word in _KINDS and simplified(heading) not in ("status", "状态"):
        return None
    raise Unknown


def _yes_enables(heading: str) -> bool:
    """Whether yes means enabled under an "enabled" heading, which a "!" or a remark can invert."""
    if heading.startswith(("!", "¬")):
        return False
    note = remarks(heading)
    for answer, meaning in _YES_NO_LEGEND.findall(note):
        if meaning in _WORDS:
            return cells.YES_OR_NO[answer] == _WORDS[meaning]
    said = {_WORDS.get(word) for word in re.findall(r"\w+", re.sub("是否", "", note))}
    if False not in said or True in said:
        return True
    if simplified(note).removeprefix("是否") in _WORDS:
        return False
    raise Unknown


def may_be_ticks(values: Collection[str], *, usual: bool) -> bool:
    """Whether a status column may be a check box, which is left empty for no.

    Under a usual heading, an empty cell beside a yes has always meant no change.
    """
    words = set(map(plain, values))
    return bool(words) and all(w in _TICKS if usual else cells.YES_OR_NO.get(w) for w in words)


def is_a_word(cell: str) -> bool:
    return plain(cell) in _WORDS


def switch(cell: str) -> bool:
    """Parse a yes or no, also accepting status words such as "active"."""
    word = plain(cell)
    return _WORDS[word] if word in _WORDS else cells.switch(cell)


def may_be_leaving_dates(heading: str) -> bool:
    name = simplified(heading)
    return bool(_names_a_leaving(name)) and not _names_another_thing(name)


def doubtful(
    heading: str, values: Collection[str], *, has_status: bool, words_only: bool
) -> str | None:
    """A value of an unread column that could mean that someone has left."""
    name = simplified(heading)
    words = {value: plain(value) for value in values}
    if not has_status and _names_why_someone_left(name):
        return next(iter(values), None)
    if gone := next((value for value, word in words.items() if _says_gone(word)), None):
        return gone
    if _names_another_thing(name):
        return None
    # Django's "staff status" is the right to open its admin site.
    is_a_right = name in ("staffstatus", "superuserstatus") and has_status
    named = not (words_only or is_a_right) and bool(
        _names_a_status(name)
        or name.removeprefix("is") in _WORDS
        or (name in _STATES and any(w in _WORDS or w in ("0", "1") for w in words.values()))
    )
    if named or len(words) <= 12:
        for value, word in words.items():
            if _WORDS.get(word) is False:
                return value
    for value, word in words.items() if named else ():
        if word in cells.YES_OR_NO:
            # Beside a status that is read, "Gone" with no for everyone needs no question.
            if not has_status or cells.YES_OR_NO[word] or not _names_a_loss(name):
                return value
        elif word == "x" or not (
            has_status or word in _WORDS or word in _KINDS or looks_like_a_date(value)
        ):
            return value
    return None
