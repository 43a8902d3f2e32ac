"""From a path such as Company/Sales to a department, which is created when it is missing."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from hashlib import sha256

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.validation import MAX_DEPTH
from rbac_admin.engine.keys import CREATE_RBAC, MAX_LENGTH, quoted
from rbac_admin.engine.records import Assignment, Department, Rule
from rbac_admin.features.people_import import cells
from rbac_admin.features.people_import.reading import PeopleFile
from rbac_admin.formats.spellings import folded
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

LIST_SEPARATORS = ";；,，、"
_split = re.compile(r"[/／\\]| > ").split


class ShortPath(Exception):
    """The path does not start at a top department, but matches one further down."""


class MaybeList(Exception):
    """The name of a new department could also be read as a list of several."""


class MaybeName(Exception):
    """A new department would get the access of the one above it, unless its slash is in a name."""


def _steps(path: str) -> list[str]:
    return [step for step in map(cells.trimmed, _split(path)) if step]


def _names(path: str) -> tuple[str, ...]:
    return tuple(map(folded, _steps(path)))


class DepartmentPaths:
    def __init__(self, draft: Draft, file: PeopleFile) -> None:
        self._draft = draft
        self._file = file
        self._short = file.options.short_departments
        self._doubtful = frozenset(() if file.separator_is_known else LIST_SEPARATORS)
        self._existing = draft.base.policy.departments
        self._by_id = dict(self._existing)
        self._found: dict[str, Department] = {}
        # A name may itself contain a slash, so names are indexed as tuples of path segments.
        self._children: dict[tuple[str | None, tuple[str, ...]], list[Department]] = {}
        self._anywhere: dict[tuple[str, ...], list[Department]] = {}
        # An imported department's id is the path that it had then, whatever its path is now.
        self._by_old_path: dict[tuple[str, ...], list[Department]] = {}
        self._longest_name = 1
        for department in self._existing.values():
            self._anywhere.setdefault(self._index(department), []).append(department)
            self._by_old_path.setdefault(_names(department.id), []).append(department)

    def _index(self, department: Department) -> tuple[str, ...]:
        name = _names(department.name or department.id)
        self._children.setdefault((department.parent, name), []).append(department)
        self._longest_name = max(self._longest_name, len(name))
        return name

    def _upwards(self, department: Department | None) -> Iterator[Department]:
        while department:
            yield department
            department = self._by_id.get(department.parent or "")

    def path_of(self, department: Department | None) -> str:
        return "/".join(reversed([d.name or d.id for d in self._upwards(department)]))

    def find(self, path: str) -> Department:
        """Raises ``InvalidChange``, ``ShortPath``, ``MaybeList`` or ``MaybeName``."""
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
        names = tuple(map(folded, steps))
        if any(re.search(rf"[,;、] ?{re.escape(names[0])}$", name) for name in names[1:-1]):
            if self._doubtful:
                raise MaybeList
            raise InvalidChange(
                _("Separate the departments in %(value)s with |.", value=quoted(path))
            )
        here, at = self._known_part(path)
        if at < len(steps) and len(steps) > 1 and self._is_one_name(here):
            found = self._start_below_the_top(names, whole=True)[0]
            made = self._children.get((None, names))
            return found or (made[0] if made else self._create(None, cells.label(path)))
        if here is None:
            here, at = self._start_below_the_top(names)
        while at < len(steps):
            here, length = self._child(here, names[at:]) or (self._create(here, steps[at]), 1)
            at += length
        assert here is not None
        return here

    def _known_part(self, path: str) -> tuple[Department | None, int]:
        """The deepest department of a path that was there before, and how many steps it takes.

        What the import has created does not count, so the order of rows does not matter.
        """
        names, by_id = _names(path), self._existing.get(path)
        here, at = None, 0
        while found := self._child(here, names[at:], by_id):
            if found[0].id not in self._existing:
                break
            here, at = found[0], at + found[1]
        if by_id:
            rivals = [here] if here and here != by_id and at == len(names) else []
            return self._only([*rivals, by_id]), len(names)
        for length in range(len(names), max(at, 1), -1):
            if alike := self._by_old_path.get(names[:length]):
                return self._only(alike), length
        if here is None and (top := self._existing.get(_steps(path)[0])):
            return top, 1
        return here, at

    def _is_one_name(self, above: Department | None) -> bool:
        """Whether a new path, which would be created under ``above``, is really one name."""
        stated, has_tree = self._file.options.department_slashes, self._file.has_tree
        if stated:
            return stated == "name"
        # The file's other cells may bear out what its layout says, or contradict it.
        is_clear = has_tree or self._shows_a_tree == (has_tree is None)
        if not is_clear and self._gives_access(above):
            raise MaybeName(self.path_of(above))
        return has_tree is False

    @cached_property
    def _shows_a_tree(self) -> bool:
        """Whether some cell of the file is a path through two existing departments."""
        people = self._file.people
        for path in {path for person in people for path in (*person.departments, *person.leads)}:
            with suppress(InvalidChange):
                if 1 < len(_steps(path)) <= MAX_DEPTH:
                    here, at = self._known_part(path)
                    if here and here.parent and at > len(_names(here.name or here.id)):
                        return True
        return False

    def _gives_access(self, department: Department | None) -> bool:
        above = list(self._upwards(department))
        holders = {f"{kind}:{d.id}" for d in above for kind in ("department", "leaders")}
        about = self._draft.about
        if any(about(holder, Assignment) or about(holder, Rule) for holder in holders):
            return True
        return bool(holders and list(self._draft.base.delegations.of(holders)))

    def _lengths(self, names: tuple[str, ...]) -> range:
        return range(min(self._longest_name, len(names)), 0, -1)

    def _start_below_the_top(
        self, names: tuple[str, ...], *, whole: bool = False
    ) -> tuple[Department | None, int]:
        lengths = [len(names)] if whole else self._lengths(names)
        for length in lengths if self._short != "create" else ():
            if alike := self._anywhere.get(names[:length]):
                if self._short is None:
                    raise ShortPath(self.path_of(alike[0]))
                return self._only(alike), length
        return None, 0

    def _child(
        self, parent: Department | None, names: tuple[str, ...], preferred: Department | None = None
    ) -> tuple[Department, int] | None:
        for length in self._lengths(names):
            if alike := self._children.get((parent.id if parent else None, names[:length])):
                return preferred if preferred and preferred in alike else self._only(alike), length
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
