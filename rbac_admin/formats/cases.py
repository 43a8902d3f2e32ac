"""A file of cases: checks, each with the answer that a policy must give."""

from collections.abc import Mapping
from datetime import datetime, tzinfo
from functools import partial
from typing import Any, NamedTuple, get_args

from rbac_admin.changes import fields
from rbac_admin.changes.sections import read_fields
from rbac_admin.engine.keys import printable, quoted
from rbac_admin.engine.resolver import Reason
from rbac_admin.formats import syntax
from rbac_admin.formats.encodings import decode_lines
from rbac_admin.formats.faults import check_size
from rbac_admin.formats.policy_file import PolicyFile
from rbac_admin.store.kinds import Readers
from rbac_admin.support import clock
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.settings import Settings


class Case(NamedTuple):
    place: str
    permission: str
    allowed: bool
    #: With neither a user nor a role, the case is about a visitor.
    user: str | None = None
    role: str | None = None
    domain: tuple[str, ...] = ()
    object: Any = None
    at: datetime | None = None
    reason: str | None = None


def read_cases(
    data: bytes, settings: Settings, encoding: str | None
) -> tuple[PolicyFile, list[Case]]:
    """The file, which can tell the line of a place, and its cases. Raises ``InvalidChange``."""
    check_size(len(data), settings.max_file_bytes)
    source = decode_lines(data, encoding)
    tree = syntax.parse(source.text, settings)
    file = PolicyFile(tree if isinstance(tree, dict) else {}, source, settings)
    problems = [
        Problem(fields.unknown_field(name, ["cases"]), printable(name))
        for name in file
        if name != "cases"
    ]
    entries = file.get("cases")
    if not (entries and isinstance(entries, list)):
        problems.append(Problem("Expected cases: and a list of at least one case.", "cases"))
        entries = []
    cases, readers = [], _readers(settings.timezone)
    for index, entry in enumerate(entries):
        place = f"cases[{index}]"
        if not isinstance(entry, dict):
            problems.append(Problem("A case has a user or a role, permission and allowed.", place))
            continue
        values, faults = read_fields(readers, entry, place)
        missing = (field for field in ("permission", "allowed") if field not in entry)
        faults += [Problem(f"The field {field} is missing.", place) for field in missing]
        if ("user" in entry) == ("role" in entry):
            faults.append(Problem("Give either user or role. A visitor is user: null.", place))
        problems += faults
        if not faults:
            cases.append(Case(place, **values))
    if problems:
        raise InvalidChange(file.located(problems))
    return file, cases


def _readers(zone: tzinfo) -> Readers:
    return {
        "user": lambda value: None if value is None else fields.name(value),
        "role": fields.name,
        "permission": fields.key,
        "allowed": fields.switch,
        "domain": fields.list_of(fields.name),
        "object": _object,
        "at": fields.optional(partial(_moment, zone)),
        "reason": fields.optional(fields.one_of(get_args(Reason))),
    }


def _object(value: object) -> object:
    parts = value.values() if isinstance(value, Mapping) else [value]
    if any(isinstance(part, list | dict) for part in parts):
        raise InvalidChange("An object is an id, or a mapping of fields to plain values.")
    return value


def _moment(zone: tzinfo, value: object) -> datetime:
    try:
        return clock.parse_as_of(fields.text(value), zone)
    except ValueError:
        message = f"{quoted(value)} is not a date or a time. Write it like 2030-01-31T18:00:00Z."
        raise InvalidChange(message) from None
