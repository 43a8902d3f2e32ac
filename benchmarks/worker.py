"""A worker's start and its memory with the cache full, each in a new process."""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks import workloads
from benchmarks.harness import (
    apply,
    built_once,
    duration,
    our_app,
    peak_mebibytes,
    slow_rounds,
    table,
    verify,
)
from benchmarks.workloads import Workload
from rbac_admin.store.rows import batches
from rbac_admin.support.settings import Settings

_ROLES = 10_000


def _as_worker(folder: Path, name: str, fill: bool) -> None:
    began = time.perf_counter()
    app = our_app(folder, name)
    with app.test_request_context():
        rbac = app.extensions["rbac"]
        rbac.can("user0", "read:rbac")
        start = time.perf_counter() - began
        keys = ["read:data0", "get:storage.objects", "read:rbac"]
        keys += [f"{action}:rbac" for action in ("create", "update", "delete", "check")]
        # Half as many again as the cache holds, so that it has had to evict.
        for number in range(Settings().cached_users * 3 // 2 if fill else 0):
            answers = [rbac.can(f"user{number}", key) for key in keys]
            verify("the worker", answers[2:], [False] * 5)
    print(json.dumps([start, peak_mebibytes()]))


def _measure(folder: Path, name: str) -> tuple[float, float]:
    def worker(*fill: str) -> list[float]:
        command = [sys.executable, "-m", "benchmarks.worker", str(folder), name, *fill]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

    return statistics.median(worker()[0] for _ in range(slow_rounds(5))), worker("fill")[1]


def run(folder: Path, google_cloud: Workload | None) -> None:
    app = our_app(folder, "workers", workloads.plain(100_000).document)
    results = {"100,000 users, 10,000 roles": _measure(folder, "workers")}
    for numbers in batches(range(100_000, 1_000_000), 100_000):
        held = {f"user{number}": [f"role{number // 10 % _ROLES}"] for number in numbers}
        apply(app, {"assignments": workloads.assignments(held)})
    results["1,000,000 users, the same roles"] = _measure(folder, "workers")
    if google_cloud:
        built_once(folder, google_cloud.name, google_cloud.document)
        results[google_cloud.name] = _measure(folder, google_cloud.name)
    table(
        "A worker",
        ["policy", "from `create_app` to the first answer", "peak memory, cache full"],
        [[name, duration(start), f"{peak:.0f} MiB"] for name, (start, peak) in results.items()],
    )


if __name__ == "__main__":
    _as_worker(Path(sys.argv[1]), sys.argv[2], fill=len(sys.argv) > 3)
