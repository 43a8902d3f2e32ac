"""Workers that crash at once, and a stop that comes while they start."""

import subprocess
import sys

import pytest

from tests.support.hosts import ROOT

pytestmark = pytest.mark.slow

CRASHING = """
from rbac_admin.server import supervisor

supervisor._GIVE_UP_SECONDS = 0.3
supervisor.supervise(lambda: 1 / 0, 2, lambda: None)
"""
# Each worker is told to stop before it has run a line of ours, and nothing would kill it later.
STOPPED_EARLY = """
import os, signal, time
from rbac_admin.server import uvicorn_server, supervisor

def be_stopped():
    os.kill(os.getppid(), signal.SIGTERM)
    while signal.SIGTERM not in signal.sigpending():
        time.sleep(0.01)

supervisor._STOP_SECONDS = 600
os.register_at_fork(after_in_child=be_stopped)
uvicorn_server.serve(lambda *_request: None, ("127.0.0.1", 0), 2, lambda: None)
"""


def run(program):
    command = [sys.executable, "-c", program]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60)


def test_serving_ends_if_no_worker_stays_up():
    done = run(CRASHING)
    assert (done.returncode, "No worker has stayed up" in done.stderr) == (1, True)


def test_a_worker_that_is_just_starting_does_not_miss_the_stop():
    done = run(STOPPED_EARLY)
    assert (done.returncode, done.stderr) == (0, "")
