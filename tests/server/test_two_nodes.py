"""Two ``serve`` nodes behind nginx on one PostgreSQL, under load, while things break."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from http.client import HTTPException

import pytest

from rbac_admin.client import Client
from tests.support import servers
from tests.support.hosts import ROOT
from tests.support.postgres import PROGRAMS, own_postgres

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not (servers.NGINX and PROGRAMS), reason="needs nginx and PostgreSQL"),
]

# As app.py, but quicker to give up on the database.
NODE = """
import runpy
from rbac_admin.server import shared_reads
shared_reads.PATIENCE_SECONDS = 2
runpy.run_path("app.py", run_name="__main__")
"""
PEOPLE = 400


@contextmanager
def node(url, folder):
    command = [sys.executable, "-c", NODE, "--port", "0", "--workers", "1", "--log-level", "error"]
    options = {"cwd": ROOT, "env": servers.environment(url, folder), "start_new_session": True}
    with servers.running(command, stdout=subprocess.PIPE, text=True, **options) as process:
        process.address = process.stdout.readline().removeprefix("Serving on ").strip()
        yield process


class Load:
    """People are revoked in turn. Callers ask about the latest, and about the next to be."""

    def __init__(self, address, token):
        self.address, self.token = address, token
        self.revoked, self.answers, self.ending = 0, [], threading.Event()

    def send(self, route, body, method="POST", address=None):
        try:
            return servers.call(address or self.address, self.token, route, body, method)
        except (OSError, HTTPException, ValueError):  # nginx's own errors are not JSON.
            return 502, None

    def ask(self, user, address=None):
        status, reply = self.send(
            "check", {"user": user, "permission": "read:doc"}, "POST", address
        )
        return reply["allowed"] if status == 200 else status

    def keep_asking(self):
        while not self.ending.is_set():
            latest = self.revoked
            self.answers.append((self.ask(f"u{latest}"), self.ask("kept")))
            self.ask(f"u{latest + 1}")  # So that every node has it in memory.

    def revoke(self, people):
        """Each must return, and be followed by answers that start after it."""
        deadline = time.monotonic() + 200
        for _person in range(people):
            rule = {"to": f"user:u{self.revoked + 1}", "allow": "read:doc"}
            # A 400 is for a rule that an earlier try removed, whose reply was lost.
            while self.send("rules", rule, "DELETE")[0] not in (200, 400):
                assert time.monotonic() < deadline
                time.sleep(0.05)
            self.revoked, since = self.revoked + 1, len(self.answers)
            while self.answers[since:].count((False, True)) < 8:
                assert time.monotonic() < deadline
                time.sleep(0.005)


def test_no_check_after_a_revocation_is_allowed(make_standalone, tmp_path):
    with ExitStack() as stack:
        database = stack.enter_context(own_postgres())
        site = make_standalone(database.url).add_account("shop", None, service=True)
        people = ["kept", *(f"u{n}" for n in range(1, PEOPLE))]
        site.apply(
            permissions=["read:doc"],
            rules=[
                {"to": "user:shop", "allow": ["check:rbac", "update:rbac"]},
                *({"to": f"user:{person}", "allow": "read:doc"} for person in people),
            ],
        )
        first, second = (stack.enter_context(node(database.url, tmp_path)) for _node in range(2))
        nodes = "".join(f"server {n.address.removeprefix('http://')};" for n in (first, second))
        upstream = f"upstream rbac {{ {nodes} }}"
        port = stack.enter_context(
            servers.nginx(tmp_path, "location / { proxy_pass http://rbac; }", upstream)
        )
        load = Load(f"http://127.0.0.1:{port}", site.token("shop"))
        site.close()
        callers = stack.enter_context(ThreadPoolExecutor(6))
        stack.callback(load.ending.set)
        asking = [callers.submit(load.keep_asking) for _caller in range(6)]

        load.revoke(10)
        database.stop()
        assert [load.ask("kept", one.address) for one in (first, second)] == [503, 503]
        database.start()
        load.revoke(10)
        with database.frozen():
            assert [load.ask("kept", one.address) for one in (first, second)] == [503, 503]
        load.revoke(5)
        os.killpg(first.pid, signal.SIGKILL)
        load.revoke(10)
        load.ending.set()
        for caller in asking:
            caller.result()
        access = Client(load.address, load.token, timeout=60)
        assert [access.can(f"u{load.revoked + n}", "read:doc") for n in (0, 1)] == [False, True]
        access.close()
    revoked, kept = ({repr(one) for one in each} for each in zip(*load.answers, strict=True))
    assert {"False", "503"} <= revoked <= {"False", "502", "503"}
    assert kept <= {"True", "502", "503"}
