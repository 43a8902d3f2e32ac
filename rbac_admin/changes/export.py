"""The policy as a document: sorted, and without what is the default."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import astuple

from rbac_admin.changes.document import VERSION
from rbac_admin.changes.kinds import (
    ASSIGNMENTS,
    PERMISSIONS,
    RULES,
    USERS,
)
from rbac_admin.engine.graphs import grouped
from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.engine.records import (
    Condition,
    Grant,
    Membership,
    Record,
    Rule,
)
from rbac_admin.store import kinds
from rbac_admin.store.kinds import RecordKind
from rbac_admin.store.state import PolicyState


def export(state: PolicyState) -> dict[str, Any]:
    """The first release's sections are there even when empty, so that pruning restores them.

    The others are left out while unused, so that earlier releases can read the document.
    """
    document: dict[str, Any] = {"version": VERSION}
    for kind in kinds.sections():
        if (entries := _section(state, kind)) or kind.always_exported:
            document[kind.section] = entries
    return document


def _section(state: PolicyState, kind: RecordKind) -> list[Any]:
    records: list[Any] = state.reader.every(kind.record)
    if kind is RULES:
        return _rules(records)
    if kind is ASSIGNMENTS:
        return [
            {"to": a.holder, "role": a.role, **({} if a.active else {"active": False}), **limits(a)}
            for a in sorted(records, key=lambda a: (a.holder, a.role, _rank(a)))
        ]
    if kind.is_named:
        return _entries(kind, _in_order(records), _links(state, kind))
    return [{"to": record.holder, **_stated(record)} for record in _in_order(records)]


def _in_order(records: Iterable[Any]) -> list[Any]:
    return sorted(records, key=lambda record: [part or "" for part in record.identity])


def _links(state: PolicyState, kind: RecordKind) -> dict[str, Mapping[str, Sequence[object]]]:
    """For each field that is stored as records of its own, its items by the entry's name."""
    if kind is USERS:
        memberships = state.reader.every(Membership)
        return {
            "departments": grouped((m.user, m.department) for m in memberships),
            "leads": grouped((m.user, m.department) for m in memberships if m.leader),
        }
    found: dict[str, Any] = {field: {} for field in kind.links}
    for field, link_type in kind.links.items():
        for link in _in_order(state.reader.every(link_type)):
            name, *rest = astuple(link)
            found[field].setdefault(name, []).append(_stated(link) if rest[1:] else rest[0])
    return found


def time_text(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def limits(grant: Grant) -> dict[str, str]:
    expires = grant.expires and time_text(grant.expires)
    stated = {"expires": expires, "domain": grant.domain, "objects": grant.objects}
    return {field: value for field, value in stated.items() if value}


def _rank(grant: Grant) -> tuple[str, ...]:
    return (
        grant.domain or "",
        grant.objects or "",
        time_text(grant.expires) if grant.expires else "",
    )


def _entries(section: RecordKind, records: list[Any], links: Mapping[str, Any]) -> list[Any]:
    blank = section.defaults
    found: list[Any] = []
    for record in records:
        name = getattr(record, section.id_field)
        values = {
            field: tuple(links[field].get(name, ())) if field in links else getattr(record, field)
            for field in blank
        }
        if section is USERS:
            values["enabled"] = record.active
        entry = {field: _plain(value) for field, value in values.items() if value != blank[field]}
        if section is not PERMISSIONS or len(entry) > 1:
            found.append(entry)
        elif name not in ADMIN_KEYS:
            found.append(name)
    return found


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Condition):
        return stated_condition(value)
    return time_text(value) if isinstance(value, datetime) else value


def stated_condition(condition: Condition) -> dict[str, object]:
    """As a file or a change takes it."""
    if condition.all:
        return {"all": [stated_condition(part) for part in condition.all]}
    field = {} if condition.field == "id" else {"field": condition.field}
    listed = {"not_in" if condition.negated else "in": list(condition.values)}
    test = {"is": condition.relation} if condition.relation else listed
    return {"resource": condition.resource, **field, **test}


def _stated(record: Record) -> dict[str, object]:
    """The fields that are set, but for the first, which says whose the record is."""
    values = {field: getattr(record, field) for field in record.__struct_fields__[1:]}
    return {field: _plain(value) for field, value in values.items() if value}


def _rules(rules: Iterable[Rule]) -> list[dict[str, Any]]:
    """One entry for each holder and set of limits."""
    alike: dict[tuple[str, ...], list[Rule]] = {}
    for rule in rules:
        alike.setdefault((rule.holder, *_rank(rule)), []).append(rule)
    found = []
    for _shared, own in sorted(alike.items(), key=lambda item: item[0]):
        entry: dict[str, Any] = {"to": own[0].holder}
        for effect in ("allow", "deny"):
            if patterns := sorted(rule.pattern for rule in own if rule.effect == effect):
                entry[effect] = patterns
        found.append({**entry, **limits(own[0])})
    return found
