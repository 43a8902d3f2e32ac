"""Building apps, timing them in turns, and printing the results as Markdown."""

import gc
import os
import resource
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from flask import Flask

from rbac_admin import create_app

ROUNDS = 7
# Set by --quick.
quick = False
skipped: list[str] = []


def skip(what: str, why: str) -> None:
    """Said at once, and again when the run ends."""
    skipped.append(f"Skipped {what}: {why}.")
    print(f"\n{skipped[-1]}", flush=True)


def slow_rounds(usual: int) -> int:
    """For rounds that take seconds each. Three are the fewest whose median survives a bad one."""
    return 3 if quick else usual


def our_app(
    folder: Path, name: str, document: Mapping[str, Any] | None = None, url: str | None = None
) -> Flask:
    """A standalone app. With no URL, apps of one name share a SQLite file, as workers would."""
    app = create_app(
        {
            "RBAC_DATA_DIR": folder,
            "RBAC_DATABASE_URL": url or f"sqlite:///{folder / name}.db",
            "WTF_CSRF_ENABLED": False,
        }
    )
    if document:
        apply(app, document)
    return app


def built_once(folder: Path, name: str, document: Mapping[str, Any]) -> Flask:
    """``our_app`` on a large database that an earlier part may have filled already."""
    return our_app(folder, name, None if (folder / f"{name}.db").exists() else document)


def apply(app: Flask, document: Mapping[str, Any]) -> None:
    with app.app_context(), app.extensions["rbac"].change() as change:
        change.apply({"version": 1, **document})


def verify(what: str, got: object, expected: object) -> None:
    if got != expected:
        raise SystemExit(f"Wrong answer from {what}: {str(got)[:200]}")


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_mebibytes() -> float:
    """This process's peak memory. On Linux, ``getrusage`` would start from the parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # macOS counts bytes.


def stolen_seconds() -> float:
    """How long each core of a Linux virtual machine has been kept waiting by its host."""
    times = Path("/proc/stat")
    if not times.exists():
        return 0
    return int(times.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") / (os.cpu_count() or 1)


def in_turns(runs: Mapping[str, Callable[[], float]], rounds: int = ROUNDS) -> dict[str, float]:
    """Each run's median. They alternate, so that a busy moment slows all of them alike."""
    # The peers' data lives in this process too, and nobody should pay for scanning it.
    gc.collect()
    gc.freeze()
    results: dict[str, list[float]] = {name: [] for name in runs}
    for _round in range(rounds + 1):
        for name, run in runs.items():
            results[name].append(run())
    gc.unfreeze()
    return {name: statistics.median(values[1:]) for name, values in results.items()}


def duration(value: float | None) -> str:
    if value is None:
        return "–"
    unit, scale = ("s", 1) if value >= 1 else ("ms", 1e3) if value >= 1e-3 else ("µs", 1e6)
    shown = value * scale
    return f"{shown:.{2 if shown < 10 else 0}f} {unit}"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
