"""What recording use adds to a guarded request, and how long the clean-up's searches take."""

import random
import time
from collections.abc import Callable
from datetime import timedelta
from itertools import accumulate
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks import views
from benchmarks.harness import duration, in_turns, our_app, table, verify
from rbac_admin.features.cleanup.feature import Cleanup

USERS, OVERRIDES = 3500, 185_000
_KEYS, _JOBS = 3000, 120
# How many of a job's keys someone lacks, and how many of all overrides belong to no job.
_MISSING, _STRAY = 0.01, 0.05


def made_up_overrides() -> tuple[dict[str, set[str]], list[set[str]]]:
    """Each user's keys, and the jobs behind them: one to three each, some far more common."""
    rng = random.Random(19)
    keys = [f"use:thing{number}" for number in range(_KEYS)]
    jobs = [set(rng.sample(keys, rng.randint(10, 44))) for _job in range(_JOBS)]
    weights = list(accumulate(1 / (rank + 5) for rank in range(_JOBS)))
    held: dict[str, set[str]] = {f"user{number}": set() for number in range(USERS)}
    users, total = list(held), 0
    for user in users * 3:
        if total < OVERRIDES * (1 - _STRAY) and (not held[user] or rng.random() < 0.7):
            job = sorted(rng.choices(jobs, cum_weights=weights)[0] - held[user])
            kept = [key for key in job if rng.random() >= _MISSING]
            held[user].update(kept)
            total += len(kept)
    while total < OVERRIDES:
        own, key = held[rng.choice(users)], rng.choice(keys)
        total += key not in own
        own.add(key)
    return held, jobs


def _recording(folder: Path) -> None:
    rows = []
    for name, loads_user in (("SQLite", True), ("SQLite, user loader with no query", False)):
        runs = {}
        for switch in ("off", "on"):
            url = f"sqlite:///{folder / f'recording-{switch}.db'}"
            app = views.host(url, guarded=True, loads_user=loads_user, RBAC_RECORD_USE=switch)
            runs[switch] = views.requests(app, time.process_time)
        off, on = in_turns(runs, 31).values()
        rows.append([name, duration(off), duration(on), f"{on / off - 1:+.1%}"])
    table("Recording use, in a guarded request's CPU time", ["database", "off", "on", "adds"], rows)


def _timed(work: Callable[[], Any]) -> tuple[Any, list[str]]:
    start = time.perf_counter(), time.process_time()
    found = work()
    wall, cpu = time.perf_counter() - start[0], time.process_time() - start[1]
    return found, [duration(wall), duration(cpu)]


def _searches(folder: Path) -> None:
    held, jobs = made_up_overrides()
    document = {
        "permissions": sorted(set[str]().union(*held.values())),
        "rules": [{"to": f"user:{user}", "allow": sorted(keys)} for user, keys in held.items()],
    }
    app = our_app(folder, "overrides", document)
    rbac, rows = app.extensions["rbac"], []
    every = {(user, key) for user, keys in held.items() for key in keys}
    with app.app_context():
        for people, permissions in ((3, 2), (1, 1)):
            minimums = {"min_people": people, "min_permissions": permissions}
            found, times = _timed(lambda minimums=minimums: rbac.suggest_roles(**minimums))
            covered = {(u, key) for one in found for u in one.users for key in one.permissions}
            verify("the suggestions", covered <= every if people > 1 else covered == every, True)
            first = [set(one.permissions) for one in found[: 2 * _JOBS]]
            met = sum(any(len(job & s) >= 0.8 * len(job | s) for s in first) for job in jobs)
            outcome = (
                f"{len(found):,} roles for {len(covered) / len(every):.1%} of the overrides; "
                f"{met} of {_JOBS} jobs are 80% like one of the first {2 * _JOBS}"
            )
            rows.append([f"`suggest_roles`, minimums {people} and {permissions}", *times, outcome])
        used = set(random.Random(19).sample(sorted(every), len(every) // 2))
        later = time.time() + timedelta(days=91).total_seconds()
        with patch("time.time", lambda: later), app.test_request_context():
            for user, key in sorted(used):
                rbac.ensure(user, key)
            Cleanup.of(app.extensions["rbac_admin.installation"]).use.flush()
            found, times = _timed(rbac.unused)
        verify("unused", {(one.holder[5:], one.pattern) for one in found}, every - used)
        rows.append(["`unused`, with half of them used", *times, f"{len(found):,} grants"])
    title = f"Clean-up: {USERS:,} users with {OVERRIDES:,} overrides"
    table(title, ["search", "time", "CPU time", "finds"], rows)


def run(folder: Path) -> None:
    _recording(folder)
    _searches(folder)
