"""``routes``, ``audit verify`` and ``upgrade``."""

import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from rbac_admin import require, require_any

pytestmark = pytest.mark.unmigrated


def run(host, *args):
    return host.app.test_cli_runner().invoke(args=["rbac", *args], catch_exceptions=False)


def test_routes_lists_guards_and_strict_fails_on_an_open_route(host):
    host.app.add_url_rule("/a", "a", require_any("read:a", "read:b")(lambda: ""))
    result = run(host, "routes", "--strict")
    assert result.exit_code == 0, result.stderr
    assert re.search(r"^/a +GET +a +read:a or read:b$", result.stdout, re.MULTILINE)
    assert re.search(r"^/login +GET +login +public$", result.stdout, re.MULTILINE)
    assert "/rbac/" not in result.stdout
    with_ours = run(host, "routes", "--all").stdout
    assert re.search(r"^/rbac/api/v1/check +POST +\S+ +check:rbac$", with_ours, re.MULTILINE)

    host.app.add_url_rule("/open", "forgotten", lambda: "")
    assert run(host, "routes").exit_code == 0
    result = run(host, "routes", "--strict")
    assert (result.exit_code, "forgotten" in result.stderr) == (1, True)
    assert re.search(r"^/open .* UNGUARDED$", result.stdout, re.MULTILINE)


def test_a_baseline_fails_only_on_a_newly_open_route(host, tmp_path):
    def compared():
        return run(host, "routes", "--strict", "--baseline", str(file))

    file, add = tmp_path / "open-routes.txt", host.app.add_url_rule
    add("/old page/<int:id>", "old", lambda id: "")
    add("/later", "later", lambda: "")
    assert compared().exit_code == 2
    assert run(host, "routes", "--write-baseline", str(file)).exit_code == 0
    assert file.read_text().splitlines()[1:] == ["GET /later", "GET /old page/<int:id>"]
    file.write_bytes(f"{file.read_text()}\nPUT /gone ".replace("\n", "\r\n").encode("utf-16"))
    result = compared()
    assert (result.exit_code, result.stderr.splitlines()[1:]) == (0, ["  PUT /gone"])

    add("/later", "save", lambda: "", methods=["POST"])
    add("/later", "twin", lambda: "", subdomain="admin")
    result = compared()
    assert result.exit_code == 1
    assert result.stderr.endswith("nor in the baseline:\n  GET /later\n  POST /later\n")

    file.write_text("GET /later\nlater\n")
    result = compared()
    assert (result.exit_code, "line 2: Expected a method" in result.stderr) == (2, True)
    assert run(host, "routes", "--write-baseline", str(tmp_path / "no/file")).exit_code == 2


def test_verify_prints_the_head_and_finds_an_edit(make_host, tmp_path):
    host = make_host(RBAC_AUDIT_KEY="secret").apply("devops").apply("forum")
    result = run(host, "audit", "verify")
    assert result.exit_code == 0
    assert re.fullmatch(r"Verified: 2 entries, signed\.\nHead: 2:[0-9a-f]{64}\n", result.stdout)
    with closing(sqlite3.connect(tmp_path / "host.db")) as connection, connection:
        connection.execute("UPDATE rbac_changes SET actor = 'ann' WHERE revision = 1")
    result = run(host, "audit", "verify")
    assert (result.exit_code, "Entry 1 was edited" in result.stdout) == (1, True)


def test_a_kept_head_shows_that_the_log_was_cut_back(host, make_host, tmp_path):
    host.apply("devops").close()
    shutil.copy(tmp_path / "host.db", tmp_path / "backup.db")
    head = run(host.apply("forum"), "audit", "verify").stdout.split()[-1]
    assert run(host.apply("repo"), "audit", "verify", "--head", head).exit_code == 0
    restored = make_host(f"sqlite:///{tmp_path / 'backup.db'}")
    assert run(restored, "audit", "verify").exit_code == 0
    assert run(restored, "audit", "verify", "--head", head).exit_code == 1
    assert run(restored, "audit", "verify", "--head", "").exit_code == 2


def test_verify_does_not_vouch_for_a_database_without_our_tables(host):
    result = run(host, "audit", "verify")
    assert (result.exit_code, "upgrade" in result.stderr) == (2, True)


def test_upgrade_makes_the_tables_and_adds_the_keys_of_views(make_host):
    host = make_host(RBAC_AUTO_SETUP=False)
    host.app.add_url_rule("/a", "a", require("read:a")(lambda: ""))
    assert run(host, "check", "ann", "read:a").exit_code == 2
    assert run(host, "upgrade").stdout == "Upgraded the database.\n"
    assert run(host, "upgrade").stdout == "The database is up to date.\n"
    assert run(host, "check", "ann", "read:a").stdout.startswith("denied (no_rule)")
