"""From a path such as Company/Sales to a department, which is created when it is missing."""

import re
from hashlib import sha256

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.validation import MAX_DEPTH
from rbac_admin.engine.keys import CREATE_RBAC, MAX_LENGTH, quoted
from rbac_admin.engine.records import Department
from rbac_admin.features.people_import import cells
from rbac_admin.features.people_import.options import IfSimilar
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

LIST_SEPARATORS = ";；,，、"
_split = re.compile(r"[/／\\]| > ").split


class ShortPath(Exception):
    """The path does not start at a top department, but matches one further down."""


class MaybeList(Exception):
    """The name of a new department could also be read as a list of several."""


def _steps(path: str) -> list[str]:
    return [step for step in map(cells.trimmed, _split(path)) if step]


class DepartmentPaths:
    def __init__(self, draft: Draft, short: IfSimilar | None, separator_is_known: bool) -> None:
        self._draft = draft
        self._short = short
        self._doubtful = frozenset(() if separator_is_known else LIST_SEPARATORS)
        self._existing = draft.base.policy.departments
        self._by_id = dict(self._existing)
        self._found: dict[str, Department] = {}
        # A name may itself contain a slash, so names are indexed as tuples of path segments.
        self._children: dict[tuple[str | None, tuple[str, ...]], list[Department]] = {}
        self._anywhere: dict[tuple[str, ...], list[Department]] = {}
        self._longest_name = 1
        for department in self._existing.values():
            self._anywhere.setdefault(self._index(department), []).append(department)
        self._tops = {name for parent, name in self._children if parent is None}

    def _index(self, department: Department) -> tuple[str, ...]:
        name = tuple(map(cells.folded, _steps(department.name or department.id)))
        self._children.setdefault((department.parent, name), []).append(department)
        self._longest_name = max(self._longest_name, len(name))
        return name

    def path_of(self, department: Department | None) -> str:
        names = []
        while department:
            names.append(department.name or department.id)
            department = self._by_id.get(department.parent or "")
        return "/".join(reversed(names))

    def find(self, path: str) -> Department:
        """Raises ``InvalidChange``, ``ShortPath`` or ``MaybeList``."""
        if path not in self._found:
            self._found[path] = self._walk(path)
        return self._found[path]

    def _walk(self, path: str) -> Department:
        steps = [cells.label(step) for step in _steps(path)]
        if not steps:
            raise InvalidChange(_("%(value)s names no department.", value=quoted(path)))
        if len(steps) > MAX_DEPTH:
            limit = f"{MAX_DEPTH:,}"
            message = _(
                "Departments would be deeper than the limit of %(limit)s levels.", limit=limit
            )
            raise InvalidChange(message)
        names = tuple(map(cells.folded, steps))
        if any(re.search(rf"[,;、] ?{re.escape(names[0])}$", name) for name in names[1:-1]):
            if self._doubtful:
                raise MaybeList
            raise InvalidChange(
                _("Separate the departments in %(value)s with |.", value=quoted(path))
            )
        here, at = None, 0
        # Only what was there before the import counts here, so the order of rows does not matter.
        if not any(names[:length] in self._tops for length in self._lengths(names)):
            if path in self._existing:
                return self._existing[path]
            here, at = self._start_below_the_top(names)
        while at < len(steps):
            here, length = self._child(here, names[at:]) or (self._create(here, steps[at]), 1)
            at += length
        assert here is not None
        return here

    def _lengths(self, names: tuple[str, ...]) -> range:
        return range(min(self._longest_name, len(names)), 0, -1)

    def _start_below_the_top(self, names: tuple[str, ...]) -> tuple[Department | None, int]:
        for length in self._lengths(names) if self._short != "create" else ():
            if alike := self._anywhere.get(names[:length]):
                if self._short is None:
                    raise ShortPath(self.path_of(alike[0]))
                return self._only(alike), length
        return None, 0

    def _child(
        self, parent: Department | None, names: tuple[str, ...]
    ) -> tuple[Department, int] | None:
        for length in self._lengths(names):
            if alike := self._children.get((parent.id if parent else None, names[:length])):
                return self._only(alike), length
        return None

    def _only(self, alike: list[Department]) -> Department:
        if len(alike) > 1:
            names = ", ".join(f"{quoted(self.path_of(d))} ({d.id})" for d in alike[:5])
            raise InvalidChange(
                _("This could be any of %(names)s. Write the whole path, or the id.", names=names)
            )
        return alike[0]

    def _create(self, parent: Department | None, name: str) -> Department:
        if not self._doubtful.isdisjoint(name):
            raise MaybeList
        own_id = f"{self.path_of(parent)}/{name}" if parent else name
        while len(own_id) > MAX_LENGTH or own_id in self._by_id:
            own_id = f"{name[:200]}-{sha256(own_id.encode()).hexdigest()[:12]}"
        department = self._by_id[own_id] = Department(own_id, name, parent.id if parent else None)
        self._index(department)
        self._draft.put(department)
        self._draft.needs.add(CREATE_RBAC)
        return department
