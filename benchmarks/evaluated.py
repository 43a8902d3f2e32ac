"""Checks that were never asked before, of loaded users: a new key, a new object, and a domain."""

import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from flask import Flask

from benchmarks import peers, workloads
from benchmarks.harness import ROUNDS, duration, in_turns, our_app, table, verify
from benchmarks.workloads import NewCheck, NewChecks, Workload

Prepare = Callable[[NewCheck], Any]


def _timed(
    name: str,
    app: Flask,
    rounds: Iterator[Sequence[NewCheck]],
    prepare: Prepare,
    ask_all: Callable[[list[Any]], list[bool]],
) -> Callable[[], float]:
    """Each run takes the next round. Its arguments are built before the clock starts."""

    def run() -> float:
        checks = next(rounds)
        questions = [prepare(check) for check in checks]
        with app.test_request_context():
            app.extensions["rbac"].can(None, "read:rbac")
            start = time.perf_counter()
            answers = ask_all(questions)
            elapsed = time.perf_counter() - start
        verify(name, answers, [check.allowed for check in checks])
        return elapsed / len(checks)

    return run


def measure(app: Flask, case: NewChecks, cedar: peers.Cedar) -> dict[str, float]:
    can = app.extensions["rbac"].can
    with app.test_request_context():
        for check in case.rounds[0]:
            verify("us", can(check.user, "read:rbac"), False)

    def arguments(check: NewCheck) -> tuple[Any, ...]:
        return check.user, check.key, check.domain, check.obj and dict(check.obj)

    def ask_us(questions: list[tuple[Any, ...]]) -> list[bool]:
        return [can(user, key, domain=domain, obj=obj) for user, key, domain, obj in questions]

    ours = _timed("us", app, iter(case.rounds), arguments, ask_us)
    theirs = _timed("Cedar", app, iter(case.rounds), cedar.request, cedar.ask_all)
    times: list[float] = []

    def ours_noted() -> float:
        times.append(ours())
        return times[-1]

    return in_turns({"us": ours_noted, "cedar": theirs}) | {"first round": times[0]}


def run(folder: Path, users: int, google_cloud: Workload | None) -> None:
    results = {}
    for name, make, cedar in [
        ("A key not asked before", workloads.new_keys, peers.cedar_by_action),
        ("A new object, owner scope", workloads.new_objects, peers.cedar_with_owners),
        ("In a domain, three limited roles a user", workloads.in_domains, peers.cedar_by_action),
    ]:
        case = make(users, ROUNDS + 1)
        app = our_app(folder, f"{make.__name__}-{users}", case.document)
        results[name] = measure(app, case, cedar(case))
    if google_cloud:
        case = workloads.new_keys_of(google_cloud, ROUNDS + 1)
        app = our_app(folder, google_cloud.name, google_cloud.document)
        cedar_side = peers.cedar_in_one_policy(google_cloud)
        results["A key not asked before, Google Cloud"] = measure(app, case, cedar_side)
    table(
        f"An evaluated check, inside a request, with {users:,} users",
        ["check", "`rbac.can`", "Cedar", "ratio", "`rbac.can`, first round"],
        [
            [
                name,
                duration(r["us"]),
                duration(r["cedar"]),
                f"{r['cedar'] / r['us']:.1f}×",
                duration(r["first round"]),
            ]
            for name, r in results.items()
        ],
    )
