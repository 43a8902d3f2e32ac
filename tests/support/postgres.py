"""A PostgreSQL server of a test's own, on loopback, that it can restart and freeze."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.receivers import free_port

_FOUND = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))[::-1]]
PROGRAMS = next((Path(one).resolve().parent for one in _FOUND if one), None)


class Postgres:
    def __init__(self, folder):
        self._port, self._options = str(free_port()), {"cwd": folder, "stderr": subprocess.DEVNULL}
        if os.geteuid() == 0:  # It refuses to run as root.
            shutil.chown(folder, "nobody")
            self._options["user"] = "nobody"
        self.url = f"postgresql://postgres@127.0.0.1:{self._port}/postgres"
        create = ["-D", "data", "-U", "postgres", "--auth=trust", "--no-sync", "-E", "UTF8"]
        subprocess.check_output([PROGRAMS / "initdb", *create, "--locale=C"], **self._options)
        self.start()

    def start(self):
        address = ["-h", "127.0.0.1", "-p", self._port]
        command = [PROGRAMS / "postgres", "-D", "data", *address, "-k", "", "-c", "fsync=off"]
        self._process = subprocess.Popen(command, **self._options)
        while subprocess.call([PROGRAMS / "pg_isready", "-q", *address, "-U", "postgres"]):
            assert self._process.poll() is None, "PostgreSQL has stopped"
            time.sleep(0.05)

    def stop(self):
        """As a crash would: nobody is told."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait(60)

    @contextmanager
    def frozen(self):
        """Its connections stay open, and none is answered."""
        pid = self._process.pid
        os.kill(pid, signal.SIGSTOP)
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        _signal(children, signal.SIGSTOP)
        try:
            yield
        finally:
            _signal([*children, pid], signal.SIGCONT)


def _signal(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(int(pid), number)


@contextmanager
def own_postgres():
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(folder)
        try:
            yield server
        finally:
            server.stop()
