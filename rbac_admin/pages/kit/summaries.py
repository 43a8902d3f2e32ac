"""A delta as the pages show it: a sentence, and for an edit each field before and after."""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from rbac_admin.changes.sentences import changed_fields, describe, describe_record
from rbac_admin.engine.keys import split_holder
from rbac_admin.engine.records import (
    Assignment,
    DelegationRecord,
    Delta,
    Membership,
    Ownership,
    Record,
    Rule,
    User,
    owner_of,
)
from rbac_admin.installation import current
from rbac_admin.pages.kit import names, times
from rbac_admin.support.i18n import _

_LONGEST = 600


class Described(NamedTuple):
    sentence: str
    fields: list[tuple[str, str, str]]


def load_people_in(deltas: Iterable[Delta]) -> None:
    names.load_users(owner_of(delta.record) for delta in deltas)


def by_name(record: Record) -> Record:
    """For a sentence: a directory's ids for people and departments mean nothing to a reader."""

    def name_of(kind: str, id: str) -> str:
        return names.holder(f"{'user' if kind == 'user' else 'department'}:{id}").label

    if isinstance(record, Membership):
        user, department = name_of("user", record.user), name_of("department", record.department)
        return replace(record, user=user, department=department)
    if isinstance(record, Ownership) and record.among:
        record = replace(record, among=name_of("department", record.among))
    if isinstance(record, Rule | Assignment | DelegationRecord):
        kind, id = split_holder(record.holder)
        if kind in ("user", "department", "leaders"):
            return replace(record, holder=f"{kind}:{name_of(kind, id)}")
    if isinstance(record, User) and current().people.has_names:
        return replace(record, id=name_of("user", record.id))
    return record


def described(delta: Delta) -> Described:
    delta = Delta(delta.before and by_name(delta.before), delta.after and by_name(delta.after))
    # A removed user keeps a record, which the ordinary sentence explains better than its fields.
    if not (delta.before and delta.after) or getattr(delta.after, "deleted", False):
        return Described(_short(describe(delta, times.when)), [])
    fields = changed_fields(delta, times.when)
    return Described(
        _short(_("Changed %(what)s", what=describe_record(delta.before, times.when))),
        [(field, _short(old), _short(new)) for field, old, new in fields],
    )


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "…"
