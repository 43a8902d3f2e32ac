"""The options that the review page's forms post, and those that are kept for the next file."""

from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec.structs import asdict, replace

from rbac_admin.features.people_import.column_names import COLUMNS, STATUSES
from rbac_admin.features.people_import.columns import Reading
from rbac_admin.features.people_import.options import ID_AND_EMAIL, NOTHING, PeopleOptions
from rbac_admin.support.i18n import _

_SINGLE = (
    "encoding",
    "sheet",
    "header_row",
    "date_order",
    "department_separator",
    "similar_ids",
    "short_departments",
    "department_slashes",
)
# The options remembered for the next file. The rest, such as the encoding, concern one file only.
_KEPT = ("columns", "read", "statuses", "department_separator", "department_slashes")


def uses() -> dict[str, str]:
    """What a column can be read as."""
    labels = {column: _(label) for column, label in COLUMNS.items()}
    return {NOTHING: _("Not read"), "id": labels["id"], ID_AND_EMAIL: _("Id and email"), **labels}


def posted(options: PeopleOptions, shown: Reading, form: Mapping[str, str]) -> PeopleOptions:
    """Options that are not posted stay as they were. Raises ``ValueError`` for a bad one."""
    stated: dict[str, Any] = asdict(options)
    for option in _SINGLE:
        stated[option] = form.get(option, stated[option]) or None
    if "switches" in form:  # A box that is not ticked is not sent.
        stated |= {box: box in form for box in ("replace_departments", "replace_roles")}
    old, options = options, msgspec.convert(stated, PeopleOptions, strict=False)
    if "forget" in form or options.header_row != old.header_row:
        return replace(options, **{option: getattr(PeopleOptions(), option) for option in _KEPT})
    columns, read = dict(options.columns), dict(options.read)
    statuses: dict[str, str] = dict(options.statuses)
    changed: dict[str, str] = {}
    for name, value in form.items():
        kind, _dot, subject = name.partition(".")
        if kind == "column" and subject in COLUMNS:
            columns[subject] = value
        elif kind == "read":
            changed[subject] = value
        elif kind == "status":
            statuses[subject] = value
    # The form posts every column's field, so only one that differs from what was shown is a choice.
    for at, column in enumerate(shown.columns):
        if (use := form.get(f"use.{at}", column.use)) != column.use:
            changed[column.heading] = use
        for position, (word, meaning) in enumerate(column.words.items()):
            if (status := form.get(f"word.{at}.{position}", meaning)) != meaning:
                statuses[f"{column.heading}:{word}"] = status
    if not uses().keys() >= set(changed.values()):
        raise ValueError("No column can be read as that.")
    # An earlier choice gives way to a new one for the same heading, or for the same column.
    moved = {part for use in changed.values() for part in use.split("+")} - {*STATUSES, NOTHING}
    columns = {c: h for c, h in columns.items() if c not in moved and h not in changed}
    read = {h: use for h, use in read.items() if moved.isdisjoint(use.split("+"))} | changed
    stated = asdict(options) | {"columns": columns, "read": read, "statuses": statuses}
    return msgspec.convert(stated, PeopleOptions)


def to_keep(options: PeopleOptions) -> str | None:
    kept = {option: value for option in _KEPT if (value := getattr(options, option))}
    return msgspec.json.encode(kept).decode() if kept else None


def with_kept(options: PeopleOptions, kept: str) -> PeopleOptions:
    return msgspec.convert(asdict(options) | msgspec.json.decode(kept), PeopleOptions)
