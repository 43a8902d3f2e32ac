"""The client against ``serve``, whose process is revoked from, frozen and killed."""

import re
import signal
import subprocess
from contextlib import contextmanager
from datetime import timedelta

import pytest

from rbac_admin import Unavailable
from rbac_admin.client import Client
from rbac_admin.support import clock
from tests.support.hosts import ROOT
from tests.support.receivers import free_port
from tests.support.servers import environment, running, serve_command


@pytest.mark.slow
def test_a_revocation_a_hang_an_outage_and_an_expiry_in_it(standalone, tmp_path, advance):
    until, port = clock.now() + timedelta(hours=1), free_port()
    standalone.add_account("shop", None, service=True).apply(
        permissions=["read:order"],
        rules=[
            {"to": "user:shop", "allow": "check:rbac"},
            *({"to": f"user:{user}", "allow": "read:order"} for user in ("ann", "bob")),
            {"to": "user:temp", "allow": "read:order", "expires": until},
        ],
    )
    url, token = f"http://127.0.0.1:{port}", standalone.token("shop")
    strict, patient = (Client(url, token, outage_grace=g, timeout=60) for g in (0, 7200))
    hasty = Client(url, token, outage_grace=7200, timeout=2)

    def answers(access, *users):
        found = []
        for user in users:
            try:
                found.append(access.can(user, "read:order"))
            except Unavailable as error:
                found.append(re.search("cannot be reached|refuses the token", str(error))[0])
        return found

    @contextmanager
    def server():
        command = serve_command("waitress", "--port", str(port))  # One process, for the signals.
        options = {"cwd": ROOT, "env": environment("", tmp_path / "data"), "text": True}
        with running(command, stdout=subprocess.PIPE, **options) as process:
            assert any("Serving on" in line for line in process.stdout)
            yield process

    down = "cannot be reached"
    with server() as process:
        assert answers(strict, "ann", "bob") + answers(patient, "ann", "bob", "temp") == [True] * 5
        with standalone.change() as change:
            change.revoke("user:bob", "read:order")
        assert answers(strict, "bob") + answers(patient, "bob") == [False, False]
        assert answers(hasty, "ann") == [True]

        process.send_signal(signal.SIGSTOP)
        try:
            assert answers(hasty, "ann", "bob") == [True, down]
        finally:
            process.kill()
        process.wait()
    assert answers(strict, "ann") == [down]
    assert answers(patient, "ann", "bob", "temp", "new") == [True, False, True, down]
    advance(3601)
    assert answers(patient, "ann", "temp") == [True, down]
    advance(3600)
    assert answers(patient, "ann") == [down]

    with server():
        assert answers(strict, "ann") + answers(patient, "ann") == [True, True]
        revoked = standalone.app.test_cli_runner().invoke(args=["rbac", "token", "revoke", token])
        assert revoked.exit_code == 0
        assert answers(patient, "bob") == ["refuses the token"]
    assert answers(patient, "ann") == [down]
