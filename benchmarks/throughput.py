"""``POST /check`` under ``serve``, beside Cerbos. wrk drives both, and verifies every answer."""

import json
import shutil
import statistics
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import cerbos, workloads
from benchmarks.harness import duration, in_turns, skip, slow_rounds, table, verify
from benchmarks.service import prepared
from benchmarks.views import scratch_postgres
from tests.support import servers

_CALLERS = 16
_ROUNDS = 5
_USERS = 10_000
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


def _by_resource(workload: workloads.Workload) -> cerbos.Rules:
    """One policy for each resource, with one rule for each action."""
    roles_of: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for role, keys in workload.keys_of.items():
        for action, resource in (key.split(":") for key in keys):
            roles_of[resource][action].append(role)
    return {
        resource: [{"actions": [a], "effect": "EFFECT_ALLOW", "roles": r} for a, r in own.items()]
        for resource, own in roles_of.items()
    }


def _one_resource() -> workloads.Workload:
    """The same users with three roles and one resource, which is the least that Cerbos can load."""
    keys_of = {f"role{n}": [f"act{a}:doc" for a in range(n + 1)] for n in range(3)}
    roles_of = {f"user{n}": [f"role{n % 3}"] for n in range(_USERS)}
    document = {
        "permissions": [f"act{a}:doc" for a in range(4)],
        "roles": [{"name": role} for role in keys_of],
        "rules": [{"to": f"role:{role}", "allow": keys} for role, keys in keys_of.items()],
        "assignments": [{"to": f"user:{u}", "role": own[0]} for u, own in roles_of.items()],
    }
    checks = [(f"user{n}", f"act{a}:doc", not a) for n in range(0, _USERS, 10) for a in (0, 3)]
    return workloads.Workload("one resource", document, checks, roles_of, keys_of)


@contextmanager
def _cerbos(executable: str, folder: Path, workload: workloads.Workload) -> Iterator[_Target]:
    """It keeps no users, so each request brings the caller's roles. It asks for no token."""

    def body(request_id: str, user: str, key: str) -> dict[str, Any]:
        action, resource = key.split(":")
        return {
            "requestId": request_id,
            "principal": {"id": user, "roles": workload.roles_of[user]},
            "resources": [{"actions": [action], "resource": {"kind": resource, "id": "1"}}],
        }

    checks = _write_checks(folder / "cerbos.checks", workload, body)
    with cerbos.serving(executable, folder, _by_resource(workload)) as address:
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
    for title, workload in (
        ("one resource", _one_resource()),
        ("a role for every ten users", workloads.plain(_USERS)),
    ):
        own = Path(tempfile.mkdtemp(dir=folder))
        _compare(title, workload, own, executable, seconds, postgres_url)


def _compare(
    title: str,
    workload: workloads.Workload,
    folder: Path,
    executable: str,
    seconds: int,
    postgres_url: str | None,
) -> None:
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
        f"`POST /check` with {_CALLERS} callers: {title}",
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
