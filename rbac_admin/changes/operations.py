"""What can be asked of a change."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, Unpack

from rbac_admin.changes import host_models, keywords, permission_rename, sections, undo
from rbac_admin.changes.document import Document, delegation_in, grants_in
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.fields import bad_value
from rbac_admin.changes.impact import Impact
from rbac_admin.changes.kinds import (
    ASSIGNMENTS,
    DEPARTMENTS,
    ELIGIBILITIES,
    GROUPS,
    OWNERSHIPS,
    PERMISSIONS,
    RESOURCES,
    ROLES,
    RULES,
    SCOPES,
    SYSTEMS,
    USERS,
)
from rbac_admin.changes.objects import forget, read_object
from rbac_admin.changes.sections import read_keywords
from rbac_admin.changes.sentences import describe_record, describe_target
from rbac_admin.changes.tenant_rules import may_be_inside
from rbac_admin.changes.validation import missing
from rbac_admin.engine.keys import CREATE_RBAC, DELETE_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import (
    DelegationRecord,
    Delta,
    Grant,
    Permission,
    Record,
    User,
)
from rbac_admin.store.kinds import KINDS, RecordKind
from rbac_admin.support.errors import InvalidChange, NotAllowed, Problem
from rbac_admin.support.i18n import _

Step = Callable[[Draft], None]
Patterns = str | Collection[str]
Time = datetime | str | None


class Change(ABC):
    """One transaction and one audit entry, from ``with rbac.change() as change``.

    A ``holder`` is written as in the policy file, such as ``user:ann`` or ``role:clerk``, and
    ``fields`` are those of the file's entry. Bad input raises ``InvalidChange``, at the call or
    when the block ends. So does adding what exists, or editing or removing what does not. Nothing
    is saved before the block ends, or if it ends in an error.
    """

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
        """Allow the holder a key or wildcard pattern, or each of several.

        ``domain`` and ``objects`` limit where it counts, and ``expires`` ends it. Stating a rule
        again with the same limits replaces its effect and expiry.
        """
        self._put(
            _grants(
                RULES, to=holder, allow=pattern, expires=expires, domain=domain, objects=objects
            )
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
        """Like ``allow``, but the rule denies."""
        self._put(
            _grants(RULES, to=holder, deny=pattern, expires=expires, domain=domain, objects=objects)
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
        self._delete(_grants(RULES, to=holder, allow=pattern, domain=domain, objects=objects))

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
        """Give the holder a role, with limits and expiry as in ``allow``.

        It gives nothing while ``active`` is false. Stating an assignment again with the same limits
        replaces its switch and expiry.
        """
        limits = {"expires": expires, "domain": domain, "objects": objects}
        self._put(_grants(ASSIGNMENTS, to=holder, role=role, active=active, **limits))

    def unassign(
        self, holder: str, role: str, *, domain: str | None = None, objects: str | None = None
    ) -> None:
        """Remove the assignment that has exactly these limits. It is an error if there is none."""
        self._delete(_grants(ASSIGNMENTS, to=holder, role=role, domain=domain, objects=objects))

    def add_owner(
        self,
        holder: str,
        *,
        role: str | None = None,
        system: str | None = None,
        domain: str | None = None,
        among: str | int | None = None,
        expires: Time = None,
        tenant: bool = False,
    ) -> None:
        """Let the holder give and take one ``role``, or every role of one ``system``.

        ``domain`` limits that to assignments there, and ``among`` to the members of a department
        and those below it. Stating an ownership again with the same limits replaces its expiry.
        With ``tenant`` instead, the holder administers the roles and teams of ``domain``. If the
        holder is a role, each of its holders administers the domain of their own assignment.
        """
        limits = {"domain": domain, "among": among, "expires": expires, "tenant": tenant}
        self._put([_delegation(OWNERSHIPS, to=holder, role=role, system=system, **limits)])

    def remove_owner(
        self,
        holder: str,
        *,
        role: str | None = None,
        system: str | None = None,
        domain: str | None = None,
        among: str | int | None = None,
        tenant: bool = False,
    ) -> None:
        """Remove the ownership that has exactly these limits. What the owner gave stays."""
        limits = {"domain": domain, "among": among, "tenant": tenant}
        self._delete([_delegation(OWNERSHIPS, to=holder, role=role, system=system, **limits)])

    def add_eligible(
        self, holder: str, role: str, *, domain: str | None = None, expires: Time = None
    ) -> None:
        """Let the holder ask for the role. Stating it again for a domain replaces its expiry."""
        self._put(
            [_delegation(ELIGIBILITIES, to=holder, role=role, domain=domain, expires=expires)]
        )

    def remove_eligible(self, holder: str, role: str, *, domain: str | None = None) -> None:
        """Remove the eligibility that has exactly this domain. It is an error if there is none."""
        self._delete([_delegation(ELIGIBILITIES, to=holder, role=role, domain=domain)])

    def forget_object(self, obj: str) -> None:
        """Take a deleted object, such as ``doc:1``, out of the policy, so its id can be reused.

        The rules, assignments, ownerships and eligibilities that name it are removed, and so is its
        id from the scopes that list it. A tenant's roles and teams go too. It is no error if
        nothing names it.
        """
        thing = read_object(obj)

        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE_RBAC)
            if draft.tenants and not any(
                may_be_inside(draft.base, thing, t) for t in draft.tenants
            ):
                raise NotAllowed(_("You can forget only what is inside your tenant."))
            resource, _colon, id = thing.partition(":")
            usual = draft.base.reader.database.host_ids.respelled(resource, [id]).get(id, id)
            forget(draft, {thing, f"{resource}:{usual}"})

        self._run(step)

    def apply(
        self, document: Mapping[str, Any], *, prune: bool = False, keep_users: bool = False
    ) -> None:
        """Bring in a policy document. ``prune`` also removes what its sections lack.

        With ``keep_users``, pruning spares users, tenants' roles and teams, and what they hold.
        """
        parsed = Document(document, keep_users=keep_users)
        self._run(lambda draft: parsed.apply(draft, prune=prune))

    def undo(self, revision: int) -> None:
        """Reverse an earlier change. Raises ``ConflictError`` if its records were edited since."""
        self._run(lambda draft: undo.reverse(draft, revision))

    def add_role(self, name: str, **fields: Unpack[keywords.RoleFields]) -> None:
        """Create a role; with a ``domain``, one of that tenant, such as ``org:1/Auditor``."""
        self._add(ROLES, name, fields)

    def update_role(self, name: str, **fields: Unpack[keywords.RoleFields]) -> None:
        """Set the given fields of a role, and keep the others."""
        self._update(ROLES, name, fields)

    def rename_role(self, name: str, new_name: str) -> None:
        """Rename a role; whatever names it follows. The new name must be free."""
        self._rename(ROLES, name, new_name)

    def remove_role(self, name: str) -> None:
        """Remove a role, with its rules, assignments, links, owners and eligibilities."""
        self._remove(ROLES, name)

    def add_permission(self, key: str, **fields: Unpack[keywords.PermissionFields]) -> None:
        """Add a key to the catalogue."""
        self._add(PERMISSIONS, key, fields)

    def update_permission(self, key: str, **fields: Unpack[keywords.PermissionFields]) -> None:
        """Set the given fields of a permission, and keep the others."""
        self._update(PERMISSIONS, key, fields)

    def rename_permission(self, key: str, new_key: str) -> None:
        """Move a permission and the rules for exactly this key to another. Wildcard rules stay.

        The new key may exist, if it has no other rules and no other route. It is an error if a
        rule's objects would not be of the new key's resource. An actor must hold the old key.
        """
        self._rename(PERMISSIONS, key, new_key)

    def remove_permission(self, key: str) -> None:
        """Remove a key from the catalogue, with the rules for exactly this key.

        It leaves the separations that name it, and one that is left with a single key goes.
        """
        self._remove(PERMISSIONS, key)

    def add_group(self, name: str, **fields: Unpack[keywords.GroupFields]) -> None:
        """Create a group of permissions, which roles can use."""
        self._add(GROUPS, name, fields)

    def update_group(self, name: str, **fields: Unpack[keywords.GroupFields]) -> None:
        """Set the given fields of a group, and keep the others."""
        self._update(GROUPS, name, fields)

    def rename_group(self, name: str, new_name: str) -> None:
        """Rename a group; whatever names it follows. The new name must be free."""
        self._rename(GROUPS, name, new_name)

    def remove_group(self, name: str) -> None:
        """Remove a group, with its rules and its links to roles."""
        self._remove(GROUPS, name)

    def add_user(self, id: str | int, **fields: Unpack[keywords.UserFields]) -> None:
        """Create a user's record, enabled by default. A removed user's id may be added again."""
        self._add(USERS, id, {"enabled": True, **fields})

    def update_user(self, id: str | int, **fields: Unpack[keywords.UserFields]) -> None:
        """Set the given fields. Creates the record if there is none, as for a host's users."""
        self._update(USERS, id, fields)

    def remove_user(self, id: str | int) -> None:
        """Take away all that the user holds, and keep a disabled record."""
        self._remove(USERS, id)

    def add_department(self, id: str | int, **fields: Unpack[keywords.DepartmentFields]) -> None:
        """Create a department; with a ``domain``, that tenant's team, such as ``org:1/design``."""
        self._add(DEPARTMENTS, id, fields)

    def update_department(self, id: str | int, **fields: Unpack[keywords.DepartmentFields]) -> None:
        """Set the given fields of a department, and keep the others."""
        self._update(DEPARTMENTS, id, fields)

    def remove_department(self, id: str | int) -> None:
        """Remove a department. The change is refused if anything still names it."""
        self._remove(DEPARTMENTS, id)

    def add_system(self, name: str, **fields: Unpack[keywords.SystemFields]) -> None:
        """Create a system, to which permissions can belong."""
        self._add(SYSTEMS, name, fields)

    def update_system(self, name: str, **fields: Unpack[keywords.SystemFields]) -> None:
        """Set the given fields of a system, and keep the others."""
        self._update(SYSTEMS, name, fields)

    def remove_system(self, name: str) -> None:
        """Remove a system. The change is refused if anything still names it."""
        self._remove(SYSTEMS, name)

    def add_scope(self, name: str, **fields: Unpack[keywords.ScopeFields]) -> None:
        """Create a scope: a named set of objects, to which grants can be limited."""
        self._add(SCOPES, name, fields)

    def update_scope(self, name: str, **fields: Unpack[keywords.ScopeFields]) -> None:
        """Set the given fields of a scope, and keep the others."""
        self._update(SCOPES, name, fields)

    def rename_scope(self, name: str, new_name: str) -> None:
        """Rename a scope; whatever names it follows. The new name must be free."""
        self._rename(SCOPES, name, new_name)

    def remove_scope(self, name: str) -> None:
        """Remove a scope. The change is refused if anything still names it."""
        self._remove(SCOPES, name)

    def add_resource(self, name: str, **fields: Unpack[keywords.ResourceFields]) -> None:
        """Create the record that describes a resource."""
        self._add(RESOURCES, name, fields)

    def update_resource(self, name: str, **fields: Unpack[keywords.ResourceFields]) -> None:
        """Set the given fields of a resource, and keep the others."""
        self._update(RESOURCES, name, fields)

    def remove_resource(self, name: str) -> None:
        """Remove a resource's record. Its permissions stay."""
        self._remove(RESOURCES, name)

    def add_separation(self, name: str, **fields: Unpack[keywords.SeparationFields]) -> None:
        """Name two or more ``permissions`` of which nobody may have more than one.

        ``exempt`` lists mappings of ``user``, ``reason`` and ``expires``.
        """
        self._add(KINDS["separation"], name, fields)

    def update_separation(self, name: str, **fields: Unpack[keywords.SeparationFields]) -> None:
        """Set the given fields of a separation, and keep the others."""
        self._update(KINDS["separation"], name, fields)

    def remove_separation(self, name: str) -> None:
        """Remove a separation, with its exemptions."""
        self._remove(KINDS["separation"], name)

    def _put(self, grants: Sequence[Grant | DelegationRecord]) -> None:
        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE_RBAC)
            draft.asked += grants
            for grant in grants:
                draft.put(grant)

        self._run(step)

    def _delete(self, grants: Sequence[Grant | DelegationRecord]) -> None:
        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE_RBAC)
            draft.asked += grants
            for grant in grants:
                # Silence here would let a typing error pass for access that was taken away.
                if not (draft.delete(grant) or draft.delete(host_models.respelled(draft, grant))):
                    raise InvalidChange(_nothing_to_remove(grant))

        self._run(step)

    def _add(self, section: RecordKind, name: object, fields: Mapping[str, Any]) -> None:
        values = read_keywords(section.readers, {section.id_field: name, **fields})

        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE_RBAC if section.by_update else CREATE_RBAC)
            _refuse_duplicate(draft, section, sections.name_in(draft, section, values))
            sections.save(draft, section, values)

        self._run(step)

    def _update(self, section: RecordKind, name: object, fields: Mapping[str, Any]) -> None:
        values = read_keywords(section.readers, {section.id_field: name, **fields})

        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE_RBAC)
            record = _existing(draft, section, sections.name_in(draft, section, values))
            if isinstance(record, User) and record.deleted and values.get("enabled"):
                draft.needs.add(CREATE_RBAC)
            if not sections.states_only_teams(draft, section, values):
                draft.asked.append(record)
            sections.save(draft, section, values)

        self._run(step)

    def _remove(self, section: RecordKind, name: object) -> None:
        values = {section.id_field: section.readers[section.id_field](name)}

        def step(draft: Draft) -> None:
            own_name = sections.name_in(draft, section, values)
            draft.needs.add(UPDATE_RBAC if section.by_update else DELETE_RBAC)
            _existing(draft, section, own_name)
            sections.remove(draft, section, [own_name])

        self._run(step)

    def _rename(self, section: RecordKind, name: object, new_name: object) -> None:
        old, new = map(section.readers[section.id_field], (name, new_name))

        def step(draft: Draft) -> None:
            draft.needs.add(UPDATE_RBAC)
            record = _existing(draft, section, old)
            if new == old:
                draft.asked.append(record)
                return
            if isinstance(record, Permission):
                permission_rename.rename(draft, record, new)
            else:
                _refuse_duplicate(draft, section, new)
                sections.rename(draft, record, new)

        self._run(step)


def _grants(kind: RecordKind, **stated: object) -> list[Grant]:
    grants = grants_in(read_keywords(kind.readers, stated))
    if not grants:
        raise InvalidChange(_("A rule needs at least one permission."))
    return grants


def _delegation(kind: RecordKind, **stated: object) -> DelegationRecord:
    record = delegation_in(kind, read_keywords(kind.readers, stated))
    if fault := kind.fault(record):
        raise InvalidChange([Problem(fault, "role")])
    return record


def _nothing_to_remove(record: Grant | DelegationRecord) -> str:
    if isinstance(record, DelegationRecord):
        return _("Nothing to remove: %(what)s does not exist.", what=describe_record(record))
    return _(
        "Nothing to remove: %(owner)s has no %(name)s with those limits.",
        owner=describe_target(record.holder),
        name=record.identity[2],
    )


def _existing(draft: Draft, section: RecordKind, name: str) -> Record:
    record = draft.get(section.record, name) or (User(name) if section is USERS else None)
    if record is None:
        build: Any = section.record
        draft.asked.append(build(name))
        message = missing(draft.base.policy, section.record, name, suggest=draft.suggests)
        raise bad_value(name, message)
    return record


def _refuse_duplicate(draft: Draft, section: RecordKind, name: str) -> None:
    record = draft.get(section.record, name)
    if record and not getattr(record, "deleted", False):
        draft.asked.append(record)
        raise InvalidChange(_("The %(what)s already exists.", what=describe_record(record)))
