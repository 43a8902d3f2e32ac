"""Editing a draft to match what was fetched from a directory. There is no network call here."""

import re
from collections.abc import Collection, Mapping

from msgspec.structs import replace

from rbac_admin.changes import fields, placements
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.references import referrers
from rbac_admin.changes.validation import MAX_DEPTH
from rbac_admin.engine.graphs import Cycle, depths, reachable
from rbac_admin.engine.keys import MAX_LENGTH, UNPRINTABLE
from rbac_admin.engine.records import Department, Membership, User
from rbac_admin.features.directory.report import Note
from rbac_admin.features.directory.source import Absence, Findings, Person, Unit
from rbac_admin.support.errors import InvalidChange

_UNPRINTABLE_RUN = re.compile(f"[{UNPRINTABLE}]+")


class Reconciliation:
    """One attempt on one draft. Only records whose ``source`` is ours are ever edited."""

    def __init__(
        self, draft: Draft, source: str, findings: Findings, identities: Mapping[str, str]
    ) -> None:
        self._draft = draft
        self._source = source
        self._findings = findings
        self._identities = identities
        self.notes: list[Note] = []
        self.new_identities: dict[str, str] = {}
        draft.preload_users(findings.people)

    def leavers(self) -> list[str]:
        """Whom ``apply`` would disable."""
        return sorted(
            id
            for id, found in self._findings.people.items()
            if (user := self._draft.get(User, id))
            and user.source == self._source
            and not (user.departed or user.deleted)
            and (self._is_gone(user, found) or (isinstance(found, Person) and found.suspended))
        )

    def apply(self, *, sparing: Collection[str] = ()) -> None:
        self._put_departments()
        for id, found in self._findings.people.items():
            if id not in sparing:
                self._put_person(id, found)
        self._remove_departments()

    def _owns(self, department: str) -> bool:
        return placements.is_from(self._draft, self._source, department)

    def _put_departments(self) -> None:
        draft, units = self._draft, {}
        for id, found in self._findings.departments.items():
            record = draft.get(Department, id)
            if isinstance(found, Unit) and record and not self._owns(id):
                self.notes.append(Note("local_department", id))
            elif isinstance(found, Unit):
                units[id] = found
                blank = Department(id, source=self._source)
                draft.put(replace(record or blank, name=_label(found.name)))
            elif found is Absence.HIDDEN and self._owns(id):
                self.notes.append(Note("hidden_department", id))
        if not units:
            return
        found_above = {
            id: [unit.parent]
            for id, unit in self._findings.departments.items()
            if isinstance(unit, Unit) and unit.parent
        }
        tree = {department.id: department for department in draft.every(Department)}
        moved = {}
        for id, unit in units.items():
            # Skip parents from other sources, whose roles our people would inherit.
            above = reachable([unit.parent] if unit.parent else [], found_above)
            parent = next(filter(self._owns, above), None)
            if parent != tree[id].parent:
                moved[id] = replace(tree[id], parent=parent)
        for id in _misplaced(tree, moved):
            del moved[id]
            self.notes.append(Note("bad_tree", id))
        for department in moved.values():
            draft.put(department)

    def _is_gone(self, user: User, found: Person | Absence) -> bool:
        if isinstance(found, Absence):
            return found is Absence.GONE
        if user.deleted:
            return False  # It holds nothing that another person could inherit.
        if found.identity and (known := self._identities.get(user.id)):
            return found.identity != known
        return user.departed and _label(found.name) != user.name

    def _put_person(self, id: str, found: Person | Absence) -> None:
        user = self._draft.get(User, id)
        if user and user.source != self._source:
            if isinstance(found, Person):
                self.notes.append(Note("local_user", id))
        elif user and self._is_gone(user, found):
            self._draft.put(replace(user, departed=True))
            placements.place_user(self._draft, self._source, id, {})
            if isinstance(found, Person):
                self.notes.append(Note("reused_id", id))
        elif isinstance(found, Person):
            user = _updated(user or User(id, source=self._source), found)
            self._draft.put(user)
            wanted = {} if user.deleted else found.departments
            placements.place_user(self._draft, self._source, id, wanted)
            if found.identity and found.identity != self._identities.get(id):
                self.new_identities[id] = found.identity
        elif user:
            self.notes.append(Note("hidden_user", id))

    def _remove_departments(self) -> None:
        draft, found = self._draft, self._findings.departments
        gone = {id for id in found if found[id] is Absence.GONE and self._owns(id)}
        if not gone:
            return
        members = draft.find(Membership, "department", gone)
        draft.preload_users(membership.user for membership in members)
        for membership in members:
            if (user := draft.get(User, membership.user)) and user.source == self._source:
                draft.delete(membership)
        used = [
            getattr(record, reference.field).removeprefix(reference.prefix)
            for reference, record in referrers(draft, Department, gone)
            if not (isinstance(record, Department) and record.id in gone)
        ]
        records = [record for id in sorted(gone) if (record := draft.get(Department, id))]
        kept = set(reachable(used, {r.id: [r.parent] for r in records if r.parent}))
        for record in records:
            if record.id in kept:
                self.notes.append(Note("department_in_use", record.id))
            else:
                draft.delete(record)


def _misplaced(tree: Mapping[str, Department], moved: Mapping[str, Department]) -> list[str]:
    """The moves to leave out, so that a bad tree does not hold up the leavers of the same sync."""
    moves = dict(moved)
    while moves:
        edges = {id: [d.parent] for id, d in {**tree, **moves}.items() if d.parent}
        try:
            refused = list(moves) if max(depths(edges).values(), default=0) > MAX_DEPTH else []
        except Cycle as cycle:
            refused = [id for id in moves if id in cycle.path]
        if not refused:
            break
        for id in refused:
            del moves[id]
    return [id for id in moved if id not in moves]


def _updated(user: User, person: Person) -> User:
    return replace(
        user,
        name=_label(person.name),
        email=_contact(person.email),
        phone=_contact(person.phone),
        avatar=_picture(person.avatar),
        departed=person.suspended,
    )


def _label(text: str) -> str:
    return fields.label(_UNPRINTABLE_RUN.sub(" ", text).strip()[:MAX_LENGTH])


def _contact(text: str | None) -> str | None:
    # Drop an invalid value: a repaired address might be someone else's, and scopes compare it.
    try:
        return fields.name(text and text.strip())
    except InvalidChange:
        return None


def _picture(url: str | None) -> str | None:
    try:
        return fields.text(url) if url and url.startswith(("https://", "http://")) else None
    except InvalidChange:
        return None
