"""A page's blueprint, read from its source text and not by running it.

Importing the pages would cost every worker and every test more than all the rest of our start-up,
and a list of their routes would go stale. So we read ``blueprint = Blueprint(…)`` and the
``@blueprint.…`` decorators, and route to stand-ins. A page that does anything else with its
blueprint is imported as usual.
"""

import ast
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from flask import Blueprint

from rbac_admin.pages.mounting.conditions import MOUNTED_IF
from rbac_admin.route_guards.deferred import stand_in

_PACKAGE = __name__.rsplit(".", 2)[0]
_FOLDER = Path(__file__).parent.parent
_DECORATORS = {"get", "post", "put", "patch", "delete", "route", "before_request", "after_request"}

# What the formatter makes of a call: one line, or indented lines and a closing bracket.
_CALL = r"\((?:.*|(?:\n .*)+\n)\)"
_CREATION = re.compile(rf"\nblueprint = Blueprint({_CALL})")
_USE = re.compile(r"blueprint\.[a-z]")
_DECORATOR = re.compile(rf"\n@blueprint\.(\w+)({_CALL})?(?=\n(?:[@ )#].*\n)*def (\w+)\()")
# A function that is given the blueprint may add routes to it.
_PASSED_ON = re.compile(r"\w\((?:[^()\n]*[ =])?blueprint[,)]")


class _Unreadable(Exception):
    pass


@cache
def outline_of(page: str) -> Blueprint | None:
    """A blueprint like the page's own, whose functions import theirs when first needed."""
    sources = dict(_sources(page))
    try:
        blueprint = _created(page, "".join(sources.values()))
        for module, text in sources.items():
            _add_routes(blueprint, module, text)
    except (_Unreadable, SyntaxError, ValueError):
        return None
    return blueprint


def _sources(page: str) -> Iterator[tuple[str, str]]:
    """Each module of the page, with its text. A distribution without sources gives none."""
    place = _FOLDER.joinpath(*page.split("."))
    files = sorted(place.rglob("*.py")) if place.is_dir() else [place.with_suffix(".py")]
    for file in filter(Path.exists, files):
        name = ".".join(file.relative_to(_FOLDER).with_suffix("").parts)
        yield f"{_PACKAGE}.{name}".removesuffix(".__init__"), file.read_text(encoding="utf-8")


def _created(page: str, text: str) -> Blueprint:
    calls = _CREATION.findall(text)
    if len(calls) != 1 or ("\ndef enabled(" in text and page not in MOUNTED_IF):
        raise _Unreadable
    # Flask would import the module that is named here, to find its folder.
    arguments, options = _literals(calls[0].replace("__name__", repr(_PACKAGE)))
    options["root_path"] = str(_FOLDER)
    return Blueprint(*arguments, **options)


def _add_routes(blueprint: Blueprint, module: str, text: str) -> None:
    found = _DECORATOR.findall(text)
    if len(found) != len(_USE.findall(text)) or ("blueprint" in text and _is_passed_on(text)):
        raise _Unreadable
    for method, call, function in found:
        if method not in _DECORATORS:
            raise _Unreadable
        register = getattr(blueprint, method)
        if call:
            arguments, options = _literals(call)
            register = register(*arguments, **options)
        register(stand_in(module, function))


def _is_passed_on(text: str) -> bool:
    return any(_PASSED_ON.search(line) for line in text.splitlines() if "blueprint" in line)


def _literals(call: str) -> tuple[list[Any], dict[str, Any]]:
    """The arguments between a call's brackets. Raises ``ValueError`` unless all are literals."""
    node = ast.parse(f"call{call}", mode="eval").body
    if not isinstance(node, ast.Call) or not all(keyword.arg for keyword in node.keywords):
        raise _Unreadable
    options = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in node.keywords}
    return [ast.literal_eval(argument) for argument in node.args], options
