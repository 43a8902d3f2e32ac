"""An in-memory database starts as a dump of a migrated one."""

import subprocess
import sys
from contextlib import closing

import pytest
from alembic.script import ScriptDirectory

from rbac_admin.store import schema
from tests.store.dump_blank import dump
from tests.support.hosts import ROOT, Host


def test_it_equals_a_migrated_database(tmp_path):
    copied, migrated = (dump(url)[0] for url in ("sqlite://", f"sqlite:///{tmp_path}/a.db"))
    assert copied == migrated, "Run: python -m tests.store.dump_blank"


def test_each_has_a_secret_of_its_own():
    nonces = {dump("sqlite://")[1] for _ in range(2)}
    assert [len(nonce) for nonce in nonces] == [64, 64]


@pytest.mark.slow
def test_even_a_new_process_needs_no_migration():
    code = (
        "import sys; from tests.store.dump_blank import dump; dump('sqlite://');"
        "print('alembic' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-B", "-c", code], cwd=ROOT) == b"False\n"


@pytest.mark.parametrize("table", ["rbac_notes", "orders"])
def test_a_hosts_table_keeps_its_counter(table):
    with closing(Host("sqlite://")) as host, host.app.app_context():
        driver = host.db.engine.raw_connection().driver_connection
        driver.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY AUTOINCREMENT)")
        driver.executescript(f"INSERT INTO {table} VALUES (7); DELETE FROM {table}")
        assert not host.rbac.can("ann", "read:rbac")
        assert driver.execute(f"INSERT INTO {table} DEFAULT VALUES").lastrowid == 8


def test_each_migration_is_named_after_its_revision():
    scripts = ScriptDirectory.from_config(schema._config())
    assert schema.known_revisions() == [each.revision for each in scripts.walk_revisions()][::-1]
