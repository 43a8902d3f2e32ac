"""Long replies on the server that ``serve`` falls back to."""

import subprocess
import sys

import pytest
import requests

from tests.support import servers
from tests.support.hosts import ROOT

pytestmark = pytest.mark.slow

PROGRAM = """
import itertools, socket
from flask import Flask
from rbac_admin.server import waitress_server

app = Flask("host")
app.add_url_rule("/", "short", lambda: "ok")
app.add_url_rule("/long", "long", lambda: itertools.repeat(b"x" * 65536, 1000))
listener = socket.create_server(("127.0.0.1", 0))
server = waitress_server.server_for(app, listener, 2, 1000)
print(listener.getsockname()[1], flush=True)
server.run()
"""


def test_a_download_that_stalls_holds_up_nobody_else_and_arrives_whole():
    command = [sys.executable, "-c", PROGRAM]
    with servers.running(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        url = f"http://127.0.0.1:{int(process.stdout.readline())}"
        with requests.get(f"{url}/long", stream=True, timeout=60) as stalled:
            assert [requests.get(url, timeout=60).text for _ in range(100)] == ["ok"] * 100
            assert len(stalled.content) == 65_536_000
