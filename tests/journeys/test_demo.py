"""``make demo``, as a process."""

import os
import re
import subprocess
import sys
from urllib.request import urlopen

import pytest

from rbac_admin import create_app
from tests.support.hosts import ROOT
from tests.support.screens import look
from tests.support.servers import running
from tests.support.standalone import sign_in


@pytest.mark.slow
def test_the_demo_serves_its_company_and_leaves_nothing_behind(tmp_path):
    real = tmp_path / "real.db"
    env = {**os.environ, "TMPDIR": str(tmp_path), "RBAC_DATABASE_URL": f"sqlite:///{real}"}
    command = [sys.executable, "examples/demo.py", "--port", "0"]
    with running(command, cwd=ROOT, env=env, stdout=subprocess.PIPE, text=True) as demo:
        printed = "".join(demo.stdout.readline() for _line in range(7))
        user, password = re.search(r"Sign in as (\S+) with the password (\S+)", printed).groups()
        address = re.search(r"Serving on (\S+)", printed)[1]
        with urlopen(f"{address}/healthz") as health:
            assert health.status == 200

        (folder,) = tmp_path.glob("rbac-admin-demo-*")
        client = create_app({"RBAC_DATA_DIR": folder, "RBAC_DATABASE_URL": ""}).test_client()
        assert sign_in(client, user, password).status_code == 303
        assert "Emil Elm" in look(client, "/").card("Expires soon")
        assert "Dara Dogwood" in look(client, "/separations")
        assert "Before the year-end audit" in look(client, "/reviews")
        assert "Leaders of Engineering" in look(
            client, "/roles/show", name="Releaser", tab="owners"
        )
        others = re.findall(r"Sign in as (\S+) with the password (\S+) - an? (\w+)", printed)[1:]
        finds = {
            "owner": ("/requests", "Finn Fig"),
            "requester": ("/me", "Roles I can ask for"),
            "reviewer": ("/my-reviews", "Amir Aspen"),
            "customer": ("/tenant?domain=dealer:spokes", "Uri Umbrella"),
        }
        assert [kind for _user, _password, kind in others] == list(finds)
        for other, theirs, kind in others:
            visitor, (path, words) = client.application.test_client(), finds[kind]
            assert sign_in(visitor, other, theirs).status_code == 303
            assert words in look(visitor, path)
        assert "Lapsed" in look(client, "/users/overrides", id="hugo")
        assert {"Ada Alder", "Bruno Birch", "Carmen Cedar"} < {*look(client, "/audit").links("id=")}
        assert "The log is intact." in look(client, "/audit/verify").press("Verify now")
        with client.application.app_context():
            client.application.extensions["rbac"].shutdown()
    assert list(tmp_path.iterdir()) == []
