"""Every public name states its contract.

A function, class or property has a docstring. An attribute cannot, so it has a ``#:`` comment
above it, or its class's docstring names it in double backticks.
"""

import ast
import inspect
import textwrap

import pytest

import rbac_admin
from rbac_admin import testing
from rbac_admin.changes.impact import Shift
from rbac_admin.store.verify import Verification
from rbac_admin.support import signals

PUBLIC = {
    name: getattr(module, name) for module in (rbac_admin, testing) for name in module.__all__
}
# Not exported, but public methods return them.
RESULTS = {"Shift": Shift, "Verification": Verification}


def attributes(owner):
    """Each name that a module, a class or its ``__init__`` assigns, and whether it is described."""
    source = textwrap.dedent(inspect.getsource(owner))
    tree, lines = ast.parse(source), source.splitlines()
    body = tree.body[0].body if inspect.isclass(owner) else tree.body
    inits = [node for node in body if getattr(node, "name", "") == "__init__"]
    in_init = [node for init in inits for node in ast.walk(init)]
    for node in (*body, *in_init):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                name = getattr(target, "attr" if node in in_init else "id", "_")
                commented = lines[node.lineno - 2].lstrip().startswith("#:")
                yield name, commented or f"``{name}``" in (owner.__doc__ or "")


def undocumented(name, value):
    if not callable(value):
        return [] if dict(attributes(signals)).get(name) else [name]
    missing = [] if (value.__doc__ or "").strip() else [name]
    described = {}
    for owner in reversed(getattr(value, "__mro__", ())):
        if owner.__module__.partition(".")[0] == value.__module__.partition(".")[0]:
            described.update(attributes(owner))
            for member in vars(owner):
                found = getattr(owner, member, None)
                if member not in described:
                    described[member] = bool((found.__doc__ or "").strip())
    return missing + [f"{name}.{m}" for m, has in described.items() if not has and m[0] != "_"]


@pytest.mark.parametrize("name", [*PUBLIC, *RESULTS])
def test_a_public_name_and_its_members_are_documented(name):
    assert undocumented(name, (PUBLIC | RESULTS)[name]) == []


def test_a_missing_docstring_is_found():
    class Parent:
        """Not inherited."""

        def inherited(self): ...

    class Sample(Parent):
        #: Described.
        told: int
        field: int

        def __init__(self):
            self.attribute = self._private = 1

        @property
        def computed(self): ...

        def method(self):
            """Described."""

    missing = ["", ".attribute", ".computed", ".field", ".inherited"]
    assert sorted(undocumented("Sample", Sample)) == [f"Sample{each}" for each in missing]
    assert undocumented("bare", lambda: None) == ["bare"]
    assert undocumented("constant", 1) == ["constant"]
