"""``POST /check`` under ``serve``, beside Cerbos. wrk drives both, and verifies every answer."""

import json
import os
import shutil
import socket
import statistics
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.request import ProxyHandler, build_opener

from benchmarks import cerbos, workloads
from benchmarks.harness import duration, in_turns, skip, slow_rounds, table, verify
from benchmarks.service import prepared
from benchmarks.views import scratch_postgres
from tests.support import servers

_CALLERS = 16
_ROUNDS = 5
_SCRIPT = Path(__file__).with_name("check.lua")


class _Target(NamedTuple):
    url: str
    checks: Path
    # What a reply has if it allows, and if it denies.
    words: tuple[str, str]
    headers: tuple[str, ...] = ()


def _write_checks(
    file: Path, workload: workloads.Workload, body: Callable[[str, str, str], Any]
) -> Path:
    with file.open("w") as lines:
        for user, key, allowed in workload.checks:
            request_id = "must-allow" if allowed else "must-deny"
            print(request_id, json.dumps(body(request_id, user, key)), file=lines)
    return file


def _drive(target: _Target, seconds: int, latencies: list[float]) -> float:
    """Checks a second. The 99th percentile is added to ``latencies``."""
    headers = [f"-H{each}" for each in ("Content-Type: application/json", *target.headers)]
    load = ["-t1", f"-c{_CALLERS}", f"-d{seconds}s", "--timeout", "30s", "-s", str(_SCRIPT)]
    command = ["wrk", *load, *headers, target.url, "--", str(target.checks), *target.words]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    right, wrong, microseconds, slow = map(float, output.rpartition("result")[2].split())
    verify(target.url, f"{wrong:.0f} wrong or lost", "0 wrong or lost")
    latencies.append(slow / 1e6)
    return right / microseconds * 1e6


def _write_policies(folder: Path, workload: workloads.Workload) -> None:
    """One policy for each resource, with one rule for each action."""
    roles_of: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for role, keys in workload.keys_of.items():
        for action, resource in (key.split(":") for key in keys):
            roles_of[resource][action].append(role)
    folder.mkdir()
    for resource, actions in roles_of.items():
        rules = [{"actions": [a], "effect": "EFFECT_ALLOW", "roles": r} for a, r in actions.items()]
        policy = {"version": "default", "resource": resource, "rules": rules}
        document = {"apiVersion": "api.cerbos.dev/v1", "resourcePolicy": policy}
        (folder / f"{resource}.json").write_text(json.dumps(document))


def _free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


@contextmanager
def _cerbos(executable: str, folder: Path, workload: workloads.Workload) -> Iterator[_Target]:
    """It keeps no users, so each request brings the caller's roles. It asks for no token."""
    _write_policies(folder / "policies", workload)
    address = _free_address()
    config = {
        "server": {"httpListenAddr": address, "grpcListenAddr": f"unix:{folder}/cerbos.sock"},
        "storage": {"driver": "disk", "disk": {"directory": str(folder / "policies")}},
        "telemetry": {"disabled": True},
    }
    (folder / "cerbos.yaml").write_text(json.dumps(config))

    def body(request_id: str, user: str, key: str) -> dict[str, Any]:
        action, resource = key.split(":")
        return {
            "requestId": request_id,
            "principal": {"id": user, "roles": workload.roles_of[user]},
            "resources": [{"actions": [action], "resource": {"kind": resource, "id": "1"}}],
        }

    checks = _write_checks(folder / "cerbos.checks", workload, body)
    command = [executable, "server", f"--config={folder}/cerbos.yaml", "--log-level=error"]
    with servers.running(command, env={**os.environ, "CERBOS_NO_TELEMETRY": "1"}) as process:
        for _attempt in range(600):
            with suppress(OSError):
                build_opener(ProxyHandler({})).open(f"http://{address}/_cerbos/health").close()
                break
            if process.poll() is not None:
                raise SystemExit("Cerbos did not start.")
            time.sleep(0.1)
        yield _Target(f"http://{address}/api/check/resources", checks, ("_ALLOW", "_DENY"))


def run(folder: Path, given_cerbos: str | None, seconds: int, postgres_url: str | None) -> None:
    if not shutil.which("wrk"):
        skip("throughput", "there is no wrk on PATH")
        return
    try:
        executable = cerbos.executable(given_cerbos)
    except cerbos.Missing as reason:
        skip("throughput", str(reason))
        return
    workload = workloads.plain(10_000)
    url, token = prepared(folder, "throughput", workload)
    checks = _write_checks(
        folder / "our.checks", workload, lambda _id, user, key: {"user": user, "permission": key}
    )
    with ExitStack() as stack:
        targets = {"Cerbos": stack.enter_context(_cerbos(executable, folder, workload))}
        ours = {
            "`serve`": (servers.uvicorn(url, folder), token),
            "`serve` without the extra (waitress)": (servers.waitress(url, folder), token),
        }
        if postgres_url:
            scratch = stack.enter_context(scratch_postgres(postgres_url))
            url, token = prepared(folder, "throughput", workload, scratch)
            ours["`serve` on PostgreSQL"] = servers.uvicorn(url, folder), token
        for name, (server, token) in ours.items():
            targets[name] = _Target(
                f"{stack.enter_context(server)}/api/v1/check",
                checks,
                ('"allowed":true', '"allowed":false'),
                (f"Authorization: Bearer {token}",),
            )
        slow: dict[str, list[float]] = {name: [] for name in targets}
        rates = in_turns(
            {name: lambda n=name: _drive(targets[n], seconds, slow[n]) for name in targets},
            slow_rounds(_ROUNDS),
        )
    table(
        f"`POST /check` with {_CALLERS} callers",
        ["server", "checks a second", "× Cerbos", "99th percentile"],
        [
            [
                name,
                f"{rate:,.0f}",
                f"{rate / rates['Cerbos']:.2f}",
                duration(statistics.median(slow[name][1:])),
            ]
            for name, rate in rates.items()
        ],
    )
