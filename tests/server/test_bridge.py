"""Streamed replies and broken bodies, on a real Granian with one thread."""

import socket
import subprocess
import sys

import pytest
import requests

from tests.support import servers
from tests.support.hosts import ROOT

pytestmark = pytest.mark.slow

PROGRAM = """
import itertools, sys
from rbac_admin.server import bridge, granian_server

def failing():
    yield from (b"a", b"b", b"c")
    raise RuntimeError("The database went away.")

def app(environ, start_response):
    start_response("200 OK", [])
    piece = b"x" * 65536
    endless, long = itertools.repeat(piece), itertools.repeat(piece, 1000)
    return {"/endless": endless, "/long": long, "/failing": failing(), "/": [b"ok"]}[
        environ["PATH_INFO"]
    ]

bridge._STALL_SECONDS = float(sys.argv[2])
address = ("127.0.0.1", int(sys.argv[1]))
granian_server.serve(bridge.Bridge(app, 1, 1000, ()), address, 1, lambda: print(flush=True))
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
