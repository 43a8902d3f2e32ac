"""Casbin's ``policy.csv``, read as pycasbin reads it, as rules and links between subjects."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from rbac_admin.engine.graphs import grouped
from rbac_admin.engine.keys import is_wildcard, matches, name_fault, pattern_fault, quoted
from rbac_admin.engine.records import Effect
from rbac_admin.formats.converters.casbin_model import Model
from rbac_admin.formats.converters.casbin_subjects import (
    EVERYONE,
    MAX_LINKS,
    Link,
    Row,
    add_subjects,
)
from rbac_admin.formats.converters.casbin_values import ANY_NAME, SOME_NAMES, Values, values_of
from rbac_admin.formats.converters.conversion import Conversion, escaped, fault_in
from rbac_admin.support.errors import InvalidChange, Problem

# In a link, these are patterns if the app's code adds a matching function. No file says so.
_looks_like_pattern = re.compile(r"\*$|\.\*|/[*:{]").search


class _Line(NamedTuple):
    kind: str
    cells: list[str]
    place: str


class _Rule(NamedTuple):
    effect: Effect
    #: By the part of a request: as it is written, and what it matches.
    texts: dict[str, str]
    values: dict[str, Values]
    place: str


def convert(
    model: Model, policy: str, file: str, domain_resource: str, matching: str | None
) -> Conversion:
    """``matching`` is what the app adds a function for: ``none``, ``domains`` or unsaid."""
    return _Converter(model, list(_lines(policy, file, model)), domain_resource, matching).run()


def _lines(text: str, file: str, model: Model) -> Iterator[_Line]:
    widths, problems = {"p": len(model.columns), **model.links}, []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line.strip(", \t") or line.startswith("#"):
            continue
        kind, *cells = _split(line) or [""]
        place, width = f"{file}, line {number}", widths.get(kind, len(cells))
        fault = None
        if not kind:
            fault = "The line has no type, or closes a bracket that it did not open."
        elif any(cell.startswith('"') for cell in (kind, *cells)):
            fault = "pycasbin keeps quotes in a name, and other Casbins do not. Remove them."
        elif not re.fullmatch(r"[pg]\d*", kind):
            fault = f"A line starts with p or g and a comma, not with {quoted(kind)}."
        elif len(cells) < width or (kind == "p" and any(cells[width:])):
            fault = f"The model gives {kind} {width} values, and this line has {len(cells)}."
        if fault:
            problems.append(Problem(fault, place))
        else:
            yield _Line(kind, cells[:width], place)
    if problems:
        raise InvalidChange(problems)


def _split(line: str) -> list[str] | None:
    """A comma inside brackets belongs to its value. None if the brackets make no sense."""
    cells, depth = [""], 0
    for piece in re.split(r"([,()\[\]])", line):
        depth += (piece in ("(", "[")) - (piece in (")", "]"))
        if depth < 0:
            return None
        if piece == "," and not depth:
            cells.append("")
        else:
            cells[-1] += piece
    return [cell.strip() for cell in cells]


def _wildcard(part: str, values: Values) -> str | None:
    """Our wildcard for the same names, if there is one."""
    if values == ANY_NAME:
        return "*"
    is_prefix = part == "obj" and values.whole and len(values.starts) == 1 and not values.names
    start = values.starts[0] if is_prefix else ""
    return f"{escaped(start)}*" if start[1:].endswith(".") else None


class _Converter:
    def __init__(
        self, model: Model, lines: list[_Line], domain_resource: str, matching: str | None
    ) -> None:
        self._model, self._lines = model, lines
        self._domain_resource, self._matching = domain_resource, matching
        self._result = Conversion()
        # By part of a request: the members of its groups, and whether that is all of them.
        self._groups = {
            part: self._members_by(one.function)
            for part, one in model.comparisons.items()
            if part != "sub" and one.function in model.links
        }
        every = list(self._read_rules())
        counts_both = model.effect not in ("allow", "deny")
        self._rules = [rule for rule in every if counts_both or rule.effect == model.effect]
        self._known = {
            part: {name for rule in every for name in rule.values[part].names}
            for part in model.comparisons
        }
        for part, (members, _whole) in self._groups.items():
            self._known[part].update(members, *members.values())
        # The parts in which a name can be allowed that the policy does not know.
        self._open = {
            part
            for part in model.comparisons
            if model.effect == "deny"
            or model.roots
            or any(r.effect == "allow" and _wildcard(part, r.values[part]) for r in self._rules)
        }

    def run(self) -> Conversion:
        result, model = self._result, self._model
        unused = [line.place for line in self._lines if line.kind not in ("p", *model.links)]
        for place in (*model.further, *unused):
            result.leave_out(place, "We convert only r, p, e, m and the model's role definitions.")
        if not self._of_kind("p"):
            result.notes.append("The policy has no p line. Check that it is the right file.")
        linking = self._of_kind(model.comparisons["sub"].function)
        roles = {line.cells[1] for line in linking}
        rows = [row for rule in self._rules for row in self._rows(rule)]
        rows += self._rows_of_model(roles)
        if model.effect == "priority":
            self._refuse_priorities(rows)
        self._fill_catalogue(rows)
        add_subjects(result, roles, rows, *self._links(linking, rows))
        return result

    def _of_kind(self, kind: str) -> list[_Line]:
        return [line for line in self._lines if line.kind == kind]

    def _has_pattern(self, line: _Line) -> bool:
        """Whether the link names what may be a pattern, in which case it is left out."""
        found = None if self._matching else next(filter(_looks_like_pattern, line.cells[:2]), None)
        if found:
            why = f"{quoted(found)} looks like a pattern. If it is a name, add --matching none."
            self._result.leave_out(line.place, why)
        return bool(found)

    def _members_by(self, kind: str) -> tuple[dict[str, tuple[str, ...]], bool]:
        lines = self._of_kind(kind)
        plain = [line.cells for line in lines if not self._has_pattern(line)]
        return grouped((group, member) for member, group in plain), len(plain) == len(lines)

    def _read_rules(self) -> Iterator[_Rule]:
        for line in self._of_kind("p"):
            cells = dict(zip(self._model.columns, line.cells, strict=True))
            stated = cells.get("eft", "allow")
            if stated not in ("allow", "deny"):
                why = f"Casbin ignores this line, since {quoted(stated)} is not allow or deny."
                self._result.leave_out(line.place, why)
                continue
            effect: Effect = "allow" if stated == "allow" else "deny"
            texts = {part: cells[one.column] for part, one in self._model.comparisons.items()}
            values = {part: self._values(part, text, effect) for part, text in texts.items()}
            yield _Rule(effect, texts, values, line.place)

    def _values(self, part: str, text: str, effect: Effect) -> Values:
        values = values_of(text, self._model.comparisons[part])
        if part not in self._groups or values == ANY_NAME:
            return values
        (members, whole), found = self._groups[part], {text}
        for _link in range(MAX_LINKS):
            found.update(*[members.get(group, ()) for group in found])
        names = tuple(sorted(found))
        return Values(names) if whole or effect == "allow" else SOME_NAMES._replace(names=names)

    def _rows(self, rule: _Rule) -> Iterator[Row]:
        choices = (self._choices(rule, part) for part in ("sub", "act", "obj", "dom"))
        for subject, action, resource, domain in product(*choices):
            pattern, limit = f"{action}:{resource}", None if domain == "*" else domain
            # No check can name a malformed key, so a deny of one is no loss.
            fault = fault_in(pattern) if rule.effect == "allow" else pattern_fault(pattern)
            if self._result.accepts(rule.place, fault):
                yield Row(subject, pattern, rule.effect, limit, rule.place)

    def _choices(self, rule: _Rule, part: str) -> list[str]:
        """What stands for the part in our rules. In doubt an allow shrinks, and a deny grows."""
        values = rule.values.get(part, ANY_NAME)
        if wildcard := _wildcard(part, values):
            return [EVERYONE if part == "sub" else wildcard]
        is_deny = rule.effect == "deny"
        names = values.among(self._known[part])
        # Actions are few, so the known ones will do for "GET and whatever starts with it".
        lists_actions = part == "act" and values.whole and values.names
        reaches_unknown = bool(values.starts) and is_deny and part in self._open
        if reaches_unknown or (values.starts and not lists_actions):
            why = f"We cannot express all that {quoted(rule.texts[part])} matches."
            self._result.leave_out(rule.place, why)
            names = names if is_deny or values.whole else set(values.names)
        if part == "dom":
            usable = {name for name in names if self._result.accepts(rule.place, name_fault(name))}
            reaches_unknown |= is_deny and usable != names
            names = usable
        if reaches_unknown:
            return [EVERYONE if part == "sub" else "*"]
        if part == "sub":
            return sorted(names)
        return sorted(map(self._domain if part == "dom" else escaped, names))

    def _domain(self, name: str) -> str:
        return f"{self._domain_resource}:{name}"

    def _rows_of_model(self, roles: set[str]) -> Iterator[Row]:
        model, place = self._model, self._model.matcher_place
        if model.effect == "deny":
            yield Row(EVERYONE, "*:*", "allow", None, place)
        # A root matches every line, the denies too.
        effects: set[Effect] = {r.effect for r in self._rules} if self._of_kind("p") else {"allow"}
        for (root, with_members), effect in product(model.roots.items(), sorted(effects)):
            why = f"{quoted(root)} has members, to whom a role would pass this on."
            is_exact = self._result.accepts(
                place, None if with_members or root not in roles else why
            )
            if is_exact or effect == "deny":
                yield Row(root, "*:*", effect, None, place)

    def _refuse_priorities(self, rows: list[Row]) -> None:
        """Priority decides nothing unless an allow and a deny meet. There the deny will win."""
        allows = {(row.pattern, row.domain): row for row in rows if row.effect == "allow"}.values()
        for deny in (row for row in rows if row.effect == "deny"):
            if rival := next(filter(deny.overlaps, allows), None):
                why = f"We cannot express priority between this deny and {rival.place}."
                self._result.leave_out(deny.place, why)

    def _fill_catalogue(self, rows: list[Row]) -> None:
        """A wildcard allows only keys in the catalogue, so add those of the known names."""
        actions, resources = (sorted(map(escaped, self._known[part])) for part in ("act", "obj"))
        places = {
            r.pattern: r.place for r in rows if r.effect == "allow" and is_wildcard(r.pattern)
        }
        for pattern, place in places.items():
            action, _colon, resource = pattern.partition(":")
            halves = (
                actions if action == "*" else [action],
                resources if "*" in resource else [resource],
            )
            for key in map(":".join, product(*halves)):
                if matches(pattern, key) and self._result.accepts(place, fault_in(key)):
                    self._result.keys.add(key)

    def _links(self, lines: list[_Line], rows: list[Row]) -> tuple[list[Link], list[Link]]:
        """The links that we can express; and for the others, all that they might amount to."""
        links, doubtful = list[Link](), list[Link]()
        denied = {row.subject for row in rows if row.effect == "deny"}
        for line in lines:
            member, role, *where = line.cells
            is_plain = not where or self._result.accepts(line.place, self._domain_fault(*where))
            everywhere = not (where and is_plain) or (
                where == ["*"] and self._matching == "domains"
            )
            domain = None if everywhere else self._domain(*where)
            if self._has_pattern(line):
                member = EVERYONE if _looks_like_pattern(member) else member
                reached = {role, *(denied if _looks_like_pattern(role) else ())}
                doubtful += [Link(member, name, domain, line.place) for name in reached]
            else:
                (links if is_plain else doubtful).append(Link(member, role, domain, line.place))
        return links, doubtful

    def _domain_fault(self, name: str) -> str | None:
        if name == "*" and not self._matching:
            return (
                'Add --matching domains if the app has a function by which "*" is every domain, '
                "or else --matching none."
            )
        if name != "*" and self._matching != "none" and _looks_like_pattern(name):
            return f"{quoted(name)} looks like a pattern. If it is a name, add --matching none."
        return name_fault(name)
