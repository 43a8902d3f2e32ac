"""Streamed replies and broken bodies, on a real Uvicorn with one thread."""

import socket
import subprocess
import sys

import pytest
import requests

from tests.support import servers
from tests.support.hosts import ROOT

pytestmark = pytest.mark.slow

PROGRAM = """
import itertools, sys, time
from rbac_admin.server import bridge, connection, uvicorn_server

def failing():
    yield from (b"a", b"b", b"c")
    raise RuntimeError("The database went away.")

def app(environ, start_response):
    start_response("200 OK", [])
    time.sleep(float(environ["QUERY_STRING"] or 0))
    piece = b"x" * 65536
    endless, long = itertools.repeat(piece), itertools.repeat(piece, 1000)
    return {"/endless": endless, "/long": long, "/failing": failing(), "/": [b"ok"]}[
        environ["PATH_INFO"]
    ]

bridge._STALL_SECONDS = connection._SILENT_SECONDS = float(sys.argv[2])
address = ("127.0.0.1", int(sys.argv[1]))
uvicorn_server.serve(bridge.Bridge(app, 1, 1000, ()), address, 1, lambda: print(flush=True))
"""


@pytest.fixture
def stall_seconds():
    return 600


@pytest.fixture
def server(stall_seconds):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-c", PROGRAM, str(port), str(stall_seconds)]
    with servers.running(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.port, process.url = port, f"http://127.0.0.1:{port}"
        yield process


def test_a_download_that_is_given_up_frees_its_thread(server):
    requests.get(f"{server.url}/endless", stream=True, timeout=60).close()
    assert requests.get(server.url, timeout=60).text == "ok"


@pytest.mark.parametrize("stall_seconds", [0.5])
def test_so_does_one_that_stalls_and_it_does_not_look_whole(server):
    with requests.get(f"{server.url}/long", stream=True, timeout=60) as stalled:
        assert requests.get(server.url, timeout=60).text == "ok"
        with pytest.raises(requests.exceptions.ChunkedEncodingError):
            len(stalled.content)


def test_nor_does_one_that_fails_half_way(server):
    with pytest.raises(requests.exceptions.ChunkedEncodingError):
        requests.get(f"{server.url}/failing", timeout=60)


def test_a_stop_lets_a_download_end(server):
    with requests.post(f"{server.url}/long", b"body", stream=True, timeout=60) as reply:
        server.terminate()
        assert len(reply.content) == 65_536_000


def test_malformed_chunks_are_the_callers_fault(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        head = b"POST / HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
        connection.sendall(head + b"2\r\nab\r\nzz\r\n")
        assert b" 400 " in connection.recv(100)


@pytest.mark.parametrize("stall_seconds", [0.2])
@pytest.mark.parametrize(
    "sent", [b"", b"GET / HT", b"POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\nab"]
)
def test_a_caller_who_falls_silent_is_hung_up_on(server, sent):
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        connection.sendall(sent)
        assert connection.recv(100) == b""


@pytest.mark.parametrize("stall_seconds", [0.5])
def test_but_not_one_who_waits_for_a_slow_reply(server):
    assert requests.get(f"{server.url}/?1.6", timeout=60).text == "ok"


@pytest.mark.parametrize(
    "sent",
    [b"GET / HTTP/1.1\r\nX: " + b"x" * 2**18, b"CONNECT localhost:1 HTTP/1.1\r\n\r\n"],
    ids=["endless headers", "a tunnel"],
)
def test_what_is_no_ordinary_request_is_refused(server, sent):
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        connection.sendall(sent)
        assert b" 400 " in connection.recv(100)


def test_requests_that_are_sent_together_before_a_half_close_are_all_answered(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        connection.sendall(b"GET /?0.1 HTTP/1.1\r\nHost: localhost\r\n\r\n" * 3)
        connection.shutdown(socket.SHUT_WR)
        assert connection.makefile("rb").read().count(b"HTTP/1.1 200 ") == 3
