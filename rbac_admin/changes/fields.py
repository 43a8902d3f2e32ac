"""Reading one value, from a keyword or a document. A bad one raises ``InvalidChange``."""

import re
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, datetime
from difflib import get_close_matches
from typing import TypeVar
from uuid import UUID

from rbac_admin.engine import keys
from rbac_admin.engine.check_arguments import as_text
from rbac_admin.engine.keys import quoted
from rbac_admin.engine.records import PERMISSION_KINDS, RELATIONS, Condition
from rbac_admin.engine.routes import route_fault
from rbac_admin.support.errors import InvalidChange, InvalidCheck, Problem
from rbac_admin.support.i18n import _

T = TypeVar("T")

MAX_TEXT_LENGTH = 4000
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
_DURATION = re.compile(r"[1-9][0-9]{0,5}[mhd]")
_SWITCH_WORDS = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
}


class ValueProblem(Problem):
    """A problem that knows the value at fault, so that a form can show it beside that value.

    The value is no third member, since callers unpack a ``Problem`` as a pair.
    """

    value: str


def problem_with(value: str, message: str, place: str = "") -> Problem:
    problem = ValueProblem(message, place)
    problem.value = value
    return problem


def bad_value(value: str, message: str) -> InvalidChange:
    return InvalidChange([problem_with(value, message)])


def nearest(name: str, known: Collection[str]) -> str:
    """A sentence that offers the closest known name, with a space before it; or nothing."""
    if len(name) > keys.MAX_LENGTH:
        return ""
    folded = name.strip().casefold()
    close = [other for other in known if other.casefold() == folded]
    close = close or get_close_matches(name, known, n=1)
    return " " + _("Did you mean %(name)s?", name=quoted(close[0])) if close else ""


def _string(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | UUID) and not isinstance(value, bool):
        return str(value)
    if value is None:
        raise InvalidChange(_("This cannot be empty."))
    raise InvalidChange(_("Expected text, not %(type)s.", type=type(value).__name__))


def _checked(find_fault: Callable[[str], str | None]) -> Callable[[object], str]:
    def read(value: object) -> str:
        string = _string(value)
        if fault := find_fault(string):
            raise bad_value(string, fault)
        return string

    return read


name = _checked(keys.name_fault)
part = _checked(keys.part_fault)
key = _checked(keys.key_fault)
pattern = _checked(keys.pattern_fault)
route = _checked(route_fault)


def optional(read: Callable[[object], T]) -> Callable[[object], T | None]:
    return lambda value: None if value is None or value == "" else read(value)


def list_of(read: Callable[[object], T]) -> Callable[[object], tuple[T, ...]]:
    """One value stands for a list of one. Repeats are dropped."""

    def read_all(value: object) -> tuple[T, ...]:
        if value is None:
            return ()
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Collection):
            return (read(value),)
        found, problems = [], []
        for index, item in enumerate(value):
            try:
                found.append(read(item))
            except InvalidChange as error:
                problems += [Problem(p.message, f"[{index}]") for p in error.problems]
        if problems:
            raise InvalidChange(problems)
        return tuple(dict.fromkeys(found))

    return read_all


def one_of(choices: Collection[str]) -> Callable[[object], str]:
    def read(value: object) -> str:
        string = _string(value)
        if string not in choices:
            options = ", ".join(choices)
            raise bad_value(
                string,
                _("%(value)s is not one of: %(options)s.", value=quoted(string), options=options),
            )
        return string

    return read


permission_kind = one_of(PERMISSION_KINDS)


def text(value: object) -> str:
    string = "" if value is None else _string(value)
    if len(string) > MAX_TEXT_LENGTH:
        raise InvalidChange(
            _("The text is longer than the limit of %(limit)s characters.", limit=MAX_TEXT_LENGTH)
        )
    if _UNSTORABLE.search(string):
        raise InvalidChange(_("The text holds a character that cannot be stored."))
    return string


def label(value: object) -> str:
    return optional(name)(value) or ""


def switch(value: object) -> bool:
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and value.lower() in _SWITCH_WORDS:
        return _SWITCH_WORDS[value.lower()]
    raise InvalidChange(_("Expected true or false, not %(value)s.", value=quoted(value)))


def moment(value: object) -> datetime:
    try:
        parsed = datetime.fromisoformat(value.upper()) if isinstance(value, str) else value
        if isinstance(parsed, datetime) and parsed.utcoffset() is not None:
            # A plain datetime, whatever subclass came in: the log has to encode it.
            return datetime(*parsed.utctimetuple()[:6], parsed.microsecond, tzinfo=UTC)
    except (ValueError, OverflowError):
        pass
    raise InvalidChange(
        _(
            "%(value)s is not a time with a zone. Write it like 2030-01-31T18:00:00Z.",
            value=quoted(value),
        )
    )


def expiry(value: object) -> datetime | None:
    return None if value is None else moment(value)


def duration(value: object) -> str:
    if not _DURATION.fullmatch(string := _string(value)):
        message = _(
            "%(value)s is not a duration. Write a whole number from 1 to 999999 and m, h or d, "
            "such as 8h.",
            value=quoted(string),
        )
        raise bad_value(string, message)
    return string


def approvals(value: object) -> int:
    return int(one_of(("0", "1", "2"))(value))


def system_name(value: object) -> str:
    if "." in (string := part(value)):
        raise bad_value(
            string, _("A system's name cannot hold a dot: %(name)s.", name=quoted(string))
        )
    return string


def scope_name(value: object) -> str:
    if ":" in (string := name(value)):
        raise bad_value(
            string, _("A scope's name cannot hold a colon: %(name)s.", name=quoted(string))
        )
    return string


def limit(value: object) -> str | None:
    """``resource:id``, or the name of a scope. Empty text is an error, not "no limit"."""
    if value is None:
        return None
    resource, colon, thing = _string(value).partition(":")
    return f"{part(resource)}:{name(thing)}" if colon else name(resource)


def tenant(value: object) -> str | None:
    if (string := limit(value)) is not None and ":" not in string:
        message = _(
            "A tenant is one resource:id, such as org:1, not %(name)s.", name=quoted(string)
        )
        raise bad_value(string, message)
    return string


def holder(value: object) -> str:
    string = _string(value)
    kind, own_name = keys.split_holder(string)
    if kind in keys.NAMED_HOLDER_KINDS and own_name:
        name(own_name)
    elif string not in (keys.SIGNED_IN, keys.ANONYMOUS):
        raise bad_value(
            string,
            _(
                "%(holder)s is not a holder. Write user:ID, role:NAME, group:NAME, department:ID, "
                "leaders:ID, signed-in or anonymous.",
                holder=quoted(string),
            ),
        )
    return string


def assignee(value: object) -> str:
    string = holder(value)
    if keys.split_holder(string)[0] in ("role", "group"):
        raise bad_value(
            string,
            _(
                "A role cannot be assigned to %(holder)s. A role gets another by inheriting it.",
                holder=quoted(string),
            ),
        )
    return string


def owner(value: object) -> str:
    string = holder(value)
    if string in (keys.SIGNED_IN, keys.ANONYMOUS) or string.startswith("group:"):
        message = _(
            "%(holder)s cannot be an owner. Name a user, a department, its leaders or a role.",
            holder=quoted(string),
        )
        raise bad_value(string, message)
    return string


def requester(value: object) -> str:
    string = holder(value)
    if string == keys.ANONYMOUS or string.startswith("group:"):
        message = _(
            "%(holder)s cannot ask for a role. Name a user, a department, its leaders, a role or "
            "signed-in.",
            holder=quoted(string),
        )
        raise bad_value(string, message)
    return string


def unknown_field(field: object, known: Collection[str]) -> str:
    return _("%(field)s is not a field here.", field=quoted(field)) + nearest(str(field), known)


def _listed_value(value: object) -> str:
    return text(as_text(value) if isinstance(value, bool | float) else _string(value))


def _condition(value: object) -> Condition:
    shape = _("A condition has a resource, a field, and one of in, not_in and is. Or it has all.")
    if not isinstance(value, Mapping):
        raise InvalidChange(shape)
    known = ("resource", "field", "in", "not_in", "is", "all")
    if unknown := [field for field in value if field not in known]:
        raise InvalidChange(unknown_field(unknown[0], known))
    if value.keys() == {"all"}:
        return _all(value["all"])
    tests = [test for test in known[2:] if value.get(test) is not None]
    if "resource" not in value or len(tests) != 1 or "all" in value:
        raise InvalidChange(shape)
    return Condition(
        part(value["resource"]),
        name(value.get("field", "id")),
        () if tests == ["is"] else tuple(sorted(list_of(_listed_value)(value[tests[0]]))),
        one_of(RELATIONS)(value["is"]) if tests == ["is"] else None,
        negated=tests == ["not_in"],
    )


def _all(value: object) -> Condition:
    parts = [one for condition in list_of(_condition)(value) for one in condition.parts]
    if len({one.resource for one in parts}) != 1:
        raise InvalidChange(
            _("Under all, list conditions that are about one and the same resource.")
        )
    return joined(parts)


def joined(parts: Collection[Condition]) -> Condition:
    """The condition that matches what all of these do."""
    first, *others = ordered = in_order(set(parts))
    return Condition(first.resource, all=ordered) if others else first


def conditions(value: object) -> tuple[Condition, ...]:
    return in_order(list_of(_condition)(value))


def in_order(found: Collection[Condition]) -> tuple[Condition, ...]:
    def rank(c: Condition) -> list[tuple[str, str, str, bool, tuple[str, ...]]]:
        return [(p.resource, p.field, p.relation or "", p.negated, p.values) for p in c.parts]

    return tuple(sorted(found, key=rank))


def assignment_filters(
    to: object, role: object, domain: object
) -> tuple[str | None, str | None, str | None]:
    """For a listing, where a bad value is a bad question and not a bad change."""
    try:
        return (
            None if to is None else assignee(to),
            None if role is None else name(role),
            limit(domain),
        )
    except InvalidChange as error:
        raise InvalidCheck(str(error)) from None
