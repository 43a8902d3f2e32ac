"""Runs the benchmarks and prints their tables. docs/performance.md explains them."""

import argparse
import os
import platform
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    checks,
    cleanup,
    client,
    denials,
    evaluated,
    harness,
    large,
    many_tenants,
    nesting,
    people_import,
    reviews,
    scim,
    separations,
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
    "client",
    "start-up",
    "large",
    "worker",
    "cleanup",
    "denials",
    "tenants",
    "many-tenants",
    "nesting",
    "separations",
    "reviews",
    "scim",
    "people-import",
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
    parser.add_argument("--cerbos", help="its executable; by default from PATH, or else from npm")
    parser.add_argument("--seconds", type=int, help="each run of wrk: 3, or 2 with --quick")
    parser.add_argument(
        "--quick", action="store_true", help="full sizes, but three rounds of whatever is slow"
    )
    options = parser.parse_args()
    harness.quick = options.quick
    seconds = options.seconds or (2 if options.quick else 3)
    peers = ", ".join(
        f"{name} {version(name)}" for name in ("cedarpy", "pycasbin", "flask-security")
    )
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores; {peers}")
    policy = google_cloud = None
    needs_google_cloud = {"evaluated", "checks", "large", "worker"}.intersection(options.only)
    if needs_google_cloud and options.google_cloud.is_file():
        policy = workloads.read_google_cloud(options.google_cloud)
        google_cloud = workloads.google_cloud(policy, 100_000)
    elif needs_google_cloud:
        harness.skip("the rows on the Google Cloud set", f"there is no {options.google_cloud}")
    needs_postgres = {"views", "throughput", "nesting", "many-tenants"}
    if needs_postgres.intersection(options.only) and not options.postgres:
        harness.skip("the requests on PostgreSQL", "there is no --postgres URL")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts = {
            "evaluated": lambda: evaluated.run(folder, options.users[-1], google_cloud),
            "checks": lambda: checks.run(folder, options.users, google_cloud),
            "views": lambda: views.run(folder, options.postgres),
            "service": lambda: service.run(folder),
            "throughput": lambda: throughput.run(folder, options.cerbos, seconds, options.postgres),
            "client": lambda: client.run(folder, options.cerbos),
            "many-tenants": lambda: many_tenants.run(folder, options.postgres),
            "start-up": start_up.run,
            "large": lambda: large.run(folder, policy, google_cloud),
            "cleanup": lambda: cleanup.run(folder),
            "denials": lambda: denials.run(folder),
            "tenants": lambda: tenants.run(folder, options.users[-1]),
            "nesting": lambda: nesting.run(folder, options.postgres),
            "worker": lambda: worker.run(folder, google_cloud),
            "separations": lambda: separations.run(folder),
            "reviews": lambda: reviews.run(folder, 100_000),
            "scim": lambda: scim.run(folder),
            "people-import": people_import.run,
        }
        for part in options.only:
            start, stolen = time.perf_counter(), harness.stolen_seconds()
            parts[part]()
            taken, stolen = time.perf_counter() - start, harness.stolen_seconds() - stolen
            print(
                f"\n({part} took {taken:.0f} s; other guests took {stolen / taken:.0%}.)",
                flush=True,
            )
    print("", *harness.skipped or ["Nothing was skipped."], sep="\n")


main()
