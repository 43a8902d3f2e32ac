"""Runs the benchmarks and prints their tables. docs/performance.md explains them."""

import argparse
import os
import platform
import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    checks,
    cleanup,
    evaluated,
    large,
    service,
    start_up,
    tenants,
    throughput,
    views,
    worker,
    workloads,
)
from tests.support.hosts import SHARED_DATA

PARTS = (
    "evaluated",
    "checks",
    "views",
    "service",
    "throughput",
    "start-up",
    "large",
    "worker",
    "cleanup",
    "tenants",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--google-cloud",
        type=Path,
        default=SHARED_DATA / "gcp-iam.json.gz",
        help="Google Cloud's predefined roles as a gzipped JSON policy file",
    )
    parser.add_argument(
        "--postgres", default=os.environ.get("RBAC_TEST_POSTGRES_URL"), help="a server's URL"
    )
    parser.add_argument(
        "--users",
        type=int,
        nargs="+",
        default=(1000, 10_000, 100_000),
        help="the sizes for checks; evaluated takes the last, which must be 2,000 or more",
    )
    parser.add_argument("--cerbos", default=shutil.which("cerbos"), help="its executable")
    parser.add_argument("--seconds", type=int, default=3, help="the length of each run of wrk")
    options = parser.parse_args()
    peers = ", ".join(
        f"{name} {version(name)}" for name in ("cedarpy", "pycasbin", "flask-security")
    )
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores; {peers}")
    policy = google_cloud = None
    if options.google_cloud.is_file():
        policy = workloads.read_google_cloud(options.google_cloud)
        google_cloud = workloads.google_cloud(policy, 100_000)
    else:
        print(f"Skipping the Google Cloud set: there is no {options.google_cloud}.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts = {
            "evaluated": lambda: evaluated.run(folder, options.users[-1], google_cloud),
            "checks": lambda: checks.run(folder, options.users, google_cloud),
            "views": lambda: views.run(folder, options.postgres),
            "service": lambda: service.run(folder),
            "throughput": lambda: throughput.run(folder, options.cerbos, options.seconds),
            "start-up": start_up.run,
            "large": lambda: large.run(folder, policy, google_cloud),
            "cleanup": lambda: cleanup.run(folder),
            "tenants": lambda: tenants.run(folder, options.users[-1]),
            "worker": lambda: worker.run(folder, google_cloud),
        }
        for part in options.only:
            parts[part]()


main()
