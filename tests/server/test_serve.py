"""``serve`` as real processes: on Uvicorn, and on waitress as without the extra."""

import os
import re
import resource
import signal
import socket
import sqlite3
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest
import requests

from tests.support import servers
from tests.support.hosts import ROOT
from tests.support.servers import call

pytestmark = pytest.mark.slow

CHECK = {"user": "dev", "permission": "update:repo"}
PASSWORD = "a long enough password"
STYLES = ROOT / "static" / "rbac.css"
OPTIONS = {"uvicorn": ["--workers", "2"], "waitress": []}
on_both = pytest.mark.parametrize("server", list(OPTIONS))


@contextmanager
def serving(server, folder, *options, url=None, **settings):
    """The process and its address."""
    environment = {**servers.environment(url or f"sqlite:///{folder}/serve.db", folder), **settings}
    command = servers.serve_command(server, *options)
    with servers.running(
        command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True
    ) as p:
        yield p, p.stdout.readline().removeprefix("Serving on ").strip()


@pytest.fixture
def token(make_standalone, tmp_path):
    site = make_standalone(f"sqlite:///{tmp_path}/serve.db").apply("repo")
    return site.add_account("service", superuser=True).token("service")


def eventually(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def workers_of(process):
    return set(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split())


def port_of(address):
    return int(address.rpartition(":")[2])


def is_closed(address):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port_of(address))) != 0


def submit(browser, page, action, fields, **more):
    csrf = re.search(r'name="csrf_token"[^>]* value="([^"]+)"', browser.get(page).text)[1]
    return browser.post(action, {"csrf_token": csrf, **fields}, **more)


@on_both
def test_from_the_first_run_link_to_an_import_in_the_background(server, tmp_path):
    limit = {"RBAC_MAX_FILE_BYTES": "300000"}
    with (
        serving(server, tmp_path, *OPTIONS[server], **limit) as (process, address),
        requests.Session() as browser,
    ):
        browser.headers["Connection"] = "close"  # So that any worker may answer.
        link = next(line for line in process.stdout if "/first-run" in line).strip()
        fields = {"username": "ann", "password": PASSWORD, "again": PASSWORD, "example": "none"}
        assert "Your account is ready" in submit(browser, link, link, fields).text
        page = f"{address}/transfer"

        def upload(text):
            return submit(browser, page, f"{page}/policy", {}, files={"file": ("p.yaml", text)})

        assert upload("#" * 400_000).status_code == 413
        review = upload(f"version: 1\n#{'-' * 200_000}\nroles: [{{name: Archivist}}]\n").url
        eventually(lambda: "Archivist" in browser.get(review).text)
        assert "superuser" in browser.get(f"{address}/exports/audit.csv").text
        assert browser.get(f"{address}/assets/rbac.css").content == STYLES.read_bytes()
        # As another site of the same domain may set.
        cookies = f"name=张三; rbac_session={browser.cookies['rbac_session']}".encode()
        assert requests.get(page, headers={"Cookie": cookies}).url == page
    assert process.returncode == 0
    assert is_closed(address)


@on_both
def test_bodies_and_headers_arrive_alike(server, tmp_path, token):
    with serving(server, tmp_path, *OPTIONS[server]) as (_process, address):

        def post(body, **more):
            headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
            return requests.post(f"{address}/api/v1/check", body, headers={**headers, **more})

        def padded(size):
            return b" " * size + b'{"user": "service", "permission": "read:rbac"}'

        assert post(padded(900_000)).json()["allowed"]
        assert post(iter([padded(900_000)])).json()["allowed"]
        for body in padded(2**20), iter([padded(2**20)]):
            assert "RBAC_MAX_REQUEST_BYTES" in post(body).json()["detail"]
        # A proxy replaces X-Forwarded-For, and may pass on a caller's X_Forwarded_For.
        assert "X-Request-ID" not in post(padded(0), X_Request_ID="1").headers
        original = {"X-Original-Method": "GET", "X-Original-URI": "/café".encode()}
        headers = {"Authorization": f"Bearer {token}", **original}
        reply = requests.get(f"{address}/api/v1/authorize", headers=headers)
        assert reply.json().get("reason") == "no_route"


@on_both
def test_a_body_that_is_cut_short_or_far_too_large_changes_nothing(server, tmp_path, token):
    rule = b'{"to": "user:dev", "allow": "delete:rbac"}'
    with serving(server, tmp_path, "--threads", "1") as (_process, address):

        def begin(length):
            connection = socket.create_connection(("127.0.0.1", port_of(address)), timeout=60)
            head = (
                f"POST /api/v1/rules HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n"
                f"Authorization: Bearer {token}\r\nContent-Type: application/json\r\n\r\n"
            )
            connection.sendall(head.encode() + rule)
            return connection

        with begin(2**30) as connection:
            assert b" 413 " in connection.recv(100)
        with begin(len(rule) + 1), begin(len(rule) + 1), begin(len(rule) + 1):
            assert requests.get(f"{address}/healthz", timeout=60).ok  # They hold no thread.
        asked = {"user": "dev", "permission": "delete:rbac"}
        assert not call(address, token, "check", asked)[1]["allowed"]


@on_both
def test_a_caller_who_closes_its_sending_side_is_answered(server, tmp_path):
    with (
        serving(server, tmp_path) as (_process, address),
        socket.create_connection(("127.0.0.1", port_of(address)), timeout=30) as connection,
    ):
        connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        connection.shutdown(socket.SHUT_WR)
        assert connection.makefile("rb").read().startswith(b"HTTP/1.1 200 ")


@on_both
def test_a_request_that_offers_http_2_keeps_its_body(server, tmp_path, token):
    """As Java's client does by default."""
    offer = {
        "Connection": "Upgrade, HTTP2-Settings",
        "Upgrade": "h2c",
        "HTTP2-Settings": "AAEAAEAA",
    }
    body = b'{"user": "service", "permission": "read:rbac"}'
    with serving(server, tmp_path) as (_process, address), requests.Session() as caller:
        caller.headers.update(offer, Authorization=f"Bearer {token}")
        caller.headers["Content-Type"] = "application/json"
        for sent in (body, iter([body]), b" " * 900_000 + body):
            assert caller.post(f"{address}/api/v1/check", sent, timeout=60).json()["allowed"]


def test_with_the_extra_of_an_earlier_release_workers_only_warn(tmp_path, capfd):
    (tmp_path / "granian.py").touch()
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['httptools'] = None")
    with serving("uvicorn", tmp_path, "--workers", "2", PYTHONPATH=str(tmp_path)) as (_, address):
        assert requests.get(f"{address}/healthz", timeout=60).ok
    assert "rbac-admin[server]" in capfd.readouterr().err


def test_no_worker_gives_a_stale_answer(tmp_path, database_url, make_standalone):
    site = make_standalone(database_url).apply("repo")
    token = site.add_account("service", superuser=True).token("service")
    with (
        serving("uvicorn", tmp_path, "--workers", "3", url=database_url) as (_, address),
        ThreadPoolExecutor() as pool,
    ):
        for number in range(20):
            effect = "allow" if number % 2 else "deny"
            rule = {"to": "role:Developer", effect: "update:repo"}
            assert call(address, token, "rules", rule)[0] == 200
            answers = pool.map(lambda _: call(address, token, "check", CHECK)[1], range(8))
            assert {answer["allowed"] for answer in answers} == {effect == "allow"}


@on_both
def test_a_full_disk_refuses_a_large_body_and_nothing_else(server, tmp_path, token):
    with serving(server, tmp_path, *OPTIONS[server]) as (process, address):
        for pid in workers_of(process) or [process.pid]:
            resource.prlimit(int(pid), resource.RLIMIT_FSIZE, (600_000, -1))
        for size in (601_000, 9_000_000):  # The first overflows by less than a file's buffer.
            status, problem = call(address, token, "checks", {"checks": "x" * size})
            assert (status, problem["status"]) == (503, 503)
        assert call(address, token, "check", CHECK)[0] == 200


def test_checks_are_answered_while_more_writers_wait_than_a_pool_holds(tmp_path, token):
    with (
        serving("uvicorn", tmp_path, "--workers", "1", "--threads", "32") as (process, address),
        ThreadPoolExecutor(24) as pool,
        closing(sqlite3.connect(tmp_path / "serve.db", isolation_level=None)) as other,
    ):
        (worker,) = workers_of(process)
        other.execute("BEGIN IMMEDIATE")
        rules = [{"to": f"user:u{number}", "allow": "read:rbac"} for number in range(24)]
        writes = pool.map(lambda rule: call(address, token, "rules", rule)[0], rules)
        files = Path(f"/proc/{worker}/fd")
        eventually(lambda: sum(os.path.realpath(f).endswith(".db") for f in files.iterdir()) >= 24)
        assert call(address, token, "check", CHECK)[0] == 200
        other.execute("ROLLBACK")
        assert list(writes) == [200] * 24


@on_both
def test_the_first_connection_that_is_accepted_is_answered(server, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"http://127.0.0.1:{free.getsockname()[1]}"
    command = servers.serve_command(server, "--port", str(port_of(address)))
    env = servers.environment(f"sqlite:///{tmp_path}/serve.db", tmp_path)

    def connected():
        with suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port_of(address)), timeout=60)

    with servers.running(command, cwd=ROOT, env=env), eventually(connected) as probe:
        probe.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert b" 200 " in probe.recv(100)


def test_dead_workers_are_replaced_and_none_outlives_its_parent(tmp_path):
    with serving("uvicorn", tmp_path, "--workers", "2") as (process, address):
        healthy = min(seen := workers_of(process))
        doomed = max(seen)
        for _ in range(2):
            os.kill(int(doomed), signal.SIGKILL)
            (doomed,) = eventually(lambda: workers_of(process) - seen)
            seen.add(doomed)
        assert healthy in workers_of(process)
        assert requests.get(f"{address}/healthz", timeout=60).ok
        process.kill()
        eventually(lambda: is_closed(address))


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_lets_the_request_in_hand_end(tmp_path, token, stop):
    body = b'{"user": "service", "permission": "read:rbac"}'
    head = (
        f"POST /api/v1/check HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n"
        "Expect: 100-continue\r\n\r\n"
    )
    with (
        serving("uvicorn", tmp_path) as (process, address),
        socket.create_connection(("127.0.0.1", port_of(address)), timeout=60) as connection,
    ):
        connection.sendall(head.encode())
        assert b"100 Continue" in connection.recv(1000)
        process.send_signal(stop)
        eventually(lambda: is_closed(address))
        connection.sendall(body)
        assert b'"allowed":true' in connection.makefile("rb").read()
        assert process.wait(60) == 0


def test_a_second_server_does_not_share_the_port(tmp_path):
    with (
        serving("uvicorn", tmp_path) as (_first, address),
        serving("uvicorn", tmp_path, "--port", str(port_of(address))) as (second, _nothing),
    ):
        assert second.wait(60) == 2


@pytest.mark.parametrize(("server", "url"), [("waitress", None), ("uvicorn", "sqlite://")])
def test_workers_are_refused_where_there_can_be_only_one(server, url, tmp_path, capfd):
    with serving(server, tmp_path, "--workers", "2", url=url) as (process, _address):
        assert process.wait(60) == 2
    assert ("in memory" if url else "rbac-admin[server]") in capfd.readouterr().err
