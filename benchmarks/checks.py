"""One check: remembered, a user's first, and those after a change to another user or a role."""

import itertools
import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from flask import Flask

from benchmarks import peers, workloads
from benchmarks.harness import ROUNDS, apply, built_once, duration, in_turns, our_app, table, verify
from benchmarks.peers import Ask
from benchmarks.workloads import Check, Workload

_FIRSTS_PER_ROUND = workloads.SAMPLED_USERS // (3 * (ROUNDS + 1))
# A key that no workload grants.
_SPARE = "check:rbac"


def _warm(
    name: str, app: Flask, ask: Ask, checks: Sequence[Check], repeat: int
) -> Callable[[], float]:
    questions = [(user, key) for user, key, _answer in checks] * repeat
    expected = [answer for _user, _key, answer in checks] * repeat

    def run() -> float:
        with app.test_request_context():
            ask(*questions[0])
            start = time.perf_counter()
            answers = [ask(user, key) for user, key in questions]
            elapsed = time.perf_counter() - start
        verify(name, answers, expected)
        return elapsed / len(questions)

    return run


def _first(
    name: str,
    app: Flask,
    ask: Ask,
    checks: Sequence[Check],
    before: Callable[[], None] | None = None,
) -> Callable[[], float]:
    """Each check has a request of its own, and each of ``checks`` is asked once."""
    remaining = iter(checks)

    def run() -> float:
        times = []
        for user, key, expected in itertools.islice(remaining, _FIRSTS_PER_ROUND):
            if before:
                before()
            with app.test_request_context():
                start = time.perf_counter()
                answer = ask(user, key)
                times.append(time.perf_counter() - start)
            verify(name, answer, expected)
        return statistics.median(times)

    return run


def _after_a_role_change(app: Flask, writer: Flask, workload: Workload) -> dict[str, float]:
    """The worker's next check, which catches up, and then one for each other loaded user."""
    can = app.extensions["rbac"].can
    checks = list({check[0]: check for check in workload.checks}.values())
    expected = [answer for _user, _key, answer in checks]
    holder = checks[0][0]
    catching_up, others = [], []
    for number in range(ROUNDS + 1):
        effect = "allow" if number % 2 == 0 else "deny"
        apply(writer, {"rules": [{"to": f"role:{workload.roles_of[holder][0]}", effect: _SPARE}]})
        with app.test_request_context():
            start = time.perf_counter()
            changed = can(holder, _SPARE)
            caught_up = time.perf_counter()
            answers = [can(user, key) for user, key, _answer in checks]
            others.append((time.perf_counter() - caught_up) / len(checks))
        catching_up.append(caught_up - start)
        verify("us", (changed, answers), (effect == "allow", expected))
    with writer.app_context(), writer.extensions["rbac"].change() as change:
        change.revoke(f"role:{workload.roles_of[holder][0]}", _SPARE)
    return {
        "role change": statistics.median(catching_up[1:]),
        "after role change": statistics.median(others[1:]),
    }


def measure(folder: Path, workload: Workload, deep: Workload | None) -> dict[str, float]:
    name, checks = workload.name, workload.checks
    writer, app = built_once(folder, name, workload.document), our_app(folder, name)
    can = app.extensions["rbac"].can
    with app.app_context():
        can(None, "read:rbac")
    security_app, security = peers.flask_security(workload, folder)
    one_each = list({check[0]: check for check in checks}.values())
    role = next(iter(workload.keys_of))

    def changing_another_user(changed: Flask) -> Callable[[], None]:
        given, switch = {"to": "user:another", "role": role}, itertools.cycle([True, False])
        return lambda: apply(changed, {"assignments": [{**given, "active": next(switch)}]})

    change_another_user = changing_another_user(writer)
    # Making a change empties the processor's caches, which slows whatever runs next. So the
    # ordinary first check is also timed after the same change to a database that it does not use.
    elsewhere = our_app(folder, "elsewhere", {"roles": [{"name": role}]})

    results = in_turns(
        {
            "first": _first("us", app, can, one_each[::3]),
            "security": _first("Flask-Security", security_app, security, one_each),
            # The users whom "first" has just brought into the cache, and then others.
            "after change": _first("us", app, can, one_each[::3], change_another_user),
            "both": _first("us", app, can, one_each[1::3], change_another_user),
            "cold": _first("us", app, can, one_each[2::3], changing_another_user(elsewhere)),
        }
    )
    runs = {
        "warm": _warm("us", app, can, checks, 10),
        "floor": _warm("the floor", app, peers.floor(workload), checks, 10),
        "cedar": _warm("Cedar", app, peers.cedar(workload), checks, 1),
        "casbin": _warm("Casbin", app, peers.casbin(workload, folder), checks[:500], 1),
    }
    if deep:
        deep_app = our_app(folder, deep.name, deep.document)
        runs["deep"] = _warm("us", deep_app, deep_app.extensions["rbac"].can, deep.checks, 10)
    return results | in_turns(runs) | _after_a_role_change(app, writer, workload)


def run(folder: Path, sizes: Sequence[int], google_cloud: Workload | None) -> None:
    results = {}
    for size in sizes:
        workload = workloads.plain(size)
        results[workload.name] = measure(folder, workload, workloads.deep(size))
    if google_cloud:
        results[google_cloud.name] = measure(folder, google_cloud, None)

    def beside(r: dict[str, float], name: str, base: str, digits: int = 0) -> str:
        return f"{duration(r[name])} ({r[name] / r[base]:.{digits}f}×)" if name in r else "–"

    def both_ratios(r: dict[str, float], name: str) -> str:
        first, control = r[name] / r["first"], r[name] / r["cold"]
        return f"{duration(r[name])} ({first:.2f}×; {control:.2f}× the control)"

    table(
        "A remembered check, inside a request",
        ["policy", "`rbac.can`", "deep, denies, expiry", "Cedar", "FastEnforcer", "floor"],
        [
            [
                name,
                duration(r["warm"]),
                beside(r, "deep", "warm", 2),
                beside(r, "cedar", "warm"),
                beside(r, "casbin", "warm"),
                duration(r["floor"]),
            ]
            for name, r in results.items()
        ],
    )
    table(
        "A user's first check",
        [
            "policy",
            "`rbac.can`",
            "Flask-Security",
            "control: new user, after a change elsewhere",
            "known user, after another's change",
            "new user, after another's change",
        ],
        [
            [
                name,
                duration(r["first"]),
                beside(r, "security", "first", 1),
                beside(r, "cold", "first", 2),
                both_ratios(r, "after change"),
                both_ratios(r, "both"),
            ]
            for name, r in results.items()
        ],
    )
    table(
        "After another worker has changed a role",
        ["policy", "the next check", "each loaded user's next check", "a user's first check"],
        [
            [name, *(duration(r[part]) for part in ("role change", "after role change", "first"))]
            for name, r in results.items()
        ],
    )
