"""Through a real PgBouncer in transaction mode, with nothing set but the URL."""

import os
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import make_url, text

from rbac_admin.installation import current
from tests.support.databases import on_server
from tests.support.servers import running

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")
pytestmark = [
    on_server("postgres"),
    pytest.mark.unmigrated,
    pytest.mark.skipif(PGBOUNCER is None, reason="PgBouncer is not installed"),
]


@pytest.fixture
def pooled_url(database_url, tmp_path):
    url = make_url(database_url)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    password = f"password={url.password}" if url.password else ""
    (tmp_path / "pgbouncer.ini").write_text(
        "[databases]\n"
        f"{url.database} = host={url.host} port={url.port or 5432} user={url.username} {password}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = any\npool_mode = transaction\ndefault_pool_size = 8\nserver_round_robin = 1\n"
        "log_connections = 0\nlog_disconnections = 0\n"
    )
    user = ["-u", "nobody"] if os.geteuid() == 0 else []  # It refuses to run as root.
    command = [PGBOUNCER, *user, tmp_path / "pgbouncer.ini"]
    with running(command, stderr=subprocess.PIPE, text=True) as process:
        assert any("process up" in line for line in process.stderr), "PgBouncer has stopped"
        yield url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)


def test_the_standalone_app_checks_and_changes(pooled_url, make_standalone):
    site = make_standalone(pooled_url).apply("repo").add_account("service", superuser=True)
    headers = {"Authorization": f"Bearer {site.token('service')}"}

    def grant_and_check(number):
        client, user = site.client(), f"user{number}"
        rule = {"to": f"user:{user}", "allow": "update:repo"}
        assert client.post("/api/v1/rules", json=rule, headers=headers).status_code == 200
        check = {"user": user, "permission": "update:repo"}
        return [client.post("/api/v1/check", json=check, headers=headers).json for _ in range(5)]

    with ThreadPoolExecutor(4) as threads:
        answers = [one for five in threads.map(grant_and_check, range(20)) for one in five]
    assert [answer.get("allowed") for answer in answers] == [True] * 100


def test_a_host_changes_through_its_own_session(pooled_url, make_host):
    host = make_host(pooled_url).apply("repo")

    def grant_and_check(number):
        with host.app.app_context():
            with host.rbac.change(commit=bool(number % 2)) as change:
                change.allow(f"user:user{number}", "update:repo")
            host.db.session.commit()
            return host.rbac.can(f"user{number}", "update:repo")

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(grant_and_check, range(40)))
    with host.app.app_context():
        assert host.db.session.scalar(text("SELECT COUNT(*) FROM pg_prepared_statements")) == 0


def test_without_a_pooler_checks_are_still_prepared(database_url, make_host):
    with make_host(database_url).app.app_context():
        for _ in range(10):
            current().snapshot()
        assert current().database.read_quickly("SELECT name FROM pg_prepared_statements")
