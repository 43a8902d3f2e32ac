"""Applying a policy document."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from rbac_admin.changes import fields, host_models, sections
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.kinds import (
    LIMITS,
    OWNERSHIPS,
    PERMISSIONS,
    RULES,
    USERS,
)
from rbac_admin.changes.references import names_in
from rbac_admin.engine.keys import (
    ADMIN_KEYS,
    CREATE_RBAC,
    DELETE_RBAC,
    UPDATE_RBAC,
    printable,
    quoted,
)
from rbac_admin.engine.records import (
    DELEGATIONS,
    Assignment,
    DelegationRecord,
    Eligibility,
    Grant,
    Membership,
    Ownership,
    Record,
    RecordId,
    Rule,
    User,
    owner_of,
)
from rbac_admin.store import kinds
from rbac_admin.store.kinds import RecordKind
from rbac_admin.support.bulk import collector_paused
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _

VERSION = 1


def grants_in(values: Mapping[str, Any]) -> list[Grant]:
    """The records that one entry of ``rules`` or ``assignments`` states."""
    holder, limits = values["to"], [values.get(field) for field in LIMITS]
    if "role" in values:
        return [Assignment(holder, values["role"], values.get("active", True), *limits)]
    return [
        *(Rule(holder, pattern, "allow", *limits) for pattern in values.get("allow", ())),
        *(Rule(holder, pattern, "deny", *limits) for pattern in values.get("deny", ())),
    ]


def delegation_in(kind: RecordKind, values: Mapping[str, Any]) -> DelegationRecord:
    """The record that one entry of ``owners`` or ``eligible`` states."""
    build = Ownership if kind is OWNERSHIPS else Eligibility
    return build(values["to"], **{field: value for field, value in values.items() if field != "to"})


def stated_records(document: object) -> int:
    """How many records a document states, without building any: YAML aliases can multiply them.

    Each value that a scope or a resource lists counts too, since it costs as much to read.
    """
    if not isinstance(document, Mapping):
        return 0
    count = 0
    for kind in kinds.sections():
        defaults = kind.defaults if kind.is_named else {"allow": (), "deny": ()}
        lists = [field for field, default in defaults.items() if default == ()]
        for entry in _listed(document.get(kind.section)):
            own = 0 if kind is RULES else 1
            if isinstance(entry, Mapping):
                own += sum(_length(entry.get(field)) for field in lists)
                if match := entry.get("match"):
                    conditions = (c for c in _listed(match) if isinstance(c, Mapping))
                    own += sum(_length(condition.get("in")) for condition in conditions)
            count += max(own, 1)
    return count


def _listed(value: object) -> Collection[object]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Collection):
        return (value,)
    return value


def _length(value: object) -> int:
    return 0 if value is None else len(_listed(value))


class Document:
    """A document, read once. Faulty parts are set aside so that all faults are told together."""

    @collector_paused()
    def __init__(self, document: object, *, keep_users: bool = False) -> None:
        if not isinstance(document, Mapping):
            raise InvalidChange(_("A policy is a mapping of sections, starting with version: 1."))
        if str(document.get("version")) != str(VERSION):
            message = _("A policy must say version: 1, which is the one that this release reads.")
            raise InvalidChange([Problem(message, "version")])
        self._keep_users = keep_users
        self._problems: list[Problem] = []
        known = ["version", *(kind.section for kind in kinds.sections())]
        for name in document:
            if name not in known:
                self._problems.append(Problem(fields.unknown_field(name, known), printable(name)))
        stated = [kind for kind in kinds.sections() if kind.section in document]
        self._named = [(kind, self._read_named(kind, document)) for kind in stated if kind.is_named]
        self._grants: dict[type[Record], Mapping[RecordId, tuple[str, Record]]] = {
            kind.record: self._read_delegations(kind, document)
            if kind.record in DELEGATIONS
            else self._read_grants(kind, document)
            for kind in stated
            if not kind.is_named
        }

    def _entries(
        self, kind: RecordKind, document: Mapping[str, Any], *required: str
    ) -> Iterator[tuple[str, Mapping[Any, object], dict[str, Any], bool]]:
        """Each entry with its place, the values that could be read, and whether that is all."""
        name = kind.section
        stated = [] if document[name] is None else document[name]
        if not isinstance(stated, list | tuple):
            self._problems.append(Problem(_("Expected a list of entries."), name))
            return
        for index, entry in enumerate(stated):
            place = f"{name}[{index}]"
            if kind is PERMISSIONS and isinstance(entry, str):
                entry = {"key": entry}
            if not isinstance(entry, Mapping):
                message = _("Expected an entry with the field %(field)s.", field=required[0])
                self._problems.append(Problem(message, place))
                continue
            values, problems = sections.read_fields(kind.readers, entry, place)
            for field in required:
                if field not in entry:
                    problems.append(
                        Problem(_("The field %(field)s is missing.", field=field), place)
                    )
            self._problems += problems
            if all(field in values for field in required):
                yield place, entry, values, not problems

    def _read_named(
        self, section: RecordKind, document: Mapping[str, Any]
    ) -> dict[str, tuple[str, dict[str, Any]]]:
        found: dict[str, tuple[str, dict[str, Any]]] = {}
        id_field = section.id_field
        for place, _entry, values, _whole in self._entries(section, document, id_field):
            first_place = found.setdefault(values[id_field], (place, values))[0]
            if first_place != place:
                message = _(
                    "%(name)s is already stated at %(place)s.",
                    name=quoted(values[id_field]),
                    place=first_place,
                )
                self._problems.append(Problem(message, place))
        return found

    def _read_grants(
        self, kind: RecordKind, document: Mapping[str, Any]
    ) -> dict[RecordId, tuple[str, Grant]]:
        found: dict[RecordId, tuple[str, Grant]] = {}
        required = ["to"] if kind is RULES else ["to", "role"]
        for place, entry, values, whole in self._entries(kind, document, *required):
            if whole and not values.keys() & {"role", "allow", "deny"}:
                self._problems.append(Problem(_("A rule needs allow or deny."), place))
            items = _item_places(entry, place)
            for grant in grants_in(values):
                own = items.get(grant.identity[2], place)
                first_place, first = found.setdefault(grant.identity, (own, grant))
                if whole and first != grant:
                    # Order means nothing in a file, so neither statement can be the later one.
                    message = _(
                        "%(name)s for %(holder)s is stated differently at %(place)s.",
                        name=quoted(grant.identity[2]),
                        holder=grant.holder,
                        place=first_place,
                    )
                    self._problems.append(Problem(message, place))
        return found

    def _read_delegations(
        self, kind: RecordKind, document: Mapping[str, Any]
    ) -> dict[RecordId, tuple[str, DelegationRecord]]:
        found: dict[RecordId, tuple[str, DelegationRecord]] = {}
        required = ["to"] if kind is OWNERSHIPS else ["to", "role"]
        for place, _entry, values, whole in self._entries(kind, document, *required):
            if not whole:
                continue  # Without the limit that could not be read, it would say something else.
            record = delegation_in(kind, values)
            first_place, first = found.setdefault(record.identity, (place, record))
            if first != record:
                message = _(
                    "%(name)s for %(holder)s is stated differently at %(place)s.",
                    name=quoted(values.get("role") or values.get("system")),
                    holder=record.holder,
                    place=first_place,
                )
                self._problems.append(Problem(message, place))
        return found

    @collector_paused()
    def apply(self, draft: Draft, *, prune: bool) -> None:
        draft.problems += self._problems
        grants = self._stated_grants()
        users = self._holding_users()
        draft.preload_users(users.union(*(named for s, named in self._named if s is USERS)))
        draft.preload_delegations(grant for _place, grant in grants)
        draft.base.reader.preload_tenants(name for _kind, named in self._named for name in named)
        if prune:
            self._prune(draft)
        for section, named in self._named:
            blank = dict(section.defaults) if prune and not self._spares(section) else {}
            blank.pop("source", None)  # Taking a record from its directory has to be asked for.
            blank.pop("within", None)  # So has this, which would lift the denies on parents.
            for place, values in named.values():
                if self._spares(section) and "departments" in values:
                    values = _with_teams(draft, values)
                if draft.tenants and not sections.states_only_teams(draft, section, values):
                    draft.asked.append(section.record(values[section.id_field]))
                _save_entry(draft, section, values, blank, place)
        draft.asked += (grant for _place, grant in grants if draft.tenants)
        for place, grant in grants:
            if draft.put(grant, place):
                draft.needs.add(UPDATE_RBAC)

    def lacking(self, draft: Draft) -> list[Record]:
        """The entries that pruning would remove, without what goes with each."""
        named = (record for kind, own in self._named for record in self._unnamed(draft, kind, own))
        grants = (grant for kind in self._grants for grant in self._unstated(draft, kind))
        return [*named, *grants]

    def _stated_grants(self) -> list[tuple[str, Record]]:
        return [stated for by_identity in self._grants.values() for stated in by_identity.values()]

    def _holding_users(self) -> set[str]:
        return {user for _place, grant in self._stated_grants() if (user := owner_of(grant))}

    def _linked_users(self) -> set[str]:
        links = (
            link
            for section, named in self._named
            for field in section.links
            for _place, values in named.values()
            for link in sections.links_in(section, values, field)
        )
        return {name for link in links for kind, name in names_in(link) if kind is User}

    def _spares(self, section: RecordKind) -> bool:
        return self._keep_users and section is USERS

    def _unnamed(self, draft: Draft, section: RecordKind, named: Collection[str]) -> list[Record]:
        if self._spares(section):
            return []
        kept = {*named, *(ADMIN_KEYS if section is PERMISSIONS else ())}
        if section is USERS:
            ids = kept | self._holding_users() | self._linked_users()
            kept = {host_models.user_id(draft, id) for id in ids}
        return [
            record
            for record in draft.every(section.record)
            if getattr(record, section.id_field) not in kept
            # What a directory owns is the directory's to remove.
            and not getattr(record, "source", None)
            and not getattr(record, "deleted", False)
            and not getattr(record, "within", ())
            and not self._is_spared(draft, record)
        ]

    def _unstated(self, draft: Draft, kind: type[Record]) -> list[Record]:
        extra = [grant for grant in draft.every(kind) if grant.identity not in self._grants[kind]]
        return [grant for grant in extra if not self._is_spared(draft, grant)]

    def _is_spared(self, draft: Draft, record: Record) -> bool:
        """What users and tenants hold is made at run time, and so are tenants' roles and teams."""
        if not self._keep_users:
            return False
        return bool(owner_of(record) or draft.base.policy.tenant_of(record.target))

    def _prune(self, draft: Draft) -> None:
        for section, named in self._named:
            names = [getattr(r, section.id_field) for r in self._unnamed(draft, section, named)]
            if names:
                sections.remove(draft, section, names)
                draft.needs.add(UPDATE_RBAC if section.by_update else DELETE_RBAC)
        for kind in self._grants:
            extra = self._unstated(draft, kind)
            draft.preload_users(filter(None, map(owner_of, extra)))
            if extra:
                draft.delete_all(extra)
                draft.needs.add(UPDATE_RBAC)


def _item_places(rule: Mapping[Any, object], place: str) -> dict[str | None, str]:
    """A rule may list thousands of patterns, so a fault in one has to point at that one."""
    return {
        pattern: f"{place}.{effect}[{index}]"
        for effect in ("allow", "deny")
        if isinstance(listed := rule.get(effect), list)
        for index, pattern in enumerate(listed)
        if isinstance(pattern, str)
    }


def _with_teams(draft: Draft, user: dict[str, Any]) -> dict[str, Any]:
    """A user's entry, with the teams that they are in."""
    held = draft.about(f"user:{sections.name_in(draft, USERS, user)}", Membership)
    teams = [one for one in held if draft.base.policy.tenant_of(one.related)]
    found = {**user, "departments": [*user["departments"], *(one.department for one in teams)]}
    if "leads" in user:
        found["leads"] = [*user["leads"], *(one.department for one in teams if one.leader)]
    return found


def _save_entry(
    draft: Draft, section: RecordKind, stated: dict[str, Any], blank: dict[str, Any], place: str
) -> None:
    values = {**blank, **stated}
    if stated.get("route") and "kind" not in stated:
        values["kind"] = "url"
    existing = draft.get(section.record, sections.name_in(draft, section, values))
    is_new = existing is None
    if isinstance(existing, User) and not existing.active:
        is_new = existing.deleted and values.get("enabled", False)
        if values.get("enabled") is False:
            del values["enabled"]  # An export says this of leavers too; it is no new decision.
    if sections.save(draft, section, values, place):
        draft.needs.add(CREATE_RBAC if is_new and not section.by_update else UPDATE_RBAC)
