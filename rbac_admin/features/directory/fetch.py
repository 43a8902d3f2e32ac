"""Fetching from a directory, with the follow-up queries that make the result safe to apply."""

from collections.abc import Collection, Iterable, Mapping

from rbac_admin.engine.records import Department, Membership, User
from rbac_admin.features.directory.source import (
    Absence,
    DirectoryEvent,
    Findings,
    Person,
    Progress,
    Source,
    Unit,
)
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _


class Survey:
    def __init__(self, source: Source, state: PolicyState) -> None:
        self._source = source
        self._state = state
        self._departments: Mapping[str, Department] = {
            id: department
            for id, department in state.policy.departments.items()
            if department.source == source.name
        }

    def everything(self, progress: Progress) -> Findings:
        """The full listing, plus a direct lookup of each synced record that is missing from it."""
        findings = self._source.listing(progress)
        users = self._state.reader.find(User, "source", [self._source.name])
        missing = sorted(u.id for u in users if not u.departed and u.id not in findings.people)
        for done, id in enumerate(missing):
            progress(_("Asking about the people who were not listed"), done, len(missing))
            findings.people[id] = self._source.person(id)
        progress(_("Asking about the departments that were not listed"), 0, None)
        self._add_departments(findings, [*self._departments, *_departments_in(findings)])
        return findings

    def about(self, event: DirectoryEvent) -> Findings:
        """The record that an event names, with the departments that it needs."""
        findings = Findings()
        if event.kind == "user":
            findings.people[event.id] = self._source.person(event.id)
            self._add_departments(findings, _departments_in(findings), known=self._departments)
            return findings
        queue = [event.id]
        for id in queue:
            # Fetch every ancestor: applying half of a reorganisation could create a cycle.
            self._add_departments(findings, [id])
            if findings.departments[id] is Absence.GONE:
                queue += [child.id for child in self._departments.values() if child.parent == id]
        return findings

    def people_affected(self, findings: Findings) -> list[DirectoryEvent]:
        """Events for users whose department is gone, or who became or ceased to be its leader.

        The directory may send no event about these users.
        """
        answers = findings.departments
        members: dict[str, list[Membership]] = {}
        for membership in self._state.reader.find(Membership, "department", answers):
            members.setdefault(membership.department, []).append(membership)
        affected: set[str] = set()
        for id in answers.keys() & self._departments.keys():
            found, held = answers[id], members.get(id, [])
            if found is Absence.GONE:
                affected.update(membership.user for membership in held)
            elif isinstance(found, Unit) and found.leaders is not None:
                affected.update(found.leaders ^ {m.user for m in held if m.leader})
        users = self._state.reader.find(User, "id", affected)
        return [
            DirectoryEvent("user", user.id) for user in users if user.source == self._source.name
        ]

    def _add_departments(
        self, findings: Findings, ids: Iterable[str], known: Collection[str] = ()
    ) -> None:
        queue = list(ids)
        for id in queue:
            if id not in findings.departments and id not in known:
                found = findings.departments[id] = self._source.department(id)
                if isinstance(found, Unit) and found.parent:
                    queue.append(found.parent)


def _departments_in(findings: Findings) -> list[str]:
    # Skip suspended people, so that a failed department lookup cannot delay disabling them.
    people = [p for p in findings.people.values() if isinstance(p, Person) and not p.suspended]
    return sorted({id for person in people for id in person.departments})
