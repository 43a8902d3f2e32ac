"""The JSON check under gunicorn, beside a bare Flask route."""

import itertools
import json
import socket
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from flask import Flask, request

from benchmarks import workloads
from benchmarks.harness import apply, in_turns, our_app, table, verify
from tests.support import servers

_CALLERS = 4
_REQUESTS = 2000
_BATCHES = 40


def bare() -> Flask:
    app = Flask("bare")

    @app.post("/api/v1/check")
    def check() -> dict[str, Any]:
        return {"allowed": "user" in request.get_json(), "reason": "granted"}

    return app


def _load(
    address: str, token: str, route: str, bodies: Sequence[Any], check: Callable[[list[Any]], None]
) -> Callable[[], float]:
    """Raw sockets, so that the server is what limits the rate. A run gives requests a second."""
    port = int(address.rpartition(":")[2])
    head = (
        f"POST /api/v1/{route} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n"
        f"Authorization: Bearer {token}\r\nContent-Type: application/json\r\n"
    )
    texts = [json.dumps(body) for body in bodies]
    messages = [f"{head}Content-Length: {len(text)}\r\n\r\n{text}".encode() for text in texts]

    def send(message: bytes) -> bytes:
        with socket.create_connection(("127.0.0.1", port), timeout=60) as connection:
            connection.sendall(message)
            return b"".join(iter(lambda: connection.recv(1 << 20), b""))

    def run() -> float:
        share = len(messages) // _CALLERS
        parts = [messages[n * share : (n + 1) * share] for n in range(_CALLERS)]
        with ThreadPoolExecutor(_CALLERS) as pool:
            start = time.perf_counter()
            replies = list(itertools.chain(*pool.map(lambda part: list(map(send, part)), parts)))
            elapsed = time.perf_counter() - start
        check([json.loads(reply.partition(b"\r\n\r\n")[2]) for reply in replies])
        return len(messages) / elapsed

    return run


def prepared(
    folder: Path, name: str, workload: workloads.Workload, url: str | None = None
) -> tuple[str, str]:
    """The URL of a database that holds the workload, and a token that may check."""
    app = our_app(folder, name, workload.document, url)
    apply(app, {"rules": [{"to": "user:service", "allow": "check:rbac"}]})
    token = app.test_cli_runner().invoke(args=["rbac", "token", "create", "service"]).stdout.strip()
    return str(app.config["SQLALCHEMY_DATABASE_URI"]), token


def run(folder: Path) -> None:
    workload = workloads.plain(10_000)
    url, token = prepared(folder, "service", workload)
    bodies = [{"user": user, "permission": key} for user, key, _ in workload.checks[:_REQUESTS]]
    answers = [answer for _user, _key, answer in workload.checks[:_REQUESTS]]

    def allowed(replies: list[Any]) -> list[bool]:
        return [reply["allowed"] for reply in replies]

    def check_batches(replies: list[Any]) -> None:
        verify("/checks", [allowed(r["results"]) for r in replies], [answers[:1000]] * _BATCHES)

    with (
        servers.gunicorn(url, folder) as ours,
        servers.gunicorn(url, folder, app="benchmarks.service:bare()") as theirs,
    ):
        runs = {
            "bare": _load(
                theirs, token, "check", bodies, lambda r: verify("Flask", all(allowed(r)), True)
            ),
            "single": _load(
                ours, token, "check", bodies, lambda r: verify("/check", allowed(r), answers)
            ),
            "batch": _load(
                ours, token, "checks", [{"checks": bodies[:1000]}] * _BATCHES, check_batches
            ),
        }
        base, single, batch = in_turns(runs).values()
    table(
        "The JSON check, on one gunicorn worker",
        ["route", "checks a second", "ratio"],
        [
            ["a bare Flask JSON route", f"{base:,.0f}", ""],
            ["`POST /check`", f"{single:,.0f}", f"{single / base:.0%} of bare"],
            [
                "`POST /checks` with 1,000",
                f"{batch * 1000:,.0f}",
                f"{batch * 1000 / single:.0f}× single",
            ],
        ],
    )
