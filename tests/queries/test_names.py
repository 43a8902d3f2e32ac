"""Things that are named once stay so."""

import ast

from rbac_admin.engine.keys import ADMIN_KEYS
from tests.support.hosts import ROOT

PACKAGE = ROOT / "rbac_admin"


def modules_with(test):
    return [
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if any(map(test, ast.walk(ast.parse(path.read_text(encoding="utf-8")))))
    ]


def test_the_built_in_keys_are_spelled_in_one_module():
    spelling = modules_with(lambda n: isinstance(n, ast.Constant) and n.value in ADMIN_KEYS)
    assert spelling == ["engine/keys.py"]
