"""``create_app``: its files, its database, its cookies and its proxy."""

import re
import sqlite3
import stat
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_engine, make_url

from rbac_admin import SetupError
from rbac_admin.features.accounts import tables
from rbac_admin.guards.discovery import routes
from rbac_admin.store.events import find_events
from tests.support.standalone import csrf_token, sign_in, signed_in_as
from tests.support.workers import processes, start_standalone

pytestmark = pytest.mark.unmigrated


@pytest.mark.slow
def test_workers_that_start_at_once_share_private_files(tmp_path):
    with processes.Pool(4) as pool:
        ((key, status),) = set(pool.map(start_standalone, [tmp_path / "data"] * 4, chunksize=1))
    assert (len(key), status) == (64, 200)
    data = tmp_path / "data"
    assert {stat.S_IMODE(file.stat().st_mode) for file in data.iterdir()} == {0o600}
    with closing(sqlite3.connect(data / "rbac.db")) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_with_a_url_and_a_key_no_folder_is_needed(make_standalone, tmp_path):
    staff = make_standalone("sqlite://", RBAC_SECRET_KEY="k" * 32).add_account("ann")
    assert signed_in_as(staff.client("ann")) == "ann"
    assert not (tmp_path / "data").exists()


def test_bad_settings_name_themselves(make_standalone, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setitem(sys.modules, "psycopg", None)
    monkeypatch.setitem(sys.modules, "pymysql", None)
    for config, message in (
        ({"RBAC_DATABASE_URL": "postgres://127.0.0.1/x"}, r"rbac-admin\[postgres\]"),
        ({"RBAC_DATABASE_URL": "mysql://127.0.0.1/x"}, r"rbac-admin\[mysql\]"),
        ({"RBAC_DATABASE_URL": "user:s3cret@host"}, "RBAC_DATABASE_URL"),
        ({"RBAC_DATABASE_URL": "nosuch://user:s3cret@host"}, "RBAC_DATABASE_URL"),
        ({"RBAC_DATA_DIR": tmp_path / "file"}, "RBAC_DATA_DIR"),
        ({"RBAC_PROXY_COUNT": "many"}, "RBAC_PROXY_COUNT"),
        ({"RBAC_PUBLIC_URL": "example.com"}, "RBAC_PUBLIC_URL"),
        ({"RBAC_UNKNOWN_SIGN_IN": "yes"}, "RBAC_UNKNOWN_SIGN_IN"),
        ({"RBAC_WECHAT_APP_SECRET": "s3cret"}, "RBAC_WECHAT_APP_ID"),
        ({"RBAC_OIDC_CLIENT_ID": "x"}, "RBAC_OIDC_ISSUER"),
        ({"RBAC_OIDC_CLIENT_ID": "x", "RBAC_OIDC_ISSUER": "http://id.example"}, "https://"),
    ):
        with pytest.raises(SetupError, match=message) as caught:
            make_standalone(**config)
        assert "s3cret" not in str(caught.value)


def test_a_plain_url_works_and_the_migration_matches_the_tables(database_url, make_standalone):
    url = make_url(database_url)
    plain = url.set(drivername=url.get_backend_name()).render_as_string(hide_password=False)
    staff = make_standalone(SQLALCHEMY_DATABASE_URI=plain).add_account("ann")
    ours = {t.name for t in vars(tables).values() if isinstance(t, tables.Table)}
    options = {"include_object": lambda _o, name, kind, *_: kind != "table" or name in ours}
    with staff.installation.database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={**options, "compare_type": False})
        assert compare_metadata(context, tables.metadata) == []


def test_connections_that_the_server_dropped_are_replaced(any_staff, database_url):
    client = any_staff.client("bob")
    server = create_engine(database_url, isolation_level="AUTOCOMMIT")
    with server.connect() as connection:
        run = connection.exec_driver_sql
        if server.name == "postgresql":
            run(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity"
                " WHERE datname = current_database() AND pid <> pg_backend_pid()"
                " AND backend_type = 'client backend'"
            )
        elif server.name != "sqlite":
            ours = "information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()"
            for (id,) in run(f"SELECT id FROM {ours}").all():
                run(f"KILL {id}")
    server.dispose()
    assert signed_in_as(client) == "bob"
    assert sign_in(any_staff.client(), "bob").status_code == 303


def test_every_page_is_a_503_while_the_database_is_away(make_staff, tmp_path, wechat):
    folder = tmp_path / "volume"
    folder.mkdir()
    staff = make_staff(f"sqlite:///{folder}/rbac.db", **wechat.config)
    clients = {client: csrf_token(client) for client in (staff.client("ann"), staff.client())}
    staff.close()
    folder.rename(tmp_path / "away")
    skipped = re.compile("rbac.static|rbac.preferences|<")
    for route in routes(staff.app):
        if route.endpoint.startswith("rbac.") and not skipped.search(route.endpoint + route.rule):
            for (client, token), method in ((c, m) for c in clients.items() for m in route.methods):
                reply = client.open(route.rule, method=method, headers={"X-CSRFToken": token})
                assert reply.status_code == 503, (method, route.rule)
    (tmp_path / "away").rename(folder)
    assert [signed_in_as(client) for client in clients] == ["ann", None]


@pytest.mark.parametrize(("proxies", "address"), [(0, "127.0.0.1"), (1, "10.0.0.2")])
def test_forwarded_headers_count_only_behind_a_proxy(make_staff, proxies, address):
    staff = make_staff(RBAC_PROXY_COUNT=proxies).add_account("bob")
    headers = {"X-Forwarded-For": "10.0.0.1, 10.0.0.2", "X-Forwarded-Proto": "https"}
    reply = sign_in(staff.client(), "bob", headers=headers)
    cookie = reply.headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=Lax" in cookie
    assert ("Secure" in cookie) == ("Strict-Transport-Security" in reply.headers) == bool(proxies)
    with staff.app.app_context(), staff.installation.database.reading() as connection:
        assert find_events(connection)[0].address == address
