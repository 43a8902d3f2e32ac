"""Bringing a people file into the policy.

An empty cell says nothing, so it changes nothing, unless roles are to be replaced. Whatever the
import takes away, switches back on or declines to do is told.
"""

import re
from collections.abc import Callable, Collection, Hashable
from datetime import datetime
from typing import Any

from msgspec.structs import replace
from sqlalchemy import Connection

from rbac_admin.changes import host_models
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sentences import some_of
from rbac_admin.changes.transaction import Transaction
from rbac_admin.changes.validation import missing
from rbac_admin.engine.directories import owns_membership
from rbac_admin.engine.graphs import grouped
from rbac_admin.engine.keys import CREATE_RBAC, UPDATE_RBAC, quoted
from rbac_admin.engine.records import (
    Assignment,
    Department,
    Membership,
    Record,
    Role,
    User,
    has_expired,
)
from rbac_admin.features.people_import import cells
from rbac_admin.features.people_import.columns import Reading
from rbac_admin.features.people_import.department_paths import (
    LIST_SEPARATORS,
    DepartmentPaths,
    MaybeList,
    MaybeName,
    ShortPath,
)
from rbac_admin.features.people_import.options import NO_SEPARATOR, PeopleOptions
from rbac_admin.features.people_import.reading import (
    MAX_FAULTS,
    PeopleFile,
    PersonRow,
    read_people,
)
from rbac_admin.features.people_import.switches import Switches, concerns, named, named_with_roles
from rbac_admin.formats.faults import Ambiguity, Ambiguous
from rbac_admin.formats.spellings import folded, nearly, twins
from rbac_admin.formats.transfers import Remarks, odd_ids
from rbac_admin.store.jobs import Progress
from rbac_admin.support.bulk import collector_paused
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import N_, _
from rbac_admin.support.settings import Settings

_MAX_SUGGESTIONS = 200
_DETAILS = ("name", "email", "phone")
_other_separators = re.compile(r"[,;，；、]").split

_ENABLED_AGAIN = N_("Disabled until now, and enabled by this file: %(people)s.")
_RESTORED = N_("Removed earlier, and restored by this file: %(people)s.")
_STILL_REMOVED = N_(
    "Removed earlier, and left out because the file does not say enabled: %(people)s."
)
_STILL_DISABLED = N_("Disabled or gone from the directory, and still without access: %(people)s.")
_DIRECTORY_DETAILS = N_("Name, email and phone stay as the directory has them for: %(people)s.")
_DIRECTORY_DEPARTMENTS = N_("The directory's departments stay as it has them for: %(people)s.")
_STAYS = N_("Still in departments that their rows do not list: %(people)s.")
_LEAVES = N_("Taken out of departments, or of leading them: %(people)s.")
_DORMANT = N_("A listed role stays lapsed or switched off for: %(people)s.")
_EXTENDED = N_("A role that they have is extended or switched back on for: %(people)s.")
_LIMITED = N_(
    "A listed role is held only for some domains or objects, and stays as it is for: %(people)s."
)
_PAST = N_("The expiry is in the past, so the roles give nothing to: %(people)s.")
_NO_STATUS = N_("Added as enabled, though their rows have no status: %(people)s.")
_SAME_EMAIL = N_("Added, though someone on record has the same email and another id: %(people)s.")
_NO_ROLES = N_("The row has an expiry but no roles for it to apply to: %(people)s.")


class Imported:
    warnings: list[str]
    switches: Switches


def import_people(change: Transaction, file: PeopleFile, progress: Progress) -> Imported:
    """Add the import to a change. The result is up to date again once the change has ended."""
    result = Imported()

    def step(draft: Draft) -> None:
        result.warnings, result.switches = _Import(draft, file).run(progress)

    change.edit(step)
    return result


def _loosely(user_id: str) -> str:
    """Normalise an id for near matches, also ignoring leading zeros and a spreadsheet's ".0"."""
    return re.sub(r"^0+(?=\d+$)", "", folded(user_id).removesuffix(".0"))


class _Import:
    def __init__(self, draft: Draft, file: PeopleFile) -> None:
        self._draft = draft
        self._file = file
        self._policy = draft.base.policy
        self._now = draft.base.now()
        self._faults = list(file.faults)
        self._questions = {question.option: question for question in file.questions}
        self._warned: dict[str, dict[str, None]] = {}
        # How many faults, questions and warnings there have been.
        self._remarks = 0
        self._paths = DepartmentPaths(draft, file)
        self._roles_by_case = {name.casefold(): name for name in self._policy.roles}
        self._roles_alike = grouped((folded(name), name) for name in self._policy.roles)
        self._unknown_roles: dict[str, str] = {}
        users = draft.every(User)
        self._on_record = {user.id for user in users}
        self._addresses = {user.email.casefold() for user in users if user.email}
        self._headcount = sum(not (user.deleted or user.service) for user in users)
        self._expected = [user.id for user in users if user.active and not user.service]
        self._disabled: list[str] = []
        self._enabled: list[str] = []
        self._added_disabled: list[str] = []
        # By user, the roles that their rows lack.
        self._taken: dict[str, list[str]] = {}
        self._kept: dict[str, list[str]] = {}
        # The departments and roles that new users' cells resolved to, cached if they had no fault.
        self._places: dict[Hashable, list[tuple[str, bool]]] = {}
        self._grants: dict[Hashable, list[tuple[str, bool, datetime | None]]] = {}

    def run(self, progress: Progress) -> tuple[list[str], Switches]:
        comparing = _("Comparing with the people on record")
        progress(comparing)
        rows_of = self._rows_by_user()
        self._draft.check_size(len(rows_of) - len(self._on_record))
        self._draft.preload_users(
            user for user, rows in rows_of.items() if user in self._on_record or len(rows) > 1
        )
        for count, (user_id, rows) in enumerate(rows_of.items()):
            if is_new := user_id and user_id not in self._on_record:
                self._note_newcomer(rows)
            if is_new and len(rows) == 1:
                self._add(rows[0])
            else:
                self._bring_in(user_id, rows)
            if count % 1000 == 0:
                progress(comparing, count, len(rows_of))
        problems = [problem for _row, problem in sorted(self._faults, key=lambda pair: pair[0])]
        if self._questions:
            raise Ambiguous(self._questions.values(), problems)
        if problems:
            raise InvalidChange(problems)
        draft = self._draft
        warnings = [
            _(message, people=some_of(named(draft, list(ids))))
            for message, ids in self._warned.items()
        ]
        return [*warnings, *host_models.unknown_users(draft, draft.deltas())], Switches(
            named(draft, self._disabled),
            named(draft, self._enabled),
            named(draft, self._added_disabled),
            named_with_roles(draft, self._taken),
            named_with_roles(draft, self._kept),
            named(draft, sorted(user for user in self._expected if user not in rows_of)),
            concerns(draft, self._disabled, list(self._taken), self._headcount),
        )

    def _note_newcomer(self, rows: list[PersonRow]) -> None:
        person = rows[0]
        if person.email and self._addresses and person.email.casefold() in self._addresses:
            self._warn(_SAME_EMAIL, person.id)
        if person.enabled:
            return
        stated = {row.enabled for row in rows}
        if False in stated:
            self._added_disabled.append(person.id)
        elif True not in stated and "enabled" in self._file.headings:
            self._warn(_NO_STATUS, person.id)

    def _fault(self, person: PersonRow, column: str, message: str) -> None:
        self._remarks += 1
        if len(self._faults) < MAX_FAULTS:
            self._faults.append(self._file.fault(person.row, column, message))

    def _ask(
        self, option: str, person: PersonRow, column: str, message: str, **choices: str
    ) -> None:
        self._remarks += 1
        problem = self._file.fault(person.row, column, message)[1]
        self._questions.setdefault(option, Ambiguity(option, problem, choices))

    def _warn(self, message: str, user_id: str) -> None:
        self._remarks += 1
        self._warned.setdefault(message, {})[user_id] = None

    def _put(self, record: User | Membership | Assignment, need: str = UPDATE_RBAC) -> None:
        if self._draft.put(record):
            self._draft.needs.add(need)

    def _rows_by_user(self) -> dict[str, list[PersonRow]]:
        """Group the rows by user. A person may have several, such as one for each role."""
        of_host = self._draft.base.reader.database.host_ids.of_user
        # A record under the very spelling goes before the host's, as in every other change.
        ids = [p.id if p.id in self._on_record else of_host(p.id) for p in self._file.people]
        similar = {} if self._file.options.similar_ids == "create" else self._near_misses(ids)
        rows_of: dict[str, list[PersonRow]] = {}
        for user_id, person in zip(ids, self._file.people, strict=True):
            if user_id in similar:
                user_id = self._similar(person, similar[user_id])
            own = person if user_id == person.id else replace(person, id=user_id)
            rows_of.setdefault(user_id, []).append(own)
        return rows_of

    def _near_misses(self, ids: list[str]) -> dict[str, tuple[str, ...]]:
        """For each id that is not on record, those that it may be meant for."""
        listed = set(ids)
        if not (new := listed - self._on_record):
            return {}
        # 417 is no misspelling of 00417 if the file lists both.
        unlisted = grouped((_loosely(id), id) for id in sorted(self._on_record - listed))
        found = {id: alike for id in new if unlisted and (alike := unlisted.get(_loosely(id)))}
        return twins(ids, self._on_record) | found

    def _similar(self, person: PersonRow, alike: tuple[str, ...]) -> str:
        message = nearly(person.id, alike)
        if self._file.options.similar_ids is None:
            match, create = _("the same person"), _("someone new")
            self._ask("similar_ids", person, "id", message, match=match, create=create)
        elif len(alike) > 1:
            self._fault(person, "id", message)
        return alike[0]

    def _add(self, person: PersonRow) -> None:
        """Add a new user with one row, reusing the results for cells seen in earlier such rows."""
        user_id, target = person.id, f"user:{person.id}"
        placed = person.departments, person.leads
        given = person.roles, person.roles_active, person.roles_expire
        places, grants = self._places.get(placed), self._grants.get(given)
        if places is None or grants is None:
            self._draft.put_newcomer(target, ())
            remarks = self._remarks
            self._bring_in(user_id, [person])
            if remarks == self._remarks:
                self._places[placed] = [
                    (m.department, m.leader) for m in self._draft.about(target, Membership)
                ]
                self._grants[given] = [
                    (a.role, a.active, a.expires) for a in self._draft.about(target, Assignment)
                ]
            return
        enabled = person.enabled is not False
        records: list[Record] = [
            User(user_id, person.name or "", person.email, person.phone, enabled=enabled)
        ]
        for department, leads in places:
            records.append(Membership(user_id, department, leads))
        for role, active, expires in grants:
            records.append(Assignment(target, role, active, expires))
        self._draft.put_newcomer(target, records)

    def _bring_in(self, user_id: str, rows: list[PersonRow]) -> None:
        if not user_id:
            for person in rows:
                self._roles_of(person)
            return
        stated = self._agreed(rows)
        before = self._draft.get(User, user_id)
        if before and before.deleted and not stated.get("enabled"):
            self._warn(_STILL_REMOVED, user_id)
            return
        user = self._save_user(user_id, before, stated)
        self._place(user, rows)
        given: dict[str, PersonRow] = {}
        for person in rows:
            if person.roles_expire and not person.roles:
                self._warn(_NO_ROLES, user_id)
            for role in self._roles_of(person):
                first = given.setdefault(role, person)
                if first is person:
                    self._assign(user_id, role, person)
                elif self._terms(first) != self._terms(person):
                    self._differs(person, "roles", first)
        if before and "roles" in self._file.headings:
            self._settle_unlisted_roles(user, given)

    def _settle_unlisted_roles(self, user: User, listed: Collection[str]) -> None:
        kept = set()
        for held in self._draft.about(user.target, Assignment):
            if held.role in listed:
                continue
            if self._file.options.replace_roles and not (held.domain or held.objects):
                self._draft.delete(held)
                self._draft.needs.add(UPDATE_RBAC)
                self._taken.setdefault(user.id, []).append(held.role)
            elif user.active and self._is_in_force(held):
                kept.add(held.role)
        if kept:
            self._kept[user.id] = sorted(kept)

    def _is_in_force(self, assignment: Assignment | None) -> bool:
        return bool(assignment and assignment.active and not has_expired(assignment, self._now))

    def _differs(self, person: PersonRow, column: str, first: PersonRow) -> None:
        message = _(
            "Row %(number)s says otherwise for %(id)s.", number=first.row, id=quoted(person.id)
        )
        self._fault(person, column, message)

    def _agreed(self, rows: list[PersonRow]) -> dict[str, Any]:
        first: dict[str, PersonRow] = {}
        for person in rows:
            for column in (*_DETAILS, "enabled"):
                value = getattr(person, column)
                if value is not None and getattr(first.setdefault(column, person), column) != value:
                    self._differs(person, column, first[column])
        return {column: getattr(person, column) for column, person in first.items()}

    def _save_user(self, user_id: str, before: User | None, stated: dict[str, Any]) -> User:
        if before is None:
            user = User(user_id, **stated)
            self._put(user, CREATE_RBAC)
            return user
        if before.source:
            kept = {column: stated.pop(column) for column in _DETAILS if column in stated}
            if replace(before, **kept) != before:
                self._warn(_DIRECTORY_DETAILS, user_id)
        user = replace(before, **stated, deleted=False)
        if user.enabled != (before.enabled and not before.deleted):
            (self._enabled if user.enabled else self._disabled).append(user_id)
        if before.deleted:
            self._warn(_RESTORED, user_id)
        elif user.enabled and not before.enabled:
            self._warn(_ENABLED_AGAIN, user_id)
        if not user.active and stated.get("enabled") is not False:
            self._warn(_STILL_DISABLED, user_id)
        self._put(user, CREATE_RBAC if before.deleted else UPDATE_RBAC)
        return user

    def _departments(self, rows: list[PersonRow], column: str) -> dict[str, Department]:
        found = {}
        for person in rows:
            for path in getattr(person, column):
                try:
                    department = self._paths.find(path)
                    found[department.id] = department
                except InvalidChange as error:
                    self._fault(person, column, str(error))
                except MaybeList:
                    self._ask_for_separator(person, column, path)
                except MaybeName as above:
                    message = _(
                        "%(path)s could be a new department inside %(other)s, with its access, or "
                        "one name with a slash.",
                        path=quoted(path),
                        other=quoted(above),
                    )
                    choices = {"path": _("one department inside another"), "name": _("one name")}
                    self._ask("department_slashes", person, column, message, **choices)
                except ShortPath as other:
                    message = _(
                        "%(path)s does not start at a top department, but there is %(other)s.",
                        path=quoted(path),
                        other=quoted(other),
                    )
                    match, create = _("the existing department"), _("a new one at the top")
                    self._ask(
                        "short_departments", person, column, message, match=match, create=create
                    )
        return found

    def _ask_for_separator(self, person: PersonRow, column: str, path: str) -> None:
        message = _(
            "%(value)s could be one department or several. Say which, or separate them with |.",
            value=quoted(path),
        )
        choices = {}
        if "department_separator" not in self._questions:
            paths = {p for other in self._file.people for p in (*other.departments, *other.leads)}
            found = [sign for sign in LIST_SEPARATORS if any(sign in p for p in paths)]
            for signs in ("".join(found), *found):
                choices[signs] = _("several, split at %(signs)s", signs=" ".join(signs))
            choices[NO_SEPARATOR] = _("one department")
        self._ask("department_separator", person, column, message, **choices)

    def _place(self, user: User, rows: list[PersonRow]) -> None:
        listed, led = self._departments(rows, "departments"), self._departments(rows, "leads")
        if not listed and not led:
            return
        held = {m.department: m for m in self._draft.about(user.target, Membership)}
        # Only a row that lists departments can say where someone no longer is.
        replacing = self._file.options.replace_departments and bool(listed)
        keeps_leads = not (replacing and {"leads", "leader"} & self._file.headings.keys())
        for own_id, department in (listed | led).items():
            old = held.pop(own_id, None)
            leads = own_id in led or bool(old and old.leader and keeps_leads)
            new = Membership(user.id, own_id, leads)
            if new != old and owns_membership(user, department):
                self._warn(_DIRECTORY_DEPARTMENTS, user.id)
                continue
            if old and old.leader and not leads:
                self._warn(_LEAVES, user.id)
            self._put(new)
        for old in held.values() if listed else ():
            department = self._policy.departments[old.department]
            if department.domain or owns_membership(user, department):  # Its tenant's to say.
                continue
            self._warn(_LEAVES if replacing else _STAYS, user.id)
            if replacing and self._draft.delete(old):
                self._draft.needs.add(UPDATE_RBAC)

    def _roles_of(self, person: PersonRow) -> list[str]:
        found: list[str] = []
        for name in person.roles:
            if role := self._role(name):
                found.append(role)
            elif all(parts := [self._role(p) for p in _other_separators(name) if p.strip()]):
                found += filter(None, parts)
            elif not cells.is_placeholder(name):
                self._fault(person, "roles", self._no_such_role(name))
        return found

    def _role(self, name: str) -> str | None:
        if role := self._roles_by_case.get(name.casefold()):
            return role
        alike = self._roles_alike.get(folded(name), ())
        return alike[0] if len(alike) == 1 else None

    def _no_such_role(self, name: str) -> str:
        if alike := self._roles_alike.get(folded(name)):
            names = ", ".join(map(quoted, alike[:5]))
            return _("This could be any of %(names)s. Write the name exactly.", names=names)
        if name not in self._unknown_roles:
            suggest = len(self._unknown_roles) < _MAX_SUGGESTIONS
            self._unknown_roles[name] = missing(self._policy, Role, name, suggest=suggest)
        return self._unknown_roles[name]

    def _terms(self, person: PersonRow) -> dict[str, Any]:
        """The assignment's ``expires`` and ``active``, as far as the row states them."""
        terms: dict[str, Any] = (
            {} if person.roles_active is None else {"active": person.roles_active}
        )
        if person.roles_expire in self._file.expiries:
            terms["expires"] = self._file.expiries[person.roles_expire]
        return terms

    def _assign(self, user_id: str, role: str, person: PersonRow) -> None:
        terms = self._terms(person)
        blank = Assignment(f"user:{user_id}", role)
        old = self._draft.current(blank)
        new = replace(old or blank, **terms)
        held = self._draft.about(blank.holder, Assignment)
        # A row cannot name a domain or objects, so it is no request to lift such a limit.
        if any(a.role == role and a != old for a in held) and not self._is_in_force(old):
            self._warn(_LIMITED, user_id)
            return
        if has_expired(new, self._now):
            self._warn(_PAST if "expires" in terms else _DORMANT, user_id)
        elif not new.active and "active" not in terms:
            self._warn(_DORMANT, user_id)
        if old and (
            new.active > old.active
            or (old.expires and (new.expires is None or new.expires > old.expires))
        ):
            self._warn(_EXTENDED, user_id)
        self._put(new)


@collector_paused()
def apply_people_file(
    change: Transaction,
    data: bytes,
    settings: Settings,
    progress: Progress,
    options: PeopleOptions,
    *,
    reading: Reading | None = None,
    confirm: Callable[[Switches], None] | None = None,
    on_save: Callable[[Connection], object] | None = None,
) -> tuple[Remarks, Switches]:
    """Import a file in ``change``, whose ``with`` block must not have been entered yet.

    ``reading`` is filled in even if the file is refused. ``confirm`` is called before an import
    with concerns is saved, and stops it by raising.
    """
    file = read_people(data, settings, options, progress, reading)
    with change:
        if on_save:
            change.on_save(on_save)
        imported = import_people(change, file, progress)
        if confirm and imported.switches.concerns:
            confirm(imported.switches)
        progress(_("Checking the change as a whole"))
    warnings = [*change.warnings, *imported.warnings, *odd_ids(change.diff)]
    return Remarks(file.notes, warnings), imported.switches
