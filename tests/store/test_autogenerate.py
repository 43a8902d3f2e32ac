"""``flask db migrate`` in a host, with the real Flask-Migrate."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

APP = """
from flask import Flask
from flask_sqlalchemy import SQLAlchemy
from rbac_admin import RBAC

def keep_legacy(name, type_, parent_names):
    return name != "legacy"

app = Flask(__name__)
app.config["SQLALCHEMY_DATABASE_URI"] = "sqlite:///{folder}/host.db"
db = SQLAlchemy(app)
{set_up}
db.Table("orders", db.Column("id", db.Integer, primary_key=True))
db.Table("rbac_notes", db.Column("id", db.Integer, primary_key=True))
"""
MIGRATE = "from flask_migrate import Migrate; Migrate(app, db{})"
RUN = """
import pathlib, flask_migrate
with app.app_context():
    flask_migrate.init()
    env = pathlib.Path("migrations/env.py")
    env.write_text(env.read_text().replace("**conf_args", {in_env!r} + "**conf_args"))
    flask_migrate.migrate()
"""


@pytest.mark.parametrize(
    ("set_up", "in_env"),
    [
        ("RBAC(app); " + MIGRATE.format(", include_name=keep_legacy"), ""),
        (MIGRATE.format("") + "; RBAC(app)", "include_name=lambda name, *_: name != 'legacy', "),
    ],
    ids=["we are first, filter in Migrate", "we are last, filter in env.py"],
)
def test_only_the_hosts_tables_are_migrated(set_up, in_env, host, tmp_path):
    with host.app.app_context(), host.db.engine.begin() as connection:
        for table in ("legacy", "unused", "rbac_notes"):
            connection.exec_driver_sql(f"CREATE TABLE {table} (id INTEGER NOT NULL PRIMARY KEY)")
        assert "rbac_rules" in host.db.inspect(connection).get_table_names()
    script = APP.format(folder=tmp_path, set_up=set_up) + RUN.format(in_env=in_env)
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    (written,) = (tmp_path / "migrations" / "versions").glob("*.py")
    migration = written.read_text()
    assert "create_table('orders'" in migration
    assert "drop_table('unused')" in migration
    assert "legacy" not in migration
    assert "rbac_" not in migration + done.stderr


PLAIN = """
from alembic.autogenerate import produce_migrations
from alembic.config import Config
from alembic.runtime.environment import EnvironmentContext

def dropped(app):
    with app.app_context(), db.engine.connect() as connection:
        environment = EnvironmentContext(Config(), None)
        environment.configure(connection, target_metadata=db.metadata)
        steps = produce_migrations(environment.get_context(), db.metadata).upgrade_ops
        return {step[1].name for step in steps.as_diffs() if step[0] == "remove_table"}

before = dict(vars(EnvironmentContext))
RBAC(app)
other = Flask("other")
other.config.update(app.config)
db.init_app(other)
assert dropped(app) == set()
assert "rbac_rules" in dropped(other)
assert vars(EnvironmentContext) == before
"""


def test_plain_alembic_is_filtered_for_our_app_and_no_other(host, tmp_path):
    script = APP.format(folder=tmp_path, set_up="") + PLAIN
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
