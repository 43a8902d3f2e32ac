"""The grammar of keys, patterns, holders and ids."""

import re
from functools import lru_cache

from rbac_admin.support.i18n import _

MAX_LENGTH = 255

# The built-in keys, which guard our own pages, API and changes.
READ_RBAC = "read:rbac"
CREATE_RBAC = "create:rbac"
UPDATE_RBAC = "update:rbac"
DELETE_RBAC = "delete:rbac"
CHECK_RBAC = "check:rbac"
ESCALATE_RBAC = "escalate:rbac"
ADMIN_KEYS = (READ_RBAC, CREATE_RBAC, UPDATE_RBAC, DELETE_RBAC, CHECK_RBAC, ESCALATE_RBAC)

SIGNED_IN = "signed-in"
ANONYMOUS = "anonymous"
NAMED_HOLDER_KINDS = ("user", "role", "group", "department", "leaders")

# To stand inside the brackets of a regular expression.
UNPRINTABLE = r"\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff"
_PART = rf"[^\s:,*{UNPRINTABLE}]+"
_KEY = re.compile(rf"{_PART}:{_PART}")
_PATTERN = re.compile(rf"(\*|{_PART}):(\*|{_PART}|{_PART}\.\*)")
_is_part = re.compile(_PART).fullmatch
_find_unprintable = re.compile(f"[{UNPRINTABLE}]").search


def quoted(text: object) -> str:
    return f'"{printable(text)}"'


def printable(text: object) -> str:
    """Someone's text, fit to stand in a message: on one line and of bounded length."""
    shown = str(text)
    if len(shown) > MAX_LENGTH:
        shown = shown[:60] + "…"
    return re.sub(f"[{UNPRINTABLE}]", lambda m: ascii(m[0])[1:-1], shown)


def name_fault(text: str) -> str | None:
    """Say why the text cannot be an id or a name, or None if it can."""
    if not text.strip():
        return _("This cannot be empty.")
    if len(text) > MAX_LENGTH:
        return _(
            "%(text)s is longer than the limit of %(limit)s characters.",
            text=quoted(text),
            limit=MAX_LENGTH,
        )
    if _find_unprintable(text):
        return _("%(text)s holds a character that cannot be printed.", text=quoted(text))
    return None


def part_fault(text: str) -> str | None:
    """Say why the text cannot be an action or a resource, or None if it can."""
    if len(text) <= MAX_LENGTH and _is_part(text):
        return None
    return name_fault(text) or _(
        "%(text)s cannot hold white space, a colon, a comma or a star.", text=quoted(text)
    )


def _second_colon(text: str) -> str | None:
    action, _colon, resource = text.partition(":")
    if ":" not in resource:
        return None
    return _(
        "%(text)s is not a permission key: it has a second colon. Write action:resource, "
        "such as %(example)s.",
        text=quoted(text),
        example=quoted(f"{action}:{resource.replace(':', '.')}"),
    )


def key_fault(text: str) -> str | None:
    if len(text) <= MAX_LENGTH and _KEY.fullmatch(text):
        return None
    return (
        name_fault(text)
        or _second_colon(text)
        or _(
            "%(text)s is not a permission key. Write action:resource, such as read:order, "
            "with no white space, comma or star.",
            text=quoted(text),
        )
    )


def pattern_fault(text: str) -> str | None:
    if len(text) <= MAX_LENGTH and _PATTERN.fullmatch(text):
        return None
    return (
        name_fault(text)
        or _second_colon(text)
        or _(
            "%(text)s is not a permission key or pattern. Write action:resource; the action may "
            "be *, and the resource * or prefix.*.",
            text=quoted(text),
        )
    )


def resource_of(key: str) -> str:
    return key.partition(":")[2]


def system_name_of(key: str) -> str | None:
    """The name of the system that would own this key or pattern, if such a system exists."""
    name, dot, _rest = resource_of(key).partition(".")
    return name if dot else None


def is_wildcard(pattern: str) -> bool:
    return "*" in pattern


@lru_cache(maxsize=4096)
def patterns_covering(key: str) -> tuple[str, ...]:
    """Every pattern that matches the key, the key itself first."""
    action, _colon, resource = key.partition(":")
    prefixes = [resource[: i + 1] + "*" for i, letter in enumerate(resource) if letter == "."]
    return tuple(f"{a}:{r}" for a in (action, "*") for r in (resource, *prefixes, "*"))


def matches(pattern: str, key: str) -> bool:
    action, _colon, resource = pattern.partition(":")
    key_action, _colon, key_resource = key.partition(":")
    if action not in ("*", key_action):
        return False
    if resource.endswith("*"):
        return key_resource.startswith(resource[:-1])
    return resource == key_resource


def holder_name(holder: str) -> str:
    """``ann`` for ``user:ann``, and ``editor`` for ``role:editor``."""
    return holder.partition(":")[2]


def user_of(holder: str) -> str | None:
    """The id in ``user:ann``; None for any other kind of holder."""
    return holder_name(holder) if holder.startswith("user:") else None


def split_holder(holder: str) -> tuple[str, str]:
    """``role:editor`` gives ``("role", "editor")``; ``signed-in`` has an empty name."""
    kind, _colon, name = holder.partition(":")
    return kind, name


def tenant_in(name: str) -> str | None:
    """``org:1`` for ``org:1/Auditor``: the tenant that a role or a team of this name could have."""
    domain, _slash, rest = name.rpartition("/")
    resource, _colon, id = domain.partition(":")
    return domain if rest and id and _is_part(resource) else None


def short_name(name: str) -> str:
    """What a tenant's role or team is called within the tenant."""
    return name.rpartition("/")[2]
