"""A delta as the pages show it: a sentence, and for an edit each field before and after."""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from rbac_admin.changes.sentences import changed_fields, describe, describe_record, describe_target
from rbac_admin.engine.keys import split_holder
from rbac_admin.engine.records import (
    Assignment,
    DelegationRecord,
    Delta,
    Department,
    Inheritance,
    Membership,
    Ownership,
    Record,
    Role,
    Rule,
    User,
    owner_of,
)
from rbac_admin.installation import current
from rbac_admin.pages.kit import names, times
from rbac_admin.pages.kit.urls import in_a_tenant
from rbac_admin.support.i18n import N_, _

_LONGEST = 600
_TEAM = {
    "added": N_("Added the team %(team)s"),
    "changed": N_("Changed the team %(team)s"),
    "removed": N_("Removed the team %(team)s"),
}
_MEMBER = {
    "added": N_("Put %(name)s in the team %(team)s"),
    "changed": N_("Changed the place of %(name)s in the team %(team)s"),
    "removed": N_("Took %(name)s out of the team %(team)s"),
}
_LEADER = N_("Made %(name)s a leader of the team %(team)s")


class Described(NamedTuple):
    sentence: str
    fields: list[tuple[str, str, str]]


def load_people_in(deltas: Iterable[Delta]) -> None:
    names.load_users(owner_of(delta.record) for delta in deltas)


def by_name(record: Record) -> Record:
    """For a sentence: a directory's ids for people and departments mean nothing to a reader."""

    def name_of(kind: str, id: str) -> str:
        return names.holder(f"{'user' if kind == 'user' else 'department'}:{id}").label

    def short(role: str) -> str:
        return names.shortened(f"role:{role}")

    if isinstance(record, Role):
        return replace(
            record, name=short(record.name), domain=None if in_a_tenant() else record.domain
        )
    if isinstance(record, Department) and record.domain:
        parent = record.parent and name_of("department", record.parent)
        id = names.shortened(record.target)
        return replace(
            record, id=id, parent=parent, domain=None if in_a_tenant() else record.domain
        )
    if isinstance(record, Inheritance):
        return Inheritance(short(record.role), short(record.inherited))
    if isinstance(record, Assignment):
        record = replace(record, role=short(record.role))
    if isinstance(record, Membership):
        user, department = name_of("user", record.user), name_of("department", record.department)
        return replace(record, user=user, department=department)
    if isinstance(record, Ownership) and record.among:
        record = replace(record, among=name_of("department", record.among))
    if isinstance(record, Rule | Assignment | DelegationRecord):
        kind, id = split_holder(record.holder)
        if kind == "role":
            return replace(record, holder=f"role:{short(id)}")
        if kind in ("user", "department", "leaders"):
            return replace(record, holder=f"{kind}:{name_of(kind, id)}")
    if isinstance(record, User) and current().people.has_names:
        return replace(record, id=name_of("user", record.id))
    return record


def described(delta: Delta) -> Described:
    delta = Delta(delta.before and by_name(delta.before), delta.after and by_name(delta.after))
    if in_a_tenant() and (sentence := _of_a_team(delta)):
        return Described(sentence, changed_fields(delta) if delta.action == "changed" else [])
    # A removed user keeps a record, which the ordinary sentence explains better than its fields.
    if not (delta.before and delta.after) or getattr(delta.after, "deleted", False):
        return Described(_short(describe(delta, times.when)), [])
    fields = changed_fields(delta, times.when)
    return Described(
        _short(_("Changed %(what)s", what=describe_record(delta.before, times.when))),
        [(field, _short(old), _short(new)) for field, old, new in fields],
    )


def _of_a_team(delta: Delta) -> str | None:
    """On a tenant's pages, a department is called a team."""
    record = delta.record
    if isinstance(record, Department):
        return _(_TEAM[delta.action], team=record.name or record.id)
    if isinstance(record, Membership):
        sentence = _LEADER if delta.action == "added" and record.leader else _MEMBER[delta.action]
        return _(sentence, name=record.user, team=record.department)
    if isinstance(record, Assignment) and record.holder.startswith("department:"):
        team = _("the team %(name)s", name=split_holder(record.holder)[1])
        return describe(delta, times.when).replace(describe_target(record.holder), team, 1)
    return None


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "…"
