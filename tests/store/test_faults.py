"""What a database's fault is called."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from sqlalchemy import event, text

from rbac_admin import SetupError, Unavailable, require
from rbac_admin.store.database import Database
from tests.support.databases import on_server, run_sql


def add_role(host, name="new", **options):
    with host.rbac.change(**options) as change:
        change.add_role(name)


def test_a_dropped_table_is_called_missing(any_host, database_url):
    any_host.app.get("/x")(require("update:repo")(lambda: "ok"))
    client = any_host.apply("repo").client("dev")
    assert client.get("/x").text == "ok"
    run_sql(database_url, "DROP TABLE rbac_head")
    assert client.get("/x").status_code == 503
    with any_host.app.app_context():
        with pytest.raises(SetupError, match="table is missing"):
            any_host.rbac.can("dev", "update:repo")
        with pytest.raises(SetupError, match="table is missing"):
            add_role(any_host)


def test_only_a_wait_for_a_lock_is_called_busy(any_host, database_url, make_host):
    impatient = make_host(database_url)
    with impatient.app.app_context():
        engine = impatient.db.engine
    setting = {
        "sqlite": "PRAGMA busy_timeout = 0",
        "postgresql": "SET lock_timeout = 1",
        "mysql": "SET innodb_lock_wait_timeout = 1",
    }[engine.name]
    event.listen(engine, "connect", lambda driver, _: driver.cursor().execute(setting))
    with any_host.apply("repo").app.app_context():
        add_role(any_host, commit=False)
        with impatient.app.app_context(), pytest.raises(Unavailable, match="is busy"):
            add_role(impatient, "other")
    run_sql(database_url, "ALTER TABLE rbac_changes RENAME COLUMN reason TO why")
    with any_host.app.app_context(), pytest.raises(Unavailable, match="reported an error"):
        add_role(any_host)


def test_a_read_that_hangs_holds_up_no_other_check(any_host, monkeypatch):
    def check():
        with any_host.app.app_context():
            return any_host.rbac.can("dev", "read:repo")

    def hang(*arguments):
        hanging.set()
        assert released.wait(60)
        return read(*arguments)

    any_host.apply("repo")
    assert all(check() for _ in range(20))  # Enough to find that the database is near.
    hanging, released, read = Event(), Event(), Database._read_on_kept
    monkeypatch.setattr(Database, "_read_on_kept", hang)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(check)
        assert hanging.wait(60)
        assert check()
        assert not first.done()
        released.set()
        assert first.result()


def test_a_read_only_database_is_called_so(host, make_host, tmp_path):
    host.apply("repo")
    reader = make_host(f"sqlite:///file:{tmp_path}/host.db?mode=ro&uri=true")
    with reader.app.app_context(), pytest.raises(SetupError, match="read-only"):
        add_role(reader)


@on_server("postgres")
def test_a_change_that_was_overtaken_says_that_the_hosts_writes_are_gone(database_url, make_host):
    host = make_host(database_url, SQLALCHEMY_ENGINE_OPTIONS={"isolation_level": "REPEATABLE READ"})
    with host.apply("repo").app.app_context():
        host.db.session.execute(text("SELECT 1"))
        make_host(database_url).apply(permissions=["read:other"])
        with pytest.raises(Unavailable, match=r"(?s)Another change was saved.*app's own writes"):
            add_role(host, commit=False)
        add_role(host)
