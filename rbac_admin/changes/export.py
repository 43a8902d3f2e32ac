"""The policy as a document: sorted, and without what is the default."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from rbac_admin.changes.document import VERSION
from rbac_admin.changes.sections import (
    LINK_FIELDS,
    PERMISSIONS,
    SECTIONS,
    SEPARATIONS,
    USERS,
    Section,
    defaults,
)
from rbac_admin.engine.graphs import grouped
from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.engine.records import (
    Assignment,
    Condition,
    Delegation,
    Eligibility,
    Exemption,
    Grant,
    Membership,
    Ownership,
    Rule,
)
from rbac_admin.store.state import PolicyState


def export(state: PolicyState) -> dict[str, Any]:
    """Sections are there even when empty, so that pruning with it restores them.

    Owners, eligibility and separations are left out while unused, so earlier releases can read it.
    """
    memberships = state.reader.every(Membership)
    links = {
        "inherits": state.policy.inherits,
        "groups": state.policy.groups_of,
        "departments": grouped((m.user, m.department) for m in memberships),
        "leads": grouped((m.user, m.department) for m in memberships if m.leader),
        "exempt": {
            name: tuple(sorted(state.policy.exemptions_from(name), key=lambda one: one.user))
            for name in state.policy.separations
        },
    }
    governance = {
        "owners": _delegations(state.reader.every(Ownership)),
        "eligible": _delegations(state.reader.every(Eligibility)),
        "separations": _entries(state, SEPARATIONS, links),
    }
    return {
        "version": VERSION,
        **{s.name: _entries(state, s, links) for s in SECTIONS if s is not SEPARATIONS},
        "assignments": [
            {"to": a.holder, "role": a.role, **({} if a.active else {"active": False}), **limits(a)}
            for a in sorted(
                state.reader.every(Assignment), key=lambda a: (a.holder, a.role, _rank(a))
            )
        ],
        "rules": _rules(state.reader.every(Rule)),
        **{name: entries for name, entries in governance.items() if entries},
    }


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


def _entries(state: PolicyState, section: Section, links: dict[str, Any]) -> list[Any]:
    blank = defaults(section)
    found: list[Any] = []
    records: list[Any] = state.reader.every(section.record)
    for record in sorted(records, key=lambda record: record.identity):
        name = getattr(record, section.id_field)
        values = {
            field: links[field].get(name, ()) if field in LINK_FIELDS else getattr(record, field)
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
        field = {} if value.field == "id" else {"field": value.field}
        test = {"is": value.relation} if value.relation else {"in": list(value.values)}
        return {"resource": value.resource, **field, **test}
    if isinstance(value, Exemption):
        return _stated(value)
    return time_text(value) if isinstance(value, datetime) else value


def _stated(record: Delegation | Exemption) -> dict[str, object]:
    """The fields that are set, but for the first, which says whose the record is."""
    values = {field: getattr(record, field) for field in record.__struct_fields__[1:]}
    return {field: _plain(value) for field, value in values.items() if value}


def _delegations(records: Iterable[Delegation]) -> list[dict[str, object]]:
    ordered = sorted(records, key=lambda record: [part or "" for part in record.identity])
    return [{"to": record.holder, **_stated(record)} for record in ordered]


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
