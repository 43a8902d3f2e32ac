"""Checks that were never asked before, of loaded users: a new key, a new object, and a domain."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from flask import Flask
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from benchmarks import peers, workloads
from benchmarks.harness import ROUNDS, built_once, duration, in_turns, our_app, table, verify
from benchmarks.workloads import NewCheck, NewChecks, Workload

Prepare = Callable[[NewCheck], Any]

_WORKERS = 5


class _Model(DeclarativeBase):
    pass


class _Order(_Model):
    __tablename__ = "orders"
    id: Mapped[int] = mapped_column(primary_key=True)
    owner: Mapped[str]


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
            start = time.process_time()
            answers = ask_all(questions)
            elapsed = time.process_time() - start
        verify(name, answers, [check.allowed for check in checks])
        return elapsed / len(checks)

    return run


def measure(
    folder: Path,
    database: str,
    case: NewChecks,
    cedar: peers.Cedar,
    form: Callable[..., Any] = dict,
) -> dict[str, float]:
    """The run with the median ratio. Each has a new worker, to which every check is new again."""
    runs = [_one_run(our_app(folder, database), case, cedar, form) for _ in range(_WORKERS)]
    ratios = [run["cedar"] / run["us"] for run in runs]
    return runs[ratios.index(statistics.median(ratios))] | {"low": min(ratios), "high": max(ratios)}


def _one_run(
    app: Flask, case: NewChecks, cedar: peers.Cedar, form: Callable[..., Any]
) -> dict[str, float]:
    can = app.extensions["rbac"].can
    with app.test_request_context():
        for check in case.rounds[0]:
            verify("us", can(check.user, "read:rbac"), False)

    def arguments(check: NewCheck) -> tuple[Any, ...]:
        return check.user, check.key, check.domain, check.obj and form(**check.obj)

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
    for make, peer, forms in [
        (workloads.new_keys, peers.cedar_by_action, {"A key not asked before": dict}),
        (
            workloads.new_objects,
            peers.cedar_with_owners,
            {"A new object, owner scope": dict, "The same, as a model instance": _Order},
        ),
        (
            workloads.in_domains,
            peers.cedar_by_action,
            {"In a domain, three limited roles a user": dict},
        ),
    ]:
        case, database = make(users, ROUNDS + 1), f"{make.__name__}-{users}"
        our_app(folder, database, case.document)
        cedar = peer(case)
        for name, form in forms.items():
            results[name] = measure(folder, database, case, cedar, form)
    if google_cloud:
        case = workloads.new_keys_of(google_cloud, ROUNDS + 1)
        built_once(folder, google_cloud.name, google_cloud.document)
        cedar_side = peers.cedar_in_one_policy(google_cloud)
        results["A key not asked before, Google Cloud"] = measure(
            folder, google_cloud.name, case, cedar_side
        )
    table(
        f"An evaluated check, inside a request, with {users:,} users",
        ["check", "`rbac.can`", "Cedar", "ratio", "`rbac.can`, first round"],
        [
            [
                name,
                duration(r["us"]),
                duration(r["cedar"]),
                f"{r['cedar'] / r['us']:.1f}× ({r['low']:.1f}–{r['high']:.1f})",
                duration(r["first round"]),
            ]
            for name, r in results.items()
        ],
    )
