"""What grows with the number of tenants, and with a million shares."""

import json
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path
from subprocess import check_output
from typing import Any

from flask import Flask

from benchmarks import harness
from benchmarks.harness import apply, duration, in_turns, our_app, seconds, table, verify
from benchmarks.views import scratch_postgres
from rbac_admin.features.accounts.local import add_account
from rbac_admin.installation import current

_FEW, _MANY = 100, 10_000
_SHARES, _HELD_BY_ONE = 1_000_000, 5000
_WRITERS, _WRITE_SECONDS = 8, 5
_KEYS = ["read:doc", "edit:doc", "delete:doc"]
_SHARED = {
    "resources": [{"name": "org"}, {"name": "doc", "within": ["org"]}],
    "permissions": _KEYS,
    "roles": [{"name": "org-admin"}, {"name": "viewer"}],
    "rules": [{"to": "role:org-admin", "allow": _KEYS}, {"to": "role:viewer", "allow": "read:doc"}],
    "owners": [{"to": "role:org-admin", "tenant": True}],
}


def _tenants(number: int) -> dict[str, Any]:
    """Each has an administrator, three roles, and a team of one member with ten shares."""
    found: dict[str, list[Any]] = {"users": [], "departments": [], "assignments": []}
    found |= {"roles": [], "rules": []}
    for n in range(number):
        org, team = f"org:{n}", f"org:{n}/team"
        found["departments"].append({"id": team, "domain": org})
        found["users"].append({"id": f"member{n}", "departments": [team]})
        found["assignments"].append({"to": f"user:admin{n}", "role": "org-admin", "domain": org})
        for r, key in enumerate(_KEYS):
            found["roles"].append({"name": f"{org}/role{r}", "domain": org})
            found["rules"].append({"to": f"role:{org}/role{r}", "allow": key})
        found["assignments"] += (
            {"to": f"department:{team}", "role": f"{org}/role0", "domain": f"doc:{n}-{d}"}
            for d in range(10)
        )
    return found


def _fill(app: Flask, tenants: int) -> None:
    """With an administrator who can sign in, whom the lock-out guard looks for at each change."""
    with app.app_context():
        add_account(current(), "root", password="only for this benchmark", superuser=True)
    apply(app, _tenants(tenants))


def _can(rbac: Any, user: str, doc: str, org: int) -> bool:
    return bool(rbac.can(user, "read:doc", domain=[f"doc:{doc}", f"org:{org}"]))


def _first_check(folder: Path, name: str) -> Callable[[], float]:
    def run() -> float:
        app = our_app(folder, name)
        with app.app_context():
            rbac = app.extensions["rbac"]
            return seconds(lambda: verify(name, _can(rbac, "member7", "7-3", 7), True))

    return run


def _change(app: Flask, other: Flask | None = None) -> Callable[[], float]:
    """A tenant's administrator adds a key to a role, or removes it. Or ``other``'s next check."""
    rbac = app.extensions["rbac"]

    def edit() -> None:
        has_it = rbac.role_can("org:7/role0", "edit:doc", domain="org:7")
        with rbac.change("admin7") as change:
            (change.revoke if has_it else change.allow)("role:org:7/role0", "edit:doc")

    def run() -> float:
        with app.app_context():
            taken = seconds(edit)
        if other is None:
            return taken
        with other.app_context():
            theirs = other.extensions["rbac"]
            return seconds(lambda: verify("a check", _can(theirs, "member8", "8-3", 8), True))

    return run


def _growth(folder: Path) -> None:
    apps = {n: our_app(folder, f"tenants-{n}", _SHARED) for n in (_FEW, _MANY)}
    for number, app in apps.items():
        _fill(app, number)
    others = {n: our_app(folder, f"tenants-{n}") for n in apps}
    rows = []
    for name, make in {
        "A worker's first check": lambda n: _first_check(folder, f"tenants-{n}"),
        "One tenant's change to a role": lambda n: _change(apps[n]),
        "Another worker's next check, in another tenant": lambda n: _change(apps[n], others[n]),
    }.items():
        few, many = in_turns({str(n): make(n) for n in apps}, 15).values()
        rows.append([name, duration(few), duration(many), f"{many / few:.2f}"])
    table("Tenants", ["measure", f"{_FEW:,}", f"{_MANY:,}", "ratio"], rows)


def _add_shares(app: Flask) -> None:
    """Up to a million in all. 90,000 more users get about ten each."""
    given = [
        {"to": holder, "role": "viewer", "domain": f"doc:{kind}{n}"}
        for kind, holder in (("u", "user:collector"), ("t", "department:org:0/team"))
        for n in range(_HELD_BY_ONE)
    ]
    apply(app, {"assignments": given})
    for start in range(_MANY * 10 + len(given), _SHARES, 89_000):
        more = [
            {"to": f"user:user{n // 10}", "role": "viewer", "domain": f"doc:s{n}"}
            for n in range(start, start + 89_000)
        ]
        apply(app, {"assignments": more})


def _as_a_worker(folder: Path) -> dict[str, str]:
    """In a process of its own, which ends with its caches full."""
    app, found = our_app(folder, f"tenants-{_MANY}"), {}
    rbac = app.extensions["rbac"]
    with app.test_request_context():
        _can(rbac, "member7", "7-3", 7)
        for name, user, kind in (("one user", "collector", "u"), ("one team", "member0", "t")):
            times = [
                seconds(lambda n=n, u=user, k=kind: verify(u, _can(rbac, u, f"{k}{n}", 0), True))
                for n in range(_HELD_BY_ONE)
            ]
            each = f"{duration(times[0])}; {duration(statistics.median(times))}"
            found[f"5,000 shares of {name}: the first check; each later one"] = each
        for n in range(1, _MANY):
            verify("a member", _can(rbac, f"member{n}", f"{n}-3", n), True)
        for n in range(_SHARES - 500_000, _SHARES, 10):
            verify("a share", _can(rbac, f"user{n // 10}", f"s{n}", 0), True)
    name = "Peak memory, after every tenant and 50,000 more users"
    found[name] = f"{harness.peak_mebibytes():.0f} MiB"
    numbers = count()

    def share(holder: str) -> None:
        with app.app_context(), rbac.change() as change:
            change.assign(holder, "viewer", domain=f"doc:new{next(numbers)}")

    for name, holder in (("user", "user:collector"), ("team", "department:org:0/team")):
        times = [seconds(lambda holder=holder: share(holder)) for _round in range(7)]
        found[f"One more share for that {name}"] = duration(statistics.median(times))
    return found


def _write(folder: Path, url: str, writer: int, start: Any, saved: Any) -> None:
    app = our_app(folder, "writers", url=url)
    with app.app_context():
        rbac, done = app.extensions["rbac"], 0
        _can(rbac, "member7", "7-3", 7)
        start.wait()
        end = time.monotonic() + _WRITE_SECONDS
        while time.monotonic() < end:
            org = f"org:{(done * _WRITERS + writer) % _FEW}"
            with rbac.change() as change:
                change.assign(f"department:{org}/team", "viewer", domain=f"doc:{writer}w{done}")
            done += 1
    saved.put(done)


def _shares_a_second(folder: Path, postgres_url: str) -> float:
    processes = multiprocessing.get_context("fork")
    with scratch_postgres(postgres_url) as url:
        app = our_app(folder, "writers", _SHARED, url)
        _fill(app, _FEW)
        start, saved = processes.Barrier(_WRITERS), processes.Queue()
        for writer in range(_WRITERS):
            processes.Process(target=_write, args=(folder, url, writer, start, saved)).start()
        total: int = sum(saved.get(timeout=120) for _writer in range(_WRITERS))
        with app.app_context():
            stored = app.extensions["rbac"].assignments(role="viewer", limit=10**6)
        verify("the writers", len(stored), total)
    return total / _WRITE_SECONDS


def run(folder: Path, postgres_url: str | None) -> None:
    _growth(folder)
    _add_shares(our_app(folder, f"tenants-{_MANY}"))
    rows = json.loads(check_output([sys.executable, "-m", __name__, folder]))
    if postgres_url:
        rate = _shares_a_second(folder, postgres_url)
        rows[f"Shares a second from {_WRITERS} writers, on PostgreSQL"] = f"{rate:.0f}"
    table(f"A million shares in {_MANY:,} tenants", ["measure", "result"], rows.items())


if __name__ == "__main__":
    print(json.dumps(_as_a_worker(Path(sys.argv[1]))))
