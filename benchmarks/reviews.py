"""Starting a review of many assignments, and its pages: ``python -m benchmarks.reviews [N]``."""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from flask import Flask
from flask.testing import FlaskClient

from benchmarks.harness import duration, our_app, seconds, table, verify
from rbac_admin.features.accounts.local import add_account
from rbac_admin.installation import current

_PASSWORD = "only for this benchmark"


def _firm(users: int) -> dict[str, Any]:
    """A role each. Teams of 50 have a leader, and one owner has a third of the roles."""
    roles, teams = range(300), range(users // 50)
    return {
        "permissions": [f"use:thing{n}" for n in range(3000)],
        "roles": [{"name": f"role{n}"} for n in roles],
        "rules": [{"to": f"role:role{n // 10}", "allow": f"use:thing{n}"} for n in range(3000)],
        "departments": [{"id": f"team{n}", "name": f"Team {n}"} for n in teams],
        "users": [
            {"id": f"user{n}", "departments" if n % 50 else "leads": [f"team{n // 50}"]}
            for n in range(users)
        ],
        "assignments": [{"to": f"user:user{n}", "role": f"role{n % 300}"} for n in range(users)],
        "owners": [{"to": "user:owner", "role": f"role{n}"} for n in roles[:100]],
    }


def _signed_in(app: Flask, user: str) -> FlaskClient:
    client = app.test_client()
    client.post("/sign-in", data={"username": user, "password": _PASSWORD})
    return client


def _pages(client: FlaskClient, *urls: str) -> Iterator[list[str]]:
    for url in urls:
        verify(url, client.get(url).status_code, 200)
        taken = statistics.median(seconds(partial(client.get, url)) for _ in range(3))
        yield [f"`{url}`", duration(taken)]


def run(folder: Path, users: int) -> None:
    app = our_app(folder, "reviews")
    with app.app_context():
        add_account(current(), "admin", password=_PASSWORD, superuser=True)
        add_account(current(), "owner", password=_PASSWORD)
    app = our_app(folder, "reviews", _firm(users))
    with app.app_context():
        reviews = app.extensions["rbac"].reviews
        taken = seconds(lambda: reviews.start("Everything", actor="admin"))
        verify("the list", reviews.get(1).size, users + 1)
        ids = [item.id for item in reviews.items(1) if item.reviewers == ["owner"]][:25]
    rows = [[f"Starting a review of {users:,} assignments", duration(taken)]]
    admin, owner = _signed_in(app, "admin"), _signed_in(app, "owner")
    form = {"decision": "remove", "items": ids}
    taken = seconds(lambda: owner.post("/my-reviews/decide", data=form))
    rows.append(["Removing 25 items at once", duration(taken)])
    rows += _pages(owner, "/my-reviews", "/my-reviews?state=decided", "/my-reviews?q=user99")
    rows += _pages(
        admin,
        "/reviews",
        "/reviews/show?id=1",
        "/reviews/items?id=1",
        "/reviews/items?id=1&state=waiting&page=3000",
        "/reviews/items?id=1&q=user99",
        "/reviews/evidence?id=1&page=100",
    )
    with app.app_context():
        rows.append(["Closing it", duration(seconds(lambda: reviews.close(1)))])
        verify("the removals", reviews.get(1).removed, 25)
    table("Reviews", ["measure", "result"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        run(Path(name), int(sys.argv[1]) if sys.argv[1:] else 100_000)
