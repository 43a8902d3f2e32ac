"""An owner's pages among many tenants, and what owners cost a check."""

import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flask import Flask
from flask.testing import FlaskClient

from benchmarks.harness import apply, duration, in_turns, our_app, seconds, table, verify
from rbac_admin.features.accounts.passwords import set_password
from rbac_admin.installation import current

_PASSWORD = "only for this benchmark"
_TENANT_SIZE = 10
_CHECKS = 5000


def _policy(users: int) -> dict[str, Any]:
    """The first person of each tenant is its administrator, and the others are developers."""
    return {
        "systems": [{"name": "work", "domain": "tenant"}],
        "permissions": ["edit:work.doc", "pay:work.bill"],
        "roles": [{"name": name} for name in ("tenant-admin", "developer", "billing")],
        "rules": [
            {"to": "role:developer", "allow": "edit:work.doc"},
            {"to": "role:billing", "allow": "pay:work.bill"},
        ],
        "users": [{"id": f"user{n}", "email": f"user{n}@example.com"} for n in range(users)],
        "assignments": [
            {
                "to": f"user:user{n}",
                "role": "developer" if n % _TENANT_SIZE else "tenant-admin",
                "domain": f"tenant:{n // _TENANT_SIZE}",
            }
            for n in range(users)
        ],
    }


def _owners(users: int) -> list[dict[str, str]]:
    """One record for all tenants, one more for each, and user1 as the owner in all of them."""
    each = [
        {"to": f"user:user{n}", "role": "billing", "domain": f"tenant:{n // _TENANT_SIZE}"}
        for n in range(0, users, _TENANT_SIZE)
    ]
    return [*each, *({"to": to, "role": "developer"} for to in ("role:tenant-admin", "user:user1"))]


def _signed_in(app: Flask, user: str) -> FlaskClient:
    with app.app_context():
        set_password(current(), user, _PASSWORD)
    client = app.test_client()
    client.post("/sign-in", data={"username": user, "password": _PASSWORD})
    return client


def _page(client: FlaskClient, url: str, holders: int) -> str:
    verify(url, client.get(url).text.count('role="switch"'), holders)
    return duration(statistics.median(seconds(lambda: client.get(url)) for _ in range(7)))


def _giving(client: FlaskClient) -> str:
    def give(number: int) -> None:
        form = {"person": f"user{number}@example.com", "domain": "tenant:0"}
        verify("giving", client.post("/managed/give?role=developer", data=form).status_code, 303)

    return duration(statistics.median(seconds(lambda n=n: give(n)) for n in range(20, 27)))


def _checks(app: Flask) -> Callable[[], float]:
    can = app.extensions["rbac"].can
    asked = [(f"user{n}", str(n // _TENANT_SIZE)) for n in range(1000)] * (_CHECKS // 1000)

    def work() -> None:
        allowed = sum(can(user, "edit:work.doc", domain=tenant) for user, tenant in asked)
        verify("the checks", allowed, _CHECKS - _CHECKS // _TENANT_SIZE)

    def run() -> float:
        with app.test_request_context():
            return seconds(work) / _CHECKS

    return run


def run(folder: Path, users: int) -> None:
    policy = _policy(users)
    plain, app = our_app(folder, "no-owners", policy), our_app(folder, "owners", policy)
    apply(app, {"owners": _owners(users)})
    checks = in_turns({"no owners": _checks(plain), "owners": _checks(app)})
    one, every = _signed_in(app, "user0"), _signed_in(app, "user1")
    rows = [
        ["Roles I manage, for one tenant's owner", _page(one, "/managed", _TENANT_SIZE - 1)],
        ["Searching its holders", _page(one, "/managed?q=user3", 1)],
        ["Giving a role by email", _giving(one)],
        ["Roles I manage, for an owner in every tenant", _page(every, "/managed", 25)],
        ["Searching its holders", _page(every, "/managed?q=user33@", 1)],
        *([f"A check in a domain, with {name}", duration(time)] for name, time in checks.items()),
    ]
    table(
        f"Owners: {users:,} users, {users // _TENANT_SIZE:,} tenants", ["measure", "result"], rows
    )
