"""Reading Casbin's ``model.conf``. Whatever is not recognised here is refused."""

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

from rbac_admin.engine.keys import quoted
from rbac_admin.support.errors import InvalidChange, Problem

_SECTIONS = {
    "request_definition": "r",
    "policy_definition": "p",
    "role_definition": "g",
    "policy_effect": "e",
    "matchers": "m",
}
# The parts of a request, with what models call them.
_PARTS = {
    "sub": ("sub", "subject", "user", "role"),
    "obj": ("obj", "object", "resource", "res", "path", "url"),
    "act": ("act", "action", "method"),
    "dom": ("dom", "domain", "tenant", "org"),
}
_EFFECTS = {
    "some(where(p.eft==allow))": "allow",
    "!some(where(p.eft==deny))": "deny",
    "some(where(p.eft==allow))&&!some(where(p.eft==deny))": "allow and deny",
    "priority(p.eft)||deny": "priority",
    "subjectPriority(p.eft)||deny": "priority",
}
_FUNCTIONS = ("keyMatch", "keyMatch2", "keyMatch3", "keyMatch4", "globMatch", "regexMatch")
# These read a term as ``ast.unparse`` writes it.
_CALL = re.compile(r"(\w+)\(r\.(\w+), p\.(\w+)(?:, ([rp]\.\w+))?\)")
_EQUAL = re.compile(r"r\.(\w+) == p\.(\w+)")
_NAME = r"'((?:(?!\b[rp]\d*\.)[\w@.:-])+)'"  # Casbin rewrites r. and p. even inside quotes.


class Comparison(NamedTuple):
    """How the matcher compares one part of a request with a column of the policy."""

    column: str
    #: ``==``, one of ``_FUNCTIONS``, or a role definition such as ``g``.
    function: str
    #: Whether the matcher adds ``|| p.column == "*"``.
    or_star: bool = False
    #: A role definition's third argument.
    domain: str | None = None


class Model(NamedTuple):
    columns: list[str]
    #: Each role definition, with the number of its columns.
    links: dict[str, int]
    #: Which lines count: ``allow``, ``deny``, ``allow and deny`` or ``priority``.
    effect: str
    #: By ``sub``, ``obj``, ``act`` and perhaps ``dom``.
    comparisons: dict[str, Comparison]
    #: Those whom the matcher lets match every line, each with whether its members do too.
    roots: dict[str, bool]
    matcher_place: str
    #: The places of definitions such as ``p2``, which a plain ``enforce`` does not use.
    further: list[str]


class _Definition(NamedTuple):
    text: str
    place: str

    @property
    def names(self) -> list[str]:
        return [name.strip() for name in self.text.split(",")]

    def refusal(self, why: str) -> InvalidChange:
        return InvalidChange([Problem(why, self.place)])


def read_model(text: str, file: str) -> Model:
    found = dict(_definitions(text, file))
    for section, key in _SECTIONS.items():
        if key != "g" and key not in found:
            raise InvalidChange([Problem(f"The model has no {key} under [{section}].", file)])
    links = {key: len(one.names) for key, one in found.items() if key[0] == "g"}
    for key in links:
        if found[key].names not in (["_"] * 2, ["_"] * 3):
            raise found[key].refusal("We cannot express conditions on links between roles.")
    columns = found["p"].names
    if len(set(filter(str.isidentifier, columns))) < len(columns):
        raise found["p"].refusal("Give each column a name of its own, and no comment.")
    effect = _EFFECTS.get("".join(found["e"].text.partition("#")[0].split()))
    if effect is None:
        raise found["e"].refusal("We cannot express this effect.")
    parts = _parts(found["r"])
    comparisons, roots = _read_matcher(found["m"], parts, columns, links)
    further = [one.place for key, one in found.items() if key[1:] and key not in links]
    return Model(columns, links, effect, comparisons, roots, found["m"].place, further)


def _definitions(text: str, file: str) -> Iterator[tuple[str, _Definition]]:
    letter, begun, place = None, "", ""
    for number, line in enumerate(map(str.strip, [*text.split("\n"), ""]), 1):
        if not begun:
            place = f"{file}, line {number}"
            if not line or line.startswith(("#", ";")):
                continue
            if line.startswith("[") and line.endswith("]") and line[1:-1] in _SECTIONS:
                letter = _SECTIONS[line[1:-1]]
                continue
        if line.endswith("\\") and not line.startswith(("#", ";")):
            begun += line[:-1] + " "
            continue
        key, _equals, value = map(str.strip, (begun + line).partition("="))
        if not (letter and value and re.fullmatch(rf"{letter}\d*", key)):
            why = f"{quoted(begun + line)} is no section or definition that we know here."
            raise InvalidChange([Problem(why, place)])
        yield key, _Definition(value, place)
        begun = ""


def _parts(request: _Definition) -> dict[str, str]:
    """Each name in the request, with the part that it is."""
    known = {name: part for part, names in _PARTS.items() for name in names}
    parts = {name: known.get(name, "") for name in request.names}
    if sorted(parts.values()) not in (["act", "obj", "sub"], ["act", "dom", "obj", "sub"]):
        raise request.refusal(
            "We can express a request of sub, obj, act and perhaps dom. If yours is that under "
            "other names, rename them throughout the model."
        )
    return parts


def _read_matcher(
    matcher: _Definition, parts: dict[str, str], columns: list[str], links: dict[str, int]
) -> tuple[dict[str, Comparison], dict[str, bool]]:
    # Parsed as Python, as pycasbin does, and never run.
    text = matcher.text.partition("#")[0].replace("&&", " and ").replace("||", " or ")
    try:
        branches = _operands(ast.parse(text.strip(), mode="eval").body, ast.Or)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise matcher.refusal("We cannot express this matcher.") from None
    main = max(branches, key=lambda branch: len(_operands(branch, ast.And)))
    comparisons: dict[str, Comparison] = {}
    for term in _operands(main, ast.And):
        name, found = _comparison(term, links) or ("", None)
        if not (found and name in parts and found.column in columns) or parts[name] in comparisons:
            raise matcher.refusal(f"We cannot express {quoted(ast.unparse(term))} in the matcher.")
        comparisons[parts[name]] = found
    names = {part: name for name, part in parts.items()}
    if missing := {"sub", "obj", "act"} - comparisons.keys():
        raise matcher.refusal(f"The matcher does not compare r.{names[min(missing)]}.")
    domains = [f"r.{names['dom']}"] if "dom" in names else []
    if (dom := comparisons.get("dom")) and dom.function == "==" and not dom.or_star:
        domains.append(f"p.{dom.column}")
    for part, one in comparisons.items():
        if one.domain and (part != "sub" or one.domain not in domains):
            raise matcher.refusal(f"We cannot express {one.function} by {one.domain} here.")
    roots: dict[str, bool] = {}
    for branch in branches:
        if branch is not main:
            if not (root := _root(branch, names["sub"], comparisons["sub"])):
                why = f"We cannot express {quoted(ast.unparse(branch))} in the matcher."
                raise matcher.refusal(why)
            roots[root[0]] = root[1] or roots.get(root[0], False)
    return comparisons, roots


def _operands(node: ast.expr, operator: type[ast.boolop]) -> list[ast.expr]:
    if isinstance(node, ast.BoolOp) and isinstance(node.op, operator):
        return [one for value in node.values for one in _operands(value, operator)]
    return [node]


def _spelt(node: ast.expr) -> str:
    """The term's text, with the sides of an ``==`` in the order r, p, anything else."""
    if isinstance(node, ast.Compare) and [type(op) for op in node.ops] == [ast.Eq]:
        sides = map(ast.unparse, (node.left, *node.comparators))
        return " == ".join(sorted(sides, key=lambda side: (side[:2] != "r.", side[:2] != "p.")))
    return ast.unparse(node)


def _comparison(term: ast.expr, links: dict[str, int]) -> tuple[str, Comparison] | None:
    """The request's name that the term compares, and how. None for any other kind of term."""
    options = [_spelt(option) for option in _operands(term, ast.Or)]
    for text in options:
        if equal := _EQUAL.fullmatch(text):
            function, name, column, domain = "==", equal[1], equal[2], None
        elif call := _CALL.fullmatch(text):
            function, name, column, domain = call.groups()
            if links.get(function, 2 if function in _FUNCTIONS else 0) != (3 if domain else 2):
                return None
        else:
            continue
        others = set(options) - {text}
        if others <= {f"p.{column} == '*'"}:
            return name, Comparison(column, function, bool(others), domain)
    return None


def _root(branch: ast.expr, name: str, subject: Comparison) -> tuple[str, bool] | None:
    """Reads ``r.sub == "root"`` and ``g(r.sub, "admin")``."""
    text = _spelt(branch)
    if found := re.fullmatch(rf"r\.{name} == {_NAME}", text):
        return found[1], False
    by_domain = f", {re.escape(subject.domain)}" if subject.domain else ""
    found = re.fullmatch(rf"{subject.function}\(r\.{name}, {_NAME}{by_domain}\)", text)
    is_role = re.fullmatch(r"g\d*", subject.function) and not by_domain.startswith(", p")
    return (found[1], True) if found and is_role else None
