"""A core that never names its features."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.features import FEATURES
from rbac_admin.guards.plans import plan_for
from tests.support.hosts import ROOT

FOLDERS = {feature.__module__.split(".")[2]: feature for feature in FEATURES}
# The public face offers the features' own calls, such as ``rbac.reviews``.
FACE = {"__init__.py", "console.py", "extension.py", "snapshot.py", "standalone.py", "wiring.py"}


def with_dependents(name):
    needing = [other for other, feature in FOLDERS.items() if name in feature.requires]
    return {name}.union(*map(with_dependents, needing))


def copy_of_project(folder):
    shutil.copytree(ROOT / "rbac_admin", folder / "rbac_admin")
    shutil.copy(ROOT / "pyproject.toml", folder)
    for name in ("templates", "static", "migrations", "tests"):
        (folder / name).symlink_to(ROOT / name)
    return folder / "rbac_admin"


def run(folder, *command):
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


HOST = """
import sys
from flask import Flask
from flask_sqlalchemy import SQLAlchemy
from rbac_admin import RBAC

app = Flask("host")
app.config.update(SECRET_KEY="x", SQLALCHEMY_DATABASE_URI="sqlite://", TESTING=True)
SQLAlchemy(app)
rbac = RBAC(app, current_user=lambda: "ann")
installed = {type(one).__name__ for one in app.extensions["rbac_admin.installation"].features}
assert installed == set(sys.argv[1:]), installed
with app.app_context():
    with rbac.change() as change:
        change.add_role("administrator", superuser=True)
        change.add_role("clerk")
        change.assign("user:ann", "administrator")
        change.assign("user:bob", "clerk")
    with rbac.change("ann") as change:
        change.rename_role("clerk", "cashier")
    assert rbac.verify_audit().entries == 2 and rbac.verify_audit()
client = app.test_client()
assert "cashier" in client.get("/rbac/roles").text
for page in ("", "audit", "me", "managed", "users/show?id=bob", "api/v1/openapi.json"):
    assert client.get(f"/rbac/{page}").status_code == 200, page
assert app.test_cli_runner().invoke(args=["rbac", "export"]).exit_code == 0
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_the_core_works_with_a_feature_left_out_of_the_list(name, tmp_path):
    left_out = {FOLDERS[one].__name__ for one in with_dependents(name)}
    listing = copy_of_project(tmp_path) / "features" / "__init__.py"
    lines = listing.read_text().splitlines(keepends=True)
    listing.write_text("".join(one for one in lines if left_out.isdisjoint(re.split(r"\W", one))))
    kept = {feature.__name__ for feature in FEATURES} - left_out
    done = run(tmp_path, sys.executable, "-c", HOST, *kept)
    assert done.returncode == 0, done.stderr


def test_no_import_goes_round_the_linter():
    """It sees neither a module's name in a string, nor an import that is only for type checking."""
    for path in (ROOT / "rbac_admin").rglob("*.py"):
        parts, text = path.relative_to(ROOT / "rbac_admin").parts, path.read_text(encoding="utf-8")
        by_string = re.findall(r"(?:import_module|__import__|import_string)\((.*?)\)", text)
        assert all(re.fullmatch(r'"(?!rbac_admin)\w[\w.]*"', name) for name in by_string), path
        named = set(re.findall(r"rbac_admin\.features(?:\.| import )(\w+)", text))
        if parts[0] == "features" and len(parts) > 2:
            assert named <= {parts[1], *FOLDERS[parts[1]].requires}, path
        elif parts[0] not in ("features", "server", *FACE):
            assert not named, path


def test_our_views_name_only_built_in_keys(make_standalone):
    """So set-up need not look into them for keys to add."""
    app = make_standalone().app
    plans = [plan_for(app, endpoint, "GET") for endpoint in app.view_functions]
    named = {key for plan in plans for guard in (*plan.guards, *plan.called) for key in guard.keys}
    assert "read:rbac" in named
    assert named <= set(ADMIN_KEYS)
