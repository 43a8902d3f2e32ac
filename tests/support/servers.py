"""The standalone app under real servers, on loopback."""

import http.client
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from tests.support.hosts import ROOT

NGINX = shutil.which("nginx", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))


def environment(url, data_dir):
    return {**os.environ, "RBAC_DATABASE_URL": url, "RBAC_DATA_DIR": str(data_dir)}


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def announcing(command, **options):
    """Run a command that ends in ``serve``. Yields its address and the rest of its output."""
    with running(command, stdout=subprocess.PIPE, text=True, **options) as process:
        found = (re.search(r"Serving on (\S+)", line) for line in process.stdout)
        yield next(filter(None, found))[1], process.stdout


def serve_command(server, *options):
    """``serve`` on a free port. For waitress it runs as if the extra were not installed."""
    hide = (
        "import sys; sys.modules.update(uvicorn=None, granian=None); "
        if server == "waitress"
        else ""
    )
    start = f"{hide}import runpy; runpy.run_path('app.py', run_name='__main__')"
    return [sys.executable, "-c", start, "--port", "0", "--log-level", "warning", *options]


def waitress(url, data_dir):
    return _serving(serve_command("waitress"), url, data_dir)


def uvicorn(url, data_dir, *options):
    return _serving(serve_command("uvicorn", *options), url, data_dir)


@contextmanager
def _serving(command, url, data_dir):
    with announcing(command, cwd=ROOT, env=environment(url, data_dir)) as (address, _output):
        yield address


@contextmanager
def gunicorn(url, data_dir, *options, app="app:app"):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        bind = ["--bind", f"fd://{listener.fileno()}", "--log-level", "warning"]
        command = [sys.executable, "-m", "gunicorn", "--no-control-socket", *bind, *options, app]
        env = environment(url, data_dir)
        with running(command, cwd=ROOT, env=env, pass_fds=[listener.fileno()]):
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"


@contextmanager
def nginx(folder, locations, upstreams=""):
    """Yields the loopback port of an nginx that keeps all its files in the folder."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    # Started by root, it would hand its folders to "nobody", who cannot enter ours.
    user = "user root;" if os.geteuid() == 0 else ""
    (folder / "nginx.conf").write_text(
        f"{user} daemon off; pid nginx.pid; events {{}} http {{ access_log off;"
        + "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        + f"{upstreams} server {{ listen 127.0.0.1:{port};\n{locations}}} }}"
    )
    process = subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
    try:
        deadline = time.monotonic() + 60
        while not (folder / "nginx.pid").exists():  # Written once it is listening.
            assert process.poll() is None, "nginx has stopped"
            assert time.monotonic() < deadline
            time.sleep(0.02)
        yield port
    finally:
        process.terminate()
        process.wait(30)


def call(address, token, route, body, method="POST"):
    """(status, reply), each time on a new connection, so that any worker may answer."""
    connection = http.client.HTTPConnection(address.removeprefix("http://"), timeout=60)
    try:
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        connection.request(method, f"/api/v1/{route}", json.dumps(body), headers)
        response = connection.getresponse()
        return response.status, json.loads(response.read())
    finally:
        connection.close()
