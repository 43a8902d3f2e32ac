"""Time and memory of import-people: python -m benchmarks.people_import

Each import is a process of its own on a new SQLite file. It exits 1 if a person costs more than
twice as much in the largest file as in the smallest.
"""

import argparse
import csv
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from flask import Flask
from flask_sqlalchemy import SQLAlchemy

from benchmarks.harness import peak_mebibytes
from rbac_admin import RBAC

ROLES = [f"role-{number}" for number in range(50)]
POLICY = {
    "version": 1,
    "permissions": [f"read:{role}" for role in ROLES],
    "roles": [{"name": role} for role in ROLES],
    "rules": [{"to": f"role:{role}", "allow": f"read:{role}"} for role in ROLES],
}
MAX_GROWTH = 2
FULL_SIZE = 100_000


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    # How far the import raised the process's peak.
    mebibytes: float


def rows(people: int) -> Iterator[list[str]]:
    """Everyone has two roles and a team of about fifty; a tenth have an expiry."""
    yield ["id", "name", "email", "departments", "roles", "enabled", "roles_expire"]
    for n in range(people):
        team = n % (people // 50 + 1)
        yield [
            f"{n:06}",
            f"员工 {n}",
            f"person{n}@example.com",
            f"Company/Division {team % 20}/Team {team}",
            f"{ROLES[n % 47]}|{ROLES[47 + n % 3]}",
            "yes",
            "" if n % 10 else "2999-03-31",
        ]


def write(path: Path, people: int) -> None:
    if path.suffix == ".xlsx":
        from openpyxl import Workbook

        book = Workbook()
        for row in rows(people):
            book.worksheets[0].append(row)
        book.save(path)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows(people))


def measure(path: Path, people: int) -> list[float]:
    """The parts of a ``Cost``."""
    app = Flask(__name__)
    app.config["SQLALCHEMY_DATABASE_URI"] = f"sqlite:///{path.with_suffix('.db')}"
    SQLAlchemy(app)
    rbac = RBAC(app)
    with app.app_context(), rbac.change() as change:
        change.apply(POLICY)
    before = time.perf_counter(), time.process_time(), peak_mebibytes()
    result = app.test_cli_runner().invoke(args=["rbac", "import-people", str(path)])
    after = time.perf_counter(), time.process_time(), peak_mebibytes()
    if f"Users: {people:,} added" not in result.stdout:
        raise RuntimeError(f"The import failed: {result.output[-500:]}")
    return [end - start for start, end in zip(before, after, strict=True)]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 30_000, FULL_SIZE])
    parser.add_argument("--format", choices=["csv", "xlsx"], default="csv")
    arguments = parser.parse_args(argv)
    print("| people | seconds | CPU seconds | MiB | CPU µs a person | KiB a person |")
    print("| ---: | ---: | ---: | ---: | ---: | ---: |")
    each = []
    # A new process for each step, so that no peak of memory hides the next.
    processes = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with TemporaryDirectory() as folder, processes:
        for people in sorted(arguments.sizes):
            path = Path(folder, f"{people}.{arguments.format}")
            processes.submit(write, path, people).result()
            cost = Cost(*processes.submit(measure, path, people).result())
            per_person = cost.cpu_seconds / people * 1e6, cost.mebibytes / people * 1024
            print(
                f"| {people:,} | {cost.seconds:.1f} | {cost.cpu_seconds:.1f} "
                f"| {cost.mebibytes:.0f} | {per_person[0]:.0f} | {per_person[1]:.1f} |",
                flush=True,
            )
            each.append(per_person)
    pairs = zip(each[0], each[-1], strict=True)
    return int(any(large > MAX_GROWTH * small for small, large in pairs))


def run() -> None:
    print("\n### Importing people\n")
    main(["--sizes", str(FULL_SIZE)])


if __name__ == "__main__":
    sys.exit(main())
