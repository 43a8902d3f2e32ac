"""A copied in-memory database is the migrated one."""

import shutil

import pytest
from alembic import command
from alembic.script import ScriptDirectory
from flask import Flask
from flask_sqlalchemy import SQLAlchemy

from rbac_admin import RBAC
from rbac_admin.store import blank, schema


@pytest.fixture(autouse=True)
def kept(monkeypatch, tmp_path):
    """The file that holds the copy for later processes."""
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    monkeypatch.setattr(blank, "_FILE", tmp_path / "blank.json")
    monkeypatch.setattr(blank, "_blanks", {})
    return blank._FILE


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
    migrated, first_nonce = dump()
    monkeypatch.delattr(command, "upgrade")
    copied, second_nonce = dump()
    assert copied == migrated
    assert len(second_nonce) == len(first_nonce)
    assert second_nonce != first_nonce


def test_a_later_process_needs_no_migration_and_shares_no_secret(monkeypatch, kept):
    migrated, first_nonce = dump()
    blank._blanks.clear()
    monkeypatch.delattr(command, "upgrade")
    copied, second_nonce = dump()
    assert copied == migrated
    assert first_nonce not in kept.read_text()
    assert second_nonce not in kept.read_text()


def test_a_copy_from_other_migrations_is_not_used(monkeypatch, kept, tmp_path):
    migrated = sorted(dump()[0])
    kept.write_text(kept.read_text().replace("rbac_events_by_time", "rbac_outdated"))
    blank._blanks.clear()
    assert sorted(dump()[0]) != migrated
    edited = shutil.copytree(blank.MIGRATIONS, tmp_path / "migrations")
    (edited / "versions" / "0001_policy.py").write_text("# edited")
    monkeypatch.setattr(blank, "MIGRATIONS", edited)
    blank._blanks.clear()
    assert sorted(dump()[0]) == migrated


def test_a_damaged_or_unwritable_copy_does_no_harm(monkeypatch, kept):
    migrated = sorted(dump()[0])
    kept.write_text(kept.read_text()[:500])
    for file in kept, kept / "under-a-file.json":
        monkeypatch.setattr(blank, "_FILE", file)
        blank._blanks.clear()
        assert sorted(dump()[0]) == migrated


def test_nothing_is_kept_where_python_writes_no_bytecode(monkeypatch, kept):
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    dump()
    assert not kept.exists()


def test_a_hosts_tables_are_never_copied():
    for name in "rbac_notes", "orders":
        assert name in str(dump(f"CREATE TABLE {name} (id)", f"INSERT INTO {name} VALUES (1)"))
    assert not [line for line in dump()[0] if "rbac_notes" in line or "orders" in line]


def test_each_migration_is_named_after_its_revision():
    scripts = ScriptDirectory.from_config(schema._config())
    assert schema.known_revisions() == [each.revision for each in scripts.walk_revisions()][::-1]
