"""What separations add to a change, and their pages: ``python -m benchmarks.separations``."""

import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from flask import Flask

from benchmarks.harness import apply, duration, in_turns, our_app, seconds, table, verify
from benchmarks.large import _signed_in
from rbac_admin import Change

USERS, ROLES, PAIRS = 100_000, 1000, 5
Edit = Callable[[Change], None]


def _company() -> dict[str, Any]:
    """Everyone has one of 1,000 small roles, and half are clerks. A role's key is its own."""
    keys = {f"role{n}": f"do:thing{n}" for n in range(ROLES)} | {"clerk": "create:invoice"}
    given = [(n, f"role{n % ROLES}") for n in range(USERS)]
    given += [(n, "clerk") for n in range(0, USERS, 2)]
    return {
        "permissions": list(keys.values()),
        "roles": [{"name": role} for role in keys],
        "rules": [{"to": f"role:{role}", "allow": key} for role, key in keys.items()],
        "assignments": [{"to": f"user:user{n}", "role": role} for n, role in given],
    }


def _there_and_back(app: Flask, edit: Edit, actor: str | None) -> float:
    """Times the saved change, and not its undoing."""
    rbac, made = app.extensions["rbac"], []

    def work() -> None:
        with rbac.change(actor) as change:
            edit(change)
        made.append(change.revision)

    with app.app_context():
        taken = seconds(work)
        with rbac.change() as change:
            change.undo(made[0])
        rbac.can("admin", "read:rbac")
    return taken


def run(folder: Path) -> None:
    apps = {name: our_app(folder, name, _company()) for name in ("without", "with")}
    client = [_signed_in(app) for app in apps.values()][-1]
    # Odd roles have no clerks among their holders.
    pairs = [["create:invoice", f"do:thing{2 * n + 1}"] for n in range(PAIRS)]
    stated = [{"name": f"s{n}", "permissions": keys} for n, keys in enumerate(pairs)]
    apply(apps["with"], {"separations": stated})
    newcomers = [{"to": f"user:new{n}", "role": "clerk"} for n in range(10_000)]
    edits: dict[str, tuple[Edit, str | None]] = {
        "Giving a role with no separated key": (lambda c: c.assign("user:user1", "role2"), "admin"),
        "Giving a role with one": (lambda c: c.assign("user:user99", "clerk"), "admin"),
        "Allowing another key to a role of 50,000": (
            lambda c: c.allow("role:clerk", "do:thing0"),
            "admin",
        ),
        "Allowing a separated key to a role of 100": (
            lambda c: c.allow("role:role99", "create:invoice"),
            "admin",
        ),
        "Importing 10,000 people who get one": (
            lambda c: c.apply({"version": 1, "assignments": newcomers}),
            None,
        ),
    }
    rows = []
    for label, (edit, actor) in edits.items():
        runs = {name: partial(_there_and_back, app, edit, actor) for name, app in apps.items()}
        taken = in_turns(runs, 15 if actor else 3)
        ratio = taken["with"] / taken["without"]
        rows.append([label, *map(duration, taken.values()), f"{ratio:.2f}×"])
    table("Changes", ["change", "no separation", f"{PAIRS} separations", "ratio"], rows)

    def pages(label: str, count: int) -> list[str]:
        with apps["with"].app_context():
            verify("the violations", len(apps["with"].extensions["rbac"].violations()), count)
        row = [label, duration(seconds(partial(client.get, "/separations")))]
        for url in ("/separations", "/"):
            verify(url, client.get(url).status_code, 200)
            row.append(
                duration(statistics.median(seconds(partial(client.get, url)) for _ in range(5)))
            )
        return row

    verify("the first view", client.get("/separations").status_code, 200)  # Compiles the templates.
    apply(apps["with"], {"users": [{"id": "another"}]})
    rows = [pages("The superuser's five", PAIRS)]
    apply(apps["with"], {"rules": [{"to": "role:role0", "allow": "do:thing1"}]})
    rows.append(pages("100 more", PAIRS + 100))
    apply(apps["with"], {"rules": [{"to": "role:clerk", "allow": "do:thing1"}]})
    rows.append(pages("50,000 more", PAIRS + USERS // 2))
    table("Pages", ["violations", "first view after a change", "Separations", "Overview"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        run(Path(name))
