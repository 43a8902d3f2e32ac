"""What can be asked of a change."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from typing import Any

from rbac_admin.changes import sections, undo
from rbac_admin.changes.document import ASSIGNMENT, RULE, Document, grants_in
from rbac_admin.changes.draft import CREATE, DELETE, UPDATE, Draft
from rbac_admin.changes.impact import Impact
from rbac_admin.changes.sections import (
    DEPARTMENTS,
    GROUPS,
    PERMISSIONS,
    RESOURCES,
    ROLES,
    SCOPES,
    SYSTEMS,
    USERS,
    Readers,
    Section,
    read_keywords,
)
from rbac_admin.changes.sentences import describe_record, describe_target
from rbac_admin.changes.validation import missing
from rbac_admin.engine.records import Delta, Grant, Record, User
from rbac_admin.errors import InvalidChange
from rbac_admin.i18n import _

Step = Callable[[Draft], None]
Patterns = str | Collection[str]
Time = datetime | str | None


class Change(ABC):
    """One transaction and one audit entry. ``fields`` are those of the policy file."""

    #: After the block: each record that changed, before and after.
    diff: list[Delta]
    #: After the block: what is allowed but probably a mistake.
    warnings: list[str]
    #: After the block: the new revision, or None if nothing was saved.
    revision: int | None

    @property
    @abstractmethod
    def impact(self) -> Impact:
        """After the block: who gains and loses what."""

    @abstractmethod
    def _run(self, step: Step) -> None:
        """Run a step on the draft. It runs again if another writer commits before us."""

    def allow(
        self,
        holder: str,
        pattern: Patterns,
        *,
        expires: Time = None,
        domain: str | None = None,
        objects: str | None = None,
    ) -> None:
        """Stating a rule again replaces its effect and expiry."""
        self._put(
            _grants(RULE, to=holder, allow=pattern, expires=expires, domain=domain, objects=objects)
        )

    def deny(
        self,
        holder: str,
        pattern: Patterns,
        *,
        expires: Time = None,
        domain: str | None = None,
        objects: str | None = None,
    ) -> None:
        self._put(
            _grants(RULE, to=holder, deny=pattern, expires=expires, domain=domain, objects=objects)
        )

    def revoke(
        self,
        holder: str,
        pattern: Patterns,
        *,
        domain: str | None = None,
        objects: str | None = None,
    ) -> None:
        """Remove a rule, whether it allows or denies. It is an error if there is none."""
        self._delete(_grants(RULE, to=holder, allow=pattern, domain=domain, objects=objects))

    def assign(
        self,
        holder: str,
        role: str,
        *,
        active: bool = True,
        expires: Time = None,
        domain: str | None = None,
        objects: str | None = None,
    ) -> None:
        """Stating an assignment again replaces its switch and expiry."""
        limits = {"expires": expires, "domain": domain, "objects": objects}
        self._put(_grants(ASSIGNMENT, to=holder, role=role, active=active, **limits))

    def unassign(
        self, holder: str, role: str, *, domain: str | None = None, objects: str | None = None
    ) -> None:
        self._delete(_grants(ASSIGNMENT, to=holder, role=role, domain=domain, objects=objects))

    def apply(self, document: Mapping[str, Any], *, prune: bool = False) -> None:
        """Bring in a policy document. ``prune`` also removes what its sections lack."""
        parsed = Document(document)
        self._run(lambda draft: parsed.apply(draft, prune=prune))

    def undo(self, revision: int) -> None:
        """Reverse an earlier change. Raises ``ConflictError`` if its records were edited since."""
        self._run(lambda draft: undo.reverse(draft, revision))

    def add_role(self, name: str, **fields: Any) -> None:
        self._add(ROLES, name, fields)

    def update_role(self, name: str, **fields: Any) -> None:
        self._update(ROLES, name, fields)

    def rename_role(self, name: str, new_name: str) -> None:
        self._rename(ROLES, name, new_name)

    def remove_role(self, name: str) -> None:
        """Its rules, assignments and links go with it."""
        self._remove(ROLES, name)

    def add_permission(self, key: str, **fields: Any) -> None:
        self._add(PERMISSIONS, key, fields)

    def update_permission(self, key: str, **fields: Any) -> None:
        self._update(PERMISSIONS, key, fields)

    def remove_permission(self, key: str) -> None:
        """The rules for exactly this key go with it."""
        self._remove(PERMISSIONS, key)

    def add_group(self, name: str, **fields: Any) -> None:
        self._add(GROUPS, name, fields)

    def update_group(self, name: str, **fields: Any) -> None:
        self._update(GROUPS, name, fields)

    def rename_group(self, name: str, new_name: str) -> None:
        self._rename(GROUPS, name, new_name)

    def remove_group(self, name: str) -> None:
        self._remove(GROUPS, name)

    def add_user(self, id: str | int, **fields: Any) -> None:
        self._add(USERS, id, {"enabled": True, **fields})

    def update_user(self, id: str | int, **fields: Any) -> None:
        """Creates the record if there is none: a host's users exist without one."""
        self._update(USERS, id, fields)

    def remove_user(self, id: str | int) -> None:
        """Takes away all that the user holds, and keeps a disabled record."""
        self._remove(USERS, id)

    def add_department(self, id: str | int, **fields: Any) -> None:
        self._add(DEPARTMENTS, id, fields)

    def update_department(self, id: str | int, **fields: Any) -> None:
        self._update(DEPARTMENTS, id, fields)

    def remove_department(self, id: str | int) -> None:
        self._remove(DEPARTMENTS, id)

    def add_system(self, name: str, **fields: Any) -> None:
        self._add(SYSTEMS, name, fields)

    def update_system(self, name: str, **fields: Any) -> None:
        self._update(SYSTEMS, name, fields)

    def remove_system(self, name: str) -> None:
        self._remove(SYSTEMS, name)

    def add_scope(self, name: str, **fields: Any) -> None:
        self._add(SCOPES, name, fields)

    def update_scope(self, name: str, **fields: Any) -> None:
        self._update(SCOPES, name, fields)

    def rename_scope(self, name: str, new_name: str) -> None:
        self._rename(SCOPES, name, new_name)

    def remove_scope(self, name: str) -> None:
        self._remove(SCOPES, name)

    def add_resource(self, name: str, **fields: Any) -> None:
        self._add(RESOURCES, name, fields)

    def update_resource(self, name: str, **fields: Any) -> None:
        self._update(RESOURCES, name, fields)

    def remove_resource(self, name: str) -> None:
        self._remove(RESOURCES, name)

    def _put(self, grants: list[Grant]) -> None:
        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE)
            for grant in grants:
                draft.put(grant)

        self._run(step)

    def _delete(self, grants: list[Grant]) -> None:
        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE)
            for grant in grants:
                # Silence here would let a typing error pass for access that was taken away.
                if not draft.delete(grant):
                    raise InvalidChange(
                        _(
                            "Nothing to remove: %(owner)s has no %(name)s with those limits.",
                            owner=describe_target(grant.holder),
                            name=grant.identity[2],
                        )
                    )

        self._run(step)

    def _add(self, section: Section, name: object, fields: Mapping[str, Any]) -> None:
        values = read_keywords(section.readers, {section.id_field: name, **fields})

        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE if section is RESOURCES else CREATE)
            _refuse_duplicate(draft, section, values[section.id_field])
            sections.save(draft, section, values)

        self._run(step)

    def _update(self, section: Section, name: object, fields: Mapping[str, Any]) -> None:
        values = read_keywords(section.readers, {section.id_field: name, **fields})

        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE)
            record = _existing(draft, section, values[section.id_field])
            if isinstance(record, User) and record.deleted and values.get("enabled"):
                draft.needs.add(CREATE)
            sections.save(draft, section, values)

        self._run(step)

    def _remove(self, section: Section, name: object) -> None:
        own_name = section.readers[section.id_field](name)

        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE if section is RESOURCES else DELETE)
            _existing(draft, section, own_name)
            sections.remove(draft, section, [own_name])

        self._run(step)

    def _rename(self, section: Section, name: object, new_name: object) -> None:
        old, new = map(section.readers[section.id_field], (name, new_name))

        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE)
            record = _existing(draft, section, old)
            if new != old:
                _refuse_duplicate(draft, section, new)
                sections.rename(draft, record, new)

        self._run(step)


def _grants(readers: Readers, **stated: object) -> list[Grant]:
    grants = grants_in(read_keywords(readers, stated))
    if not grants:
        raise InvalidChange(_("A rule needs at least one permission."))
    return grants


def _existing(draft: Draft, section: Section, name: str) -> Record:
    record = draft.get(section.record, name) or (User(name) if section is USERS else None)
    if record is None:
        raise InvalidChange(missing(draft.base.policy, section.record, name))
    return record


def _refuse_duplicate(draft: Draft, section: Section, name: str) -> None:
    record = draft.get(section.record, name)
    if record and not getattr(record, "deleted", False):
        raise InvalidChange(_("The %(what)s already exists.", what=describe_record(record)))
