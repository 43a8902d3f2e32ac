"""The console script."""

import os
import re
import socket
import subprocess
import sys

import pytest
import requests
from click.testing import CliRunner

from rbac_admin.cli.main import main
from rbac_admin.features.accounts import tokens
from tests.support.hosts import ROOT
from tests.support.standalone import PASSWORD, sign_in, signed_in_as

pytestmark = pytest.mark.unmigrated


@pytest.fixture
def run(tmp_path, make_standalone):
    environment = {"RBAC_DATA_DIR": str(tmp_path / "data"), "RBAC_DATABASE_URL": None}
    return lambda *words, **options: CliRunner(env=environment).invoke(main, words, **options)


def test_help_and_version_create_nothing(run, tmp_path):
    assert re.fullmatch(r"rbac-admin, version \d.*\n", run("--version").output)
    for words in ((), ("serve",), ("user", "add"), ("token", "create"), ("first-run",)):
        assert run(*words, "--help").exit_code == 0
    assert not (tmp_path / "data").exists()


def test_user_add_is_the_way_back_in(run, standalone):
    assert "/first-run?token=" in run("first-run").stdout
    added = run("user", "add", "ann", "--superuser", "--password-stdin", input=f"{PASSWORD}\r\n")
    assert added.exit_code == 0
    assert run("first-run").exit_code == 1
    for _ in range(5):
        sign_in(standalone.client(), "ann", "no")
    with standalone.change() as change:
        change.update_user("ann", enabled=False)
        change.update_role("superuser", superuser=False)
        change.assign("user:bob", "superuser")
    assert run("user", "add", "ann", "--superuser").exit_code == 0
    assert signed_in_as(standalone.client("ann")) == "ann"
    with standalone.app.app_context():
        assert standalone.rbac.who_can("update:rbac") == ["ann"]


def test_a_refused_user_add_changes_nothing(run, standalone):
    for words, typed, message in (
        (["ann"], "short", "at least 10"),
        (["ann"], "", "at least 10"),
        (["ann", "--service"], PASSWORD, "service account"),
        ([" "], PASSWORD, "empty"),
    ):
        result = run("user", "add", *words, "--superuser", "--password-stdin", input=typed)
        assert result.exit_code == 2
        assert message in result.stderr
    with standalone.app.app_context():
        assert not standalone.rbac.export().get("users")


def test_token_commands(run, standalone):
    assert run("token", "create", "bot").exit_code == 2
    run("user", "add", "bot", "--service")
    for bad in ("soon", "2999-13-01", "2001-01-01T00:00Z", "9" * 30 + "d"):
        assert run("token", "create", "bot", "--expires", bad).exit_code == 2
    (token,) = run("token", "create", "bot", "--name", "CI", "--expires", "30d").stdout.splitlines()
    with standalone.app.app_context():
        assert tokens.authenticate(standalone.installation, token) == "bot"
    _titles, row = run("token", "list", "bot").stdout.splitlines()
    assert token not in row
    assert row.endswith("CI")
    assert run("token", "revoke", row.split()[0]).exit_code == 0
    assert run("token", "revoke", row.split()[0]).exit_code == 2
    with standalone.app.app_context():
        assert tokens.authenticate(standalone.installation, token) is None


def test_a_host_has_the_token_commands_only(host):
    runner = host.app.test_cli_runner()
    assert runner.invoke(args=["rbac", "token", "create", "7"]).stdout.startswith("rbac_")
    assert "No such command" in runner.invoke(args=["rbac", "user", "add", "7"]).stderr


@pytest.mark.slow
def test_serve_names_a_busy_port(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("serve", "--port", str(taken.getsockname()[1]))
    assert result.exit_code == 2
    assert "already in use" in result.stderr


@pytest.mark.slow
def test_serve_prints_a_link_that_works_and_stops_cleanly(tmp_path):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("RBAC_")}
    environment.update(PYTHONPATH=str(ROOT), RBAC_PROXY_COUNT="1")
    command = [sys.executable, str(ROOT / "app.py"), "--port", "0"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            link = next(line for line in server.stdout if "/first-run" in line).strip()
            reply = requests.get(link, headers={"X-Forwarded-Proto": "https"}, timeout=60)
        finally:
            server.terminate()
    assert "Create the first administrator" in reply.text
    assert "Strict-Transport-Security" in reply.headers
    assert server.returncode == 0
    assert (tmp_path / "instance" / "rbac.db").exists()
