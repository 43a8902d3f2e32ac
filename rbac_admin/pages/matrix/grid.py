"""The part of the matrix that is on show: its roles, its rows and what each cell holds."""

import re
from collections.abc import Callable, Container
from dataclasses import dataclass
from itertools import accumulate, groupby
from typing import NamedTuple

from markupsafe import Markup

from rbac_admin.engine.keys import is_wildcard, resource_of, split_holder, system_name_of
from rbac_admin.engine.records import Permission, Role, Rule, System
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names
from rbac_admin.pages.matrix import axes
from rbac_admin.pages.matrix.edits import Conflict, Edit, Value, own_rule, value_of
from rbac_admin.queries.role_access import Origin, Origins
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _, ngettext

ROWS = 50
COLUMNS = 14
_WORD_START = re.compile(r"(?<=[/._:])|(?<=[a-z])(?=[A-Z])")


class Cell(NamedTuple):
    value: Value
    # The viewer's edit, where one came back from a save that did not go through.
    wanted: Value
    editable: bool
    # What holds when the cell is unset: "a", "d", "s" for a superuser, or nothing.
    fallback: str
    # Where that comes from: in a word or two, and as a sentence.
    source: str
    fallback_note: str
    # What else the reader must know, whatever the cell is set to.
    note: str
    # The cell's own rule, while it is running out.
    expiring: Rule | None
    mark: str
    # Whether the fallback wins even over an allow here.
    overrules: bool
    conflict: bool


class Row(NamedTuple):
    number: int
    permission: Permission
    cells: list[Cell]


class Section(NamedTuple):
    system: System | None
    resource: str
    rows: list[Row]

    def has_editable(self, column: int) -> bool:
        return any(row.cells[column].editable for row in self.rows)


@dataclass(frozen=True)
class _RowPage(kit.Page[str]):
    """Pages differ in length, so that a resource stays on one and can be set as a whole."""

    starts: tuple[int, ...] = (0,)

    @property
    def pages(self) -> int:
        return len(self.starts)

    @property
    def offset(self) -> int:
        return self.starts[self.number - 1]

    @property
    def last(self) -> int:
        return (*self.starts, self.total)[self.number]


class View(NamedTuple):
    """The part of the policy that a tenant's matrix has."""

    tenant: str
    keys: Container[str]
    # Whether the viewer may put a key into a role.
    may_give: Callable[[str], bool]


class Grid:
    def __init__(
        self, state: PolicyState, pending: list[Edit], conflicts: list[Conflict], view: View | None
    ) -> None:
        self.view = view
        self._state = state
        self._policy = policy = state.policy
        self._origins = Origins(state)
        self._wanted = {edit[:2]: edit.wanted for edit in pending}
        self._conflicts = {conflict.edit[:2] for conflict in conflicts}
        self.filters = {name: kit.argument(name) or None for name in axes.FILTERS}
        part = policy.of_tenant(view.tenant) if view else policy
        self.has_roles = bool(part.roles)
        self.has_systems = bool(policy.systems) and not view
        self.roles = kit.paginate(axes.roles_across(part), COLUMNS, "roles_page")
        keys = axes.keys_down(state, self.roles.items)
        self.keys = _whole_resources([key for key in keys if key in view.keys] if view else keys)
        rows = [
            Row(number, policy.permissions[key], [self._cell(role, key) for role in self.roles])
            for number, key in enumerate(self.keys)
        ]
        self.sections = [
            Section(policy.system_of(f":{resource}"), resource, list(same))
            for resource, same in groupby(rows, lambda row: resource_of(row.permission.key))
        ]

    @staticmethod
    def wrappable(name: str) -> Markup:
        """Lets a narrow column break a name such as roles/compute.imageUser between its words."""
        return Markup("<wbr>").join(_WORD_START.split(name))

    def _cell(self, role: Role, key: str) -> Cell:
        rule = own_rule(self._state, role.name, key)
        settable = value_of(self._state, rule)
        expiring = rule if settable is None else None
        value: Value = settable or ("a" if rule and rule.effect == "allow" else "d")
        outside = bool(role.system) and system_name_of(key) != role.system
        origin = self._origins.of(role.name, key, without=rule)
        limited = self._origins.limited(role.name, key)
        fallback, source, fallback_note = _fallback(origin)
        overrules = bool(origin and origin.rule.effect == "deny" and not origin.path)
        if role.name in self._policy.superuser_roles:
            fallback, source, overrules = "s", "", False
            fallback_note = _("Allowed, as to every superuser role.")
        notes = []
        if rule and rule.expires:
            when = kit.when(rule.expires)
            notes.append(
                _("Its rule expires %(time)s, so it is edited on its own page.", time=when)
                if expiring
                else _("Its rule lapsed %(time)s.", time=when)
            )
        if limited:
            notes.append(
                ngettext(
                    "%(num)s rule for some domains or objects also applies. Editing keeps it.",
                    "%(num)s rules for some domains or objects also apply. Editing keeps them.",
                    len(limited),
                )
            )
        if outside:
            notes.append(_("Outside the role's system."))
        if self.view and value == "u" and not self.view.may_give(key):
            outside = True
            notes.append(
                _("You are not allowed this throughout the tenant, so you cannot give it.")
            )
        expires = (rule and rule.expires) or (origin and origin.rule.expires)
        return Cell(
            value,
            self._wanted.get((role.name, key), value),
            not (outside or expiring),
            fallback,
            source,
            fallback_note,
            " ".join(notes),
            expiring,
            "funnel" if limited else "clock" if expires else "",
            overrules,
            (role.name, key) in self._conflicts,
        )


def _whole_resources(keys: list[str]) -> _RowPage:
    lengths = [len(list(same)) for _resource, same in groupby(keys, resource_of)]
    starts = [0]
    for end, length in zip(accumulate(lengths), lengths, strict=True):
        if end - starts[-1] > ROWS and end - length > starts[-1]:
            starts.append(end - length)
        while end - starts[-1] > ROWS:
            starts.append(starts[-1] + ROWS)
    number = kit.window(len(starts), 1).number
    shown = keys[starts[number - 1] : (*starts, len(keys))[number]]
    return _RowPage(shown, number, ROWS, len(keys), "page", tuple(starts))


def _fallback(origin: Origin | None) -> tuple[str, str, str]:
    if origin is None:
        return "", "", ""
    rule = origin.rule
    kind, name = split_holder(rule.holder)[0], names.shortened(rule.holder)
    allowed = rule.effect == "allow"
    if not origin.path:
        source = _("everything") if rule.pattern == "*:*" else rule.pattern
        note = _("Allowed by %(pattern)s.") if allowed else _("Denied by %(pattern)s.")
    elif kind == "group":
        source, note = name, _("Allowed by the group %(name)s.")
    else:
        source = name
        note = _("Inherits allow from %(name)s.") if allowed else _("Inherits deny from %(name)s.")
    note %= {"name": name, "pattern": rule.pattern}
    if origin.path and is_wildcard(rule.pattern):
        note += " " + _("The rule is %(pattern)s.", pattern=rule.pattern)
    if rule.expires:
        note += " " + _("It expires %(time)s.", time=kit.when(rule.expires))
    return rule.effect[0], source, note
