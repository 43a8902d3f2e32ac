"""The page, the command and the webhook serve whichever directory is registered."""

import subprocess
import sys
from types import SimpleNamespace

import pytest
from flask import jsonify

from rbac_admin.features.directory import commands as sync_commands
from rbac_admin.features.directory import registry
from rbac_admin.features.directory.source import Absence, Findings
from rbac_admin.features.directory.sync import Sync
from rbac_admin.features.directory.worker import Worker
from tests.support.hosts import ROOT

ROSTER = registry.Directory(
    "roster", "Roster", lambda site: connect(site), needs=("RBAC_ROSTER_URL",)
)


class Roster:
    name, label = "roster", "Roster"

    def listing(self, progress):
        return Findings()

    def person(self, id):
        return Absence.HIDDEN

    department = person


def connect(installation):
    sync = Sync(installation, Roster())
    worker = Worker(installation, sync)
    worker.stop()
    return SimpleNamespace(sync=sync, worker=worker, webhook=lambda: jsonify("heard"))


def test_another_directory_gets_the_page_the_webhook_and_a_command(make_host, monkeypatch):
    monkeypatch.setattr(registry, "DIRECTORIES", (*registry.DIRECTORIES, ROSTER))
    command = sync_commands._command(ROSTER)
    bare = make_host()
    assert bare.client().post("/rbac/hooks/roster").status_code == 404
    refused = bare.app.test_cli_runner().invoke(command)
    assert str(refused.exception) == "Set RBAC_ROSTER_URL first."

    host = make_host(RBAC_ROSTER_URL="anything")
    host.apply(rules=[{"to": "user:ann", "allow": "read:rbac"}])
    run = host.app.test_cli_runner().invoke
    assert "Nothing new." in run(command).output
    assert "No such option" in run(command, ["--stream"]).output
    assert host.client().post("/rbac/hooks/roster").json == "heard"
    page = host.client("ann").get("/rbac/directory").text
    assert "come from Roster" in page
    assert "/rbac/hooks/roster" in page
    assert "DingTalk" not in page


@pytest.mark.parametrize("configured", [False, True])
def test_a_directory_is_imported_only_when_it_is_configured(ding, configured):
    program = (
        "import sys; from tests.support.hosts import Host;"
        f"Host('sqlite://', **{ding.settings() if configured else {}!r});"
        "print('rbac_admin.features.directory.dingtalk' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert printed.strip() == str(configured)


@pytest.mark.slow
def test_start_up_leaves_requests_unimported_for_gevent_to_patch_ssl_first(tmp_path):
    settings = {
        "RBAC_DATA_DIR": str(tmp_path),
        "RBAC_DINGTALK_APP_KEY": "key",
        "RBAC_DINGTALK_APP_SECRET": "secret",
        "RBAC_DINGTALK_BASE_URL": "http://127.0.0.1:9",
        "RBAC_OIDC_ISSUER": "http://127.0.0.1:9",
        "RBAC_OIDC_CLIENT_ID": "app",
    }
    program = (
        f"import sys; from rbac_admin import create_app; create_app({settings!r});"
        "print([name for name in ('requests', 'urllib3') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT) == b"[]\n"
