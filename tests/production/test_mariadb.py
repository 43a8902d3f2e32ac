"""MariaDB's snapshot isolation, character sets and drivers."""

from concurrent.futures import ThreadPoolExecutor
from hashlib import md5

import pytest
from sqlalchemy import make_url, text

from rbac_admin import SetupError, Unavailable
from rbac_admin.store import schema
from tests.support.databases import on_server, run_sql

pytestmark = [on_server("mysql"), pytest.mark.unmigrated]

ISOLATED = {"connect_args": {"init_command": "SET innodb_snapshot_isolation = ON"}}


@pytest.fixture(params=["pymysql", "MySQLdb"])
def url(request, database_url):
    pytest.importorskip(request.param)
    url = make_url(database_url).set(drivername=f"mysql+{request.param.lower()}")
    return url if request.param == "pymysql" else url.difference_update_query(["ssl_disabled"])


def add_roles_at_once(host):
    def add(number):
        with host.app.app_context(), host.rbac.change() as change:
            change.add_role(f"role{number}")
        return change.revision

    with ThreadPoolExecutor(4) as threads:
        assert len(set(threads.map(add, range(20)))) == 20


def test_under_snapshot_isolation_the_hosts_writes_survive_anothers_change(url, make_host):
    host = make_host(url, SQLALCHEMY_ENGINE_OPTIONS=ISOLATED).apply("repo")
    run_sql(url, "CREATE TABLE notes (id INTEGER PRIMARY KEY)")
    session = host.db.session
    for number, commit in enumerate((True, False)):
        with host.app.app_context():
            session.execute(text("SELECT * FROM notes"))
            session.execute(text(f"INSERT INTO notes VALUES ({number})"))
            host.apply(permissions=[f"read:thing{number}"])
            with host.rbac.change(commit=commit) as change:
                change.allow("user:ann", f"read:thing{number}")
            assert session.scalar(text("SELECT @@innodb_snapshot_isolation")) == 1
            session.commit()
        with host.app.app_context():
            assert session.scalar(text("SELECT COUNT(*) FROM notes")) == number + 1
            assert host.rbac.can("ann", f"read:thing{number}")
    add_roles_at_once(host)
    with host.app.app_context():
        assert host.rbac.verify_audit().entries == 25


def test_autocommit_is_seen_on_each_driver(url, make_host):
    host = make_host(url, SQLALCHEMY_ENGINE_OPTIONS={"isolation_level": "AUTOCOMMIT"})
    with (
        host.apply("repo").app.app_context(),
        pytest.raises(SetupError, match="autocommits"),
        host.rbac.change(commit=False) as change,
    ):
        change.add_role("new")
    add_roles_at_once(host)


def test_an_emoji_under_charset_utf8_is_saved_or_its_fix_named(url, make_host, make_standalone):
    narrow = url.update_query_dict({"charset": "utf8"}).render_as_string(hide_password=False)
    rules = [{"to": "user:🙂", "allow": "read:x"}]
    make_standalone(narrow).apply(permissions=["read:x"], rules=rules)
    host = make_host(narrow)
    with host.app.app_context():
        assert host.rbac.can("🙂", "read:x")
    with pytest.raises(SetupError, match="charset=utf8mb4"):
        host.apply(roles=[{"name": "🙂"}])


def test_a_migration_waits_longer_than_the_read_time_out(database_url, make_host, monkeypatch):
    monkeypatch.setattr(schema, "_MYSQL_WAITS", 8)
    monkeypatch.setattr(schema, "_MYSQL_WAIT_SECONDS", 0.2)
    host = make_host(database_url, SQLALCHEMY_ENGINE_OPTIONS={"connect_args": {"read_timeout": 1}})
    name = md5(make_url(database_url).database.encode()).hexdigest()
    with host.app.app_context(), host.db.engine.connect() as other:
        other.exec_driver_sql(f"SELECT GET_LOCK('rbac_{name}', 0)")
        with pytest.raises(Unavailable, match="still migrating"):
            host.rbac.can("ann", "read:rbac")
