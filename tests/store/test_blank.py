"""A copied in-memory database is the migrated one."""

from alembic import command
from alembic.script import ScriptDirectory
from flask import Flask
from flask_sqlalchemy import SQLAlchemy

from rbac_admin import RBAC
from rbac_admin.store import blank, schema


def dump(*first):
    app = Flask("host")
    app.config.update(SECRET_KEY="x", SQLALCHEMY_DATABASE_URI="sqlite://")
    db = SQLAlchemy(app)
    rbac = RBAC(app)
    with app.app_context():
        driver = db.engine.raw_connection().driver_connection
        driver.executescript(";".join(first))
        assert not rbac.can("ann", "read:rbac")
        (nonce,) = driver.execute("SELECT nonce FROM rbac_first_run").fetchone()
        return [line.replace(nonce, "NONCE") for line in driver.iterdump()], nonce


def test_a_copy_equals_the_migrated_database_but_for_its_secret(monkeypatch):
    monkeypatch.setattr(blank, "_blanks", {})
    migrated, first_nonce = dump()
    monkeypatch.delattr(command, "upgrade")
    copied, second_nonce = dump()
    assert copied == migrated
    assert len(second_nonce) == len(first_nonce)
    assert second_nonce != first_nonce


def test_a_hosts_tables_are_never_copied(monkeypatch):
    monkeypatch.setattr(blank, "_blanks", {})
    for name in "rbac_notes", "orders":
        assert name in str(dump(f"CREATE TABLE {name} (id)", f"INSERT INTO {name} VALUES (1)"))
    assert not [line for line in dump()[0] if "rbac_notes" in line or "orders" in line]


def test_each_migration_is_named_after_its_revision():
    scripts = ScriptDirectory.from_config(schema._config())
    assert schema.known_revisions() == [each.revision for each in scripts.walk_revisions()][::-1]
