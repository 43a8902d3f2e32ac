"""Large policies: applying one, previewing a change to it, and its pages."""

import html
import itertools
import json
import re
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

import msgspec
from flask import Flask
from flask.testing import FlaskClient

from benchmarks import workloads
from benchmarks.harness import apply, duration, our_app, seconds, table, verify
from benchmarks.workloads import Workload
from rbac_admin import Change, clock
from rbac_admin.accounts.local import add_account
from rbac_admin.engine.records import Delta, User
from rbac_admin.installation import current
from rbac_admin.store import audit_log, tables
from rbac_admin.store.rows import batches, insert_rows
from tests.support.hosts import recorded_queries

_PASSWORD = "only for this benchmark"
_AUDIT_ENTRIES = 1_000_000
# Found first, so that the largest role and its holder stand for their kinds of page.
_HEAVIEST = [
    "/roles/show?name=roles/owner",
    "/users/show?id=owner",
    "/permissions/show?key=get:resourcemanager.projects",
    "/check?user=owner&permission=get:storage.objects",
    "/matrix?differ=1",
    "/matrix?q=storage",
    "/users?q=user99",
    "/users?role=roles/viewer",
    "/search?q=storage",
    "/audit?target=user:user7",
    "/audit?kind=rule",
    "/audit/entry?revision=1",
    "/",
]
_NOT_PAGES = re.compile(r"/(assets|exports|api)/|.*\.(csv|yaml|json)$")


def _preview(app: Flask, edit: Callable[[Change], None], people: int) -> str:
    def work() -> None:
        with app.extensions["rbac"].change(dry_run=True) as change:
            edit(change)
        str(change.impact)
        verify("the impact", sum(len(shift.users) for shift in change.impact.shifts), people)

    with app.app_context():
        return duration(statistics.median(seconds(work) for _ in range(3)))


def _fill_the_log(app: Flask) -> None:
    """A real chain of renames, written in bulk: a million commits would take an hour."""
    with app.app_context(), current().database.transaction() as connection:
        head, time = audit_log.lock_head(connection), clock.now()
        for numbers in batches(range(_AUDIT_ENTRIES), 50_000):
            entries, deltas = [], []
            for number in numbers:
                user = f"user{number // 2 % 100_000}"
                delta = Delta(User(user), User(user, "Renamed"))
                row = audit_log.delta_row(0, delta.inverse() if number % 2 else delta)
                actor, revision = f"admin{number % 7}", head.revision + 1
                entry = audit_log.Entry(
                    revision, time, actor, "", "page", None, 1, False, head.digest, ""
                )
                head = audit_log.Head(revision, audit_log.digest_of(entry, [row], None))
                entries.append((*msgspec.structs.astuple(entry)[:-1], head.digest))
                deltas.append((revision, *row))
            insert_rows(connection, tables.changes, entries)
            insert_rows(connection, tables.deltas, deltas)
        connection.execute(tables.head.update().values(head._asdict()))


def _signed_in(app: Flask) -> FlaskClient:
    with app.app_context():
        add_account(current(), "admin", password=_PASSWORD, superuser=True)
    client = app.test_client()
    client.post("/sign-in", data={"username": "admin", "password": _PASSWORD})
    return client


def _crawl(client: FlaskClient) -> Iterator[tuple[float, int, int, str]]:
    """(seconds, queries, bytes, URL) for one page of each kind that links lead to."""
    queue, seen = list(_HEAVIEST), set()
    for url in queue:
        parts = urlsplit(url)
        query = parse_qs(parts.query)
        kind = (parts.path, *sorted(query), *query.get("tab", []), *query.get("about", []))
        if kind in seen or _NOT_PAGES.match(parts.path):
            continue
        seen.add(kind)
        page = client.get(url, follow_redirects=True)
        verify(url, (page.status_code, page.request.path == "/sign-in"), (200, False))
        with recorded_queries() as queries:
            client.get(url)
        taken = statistics.median(seconds(lambda url=url: client.get(url)) for _ in range(3))
        yield taken, len(queries), len(page.data), url
        queue += map(html.unescape, re.findall(r'<a\b[^>]*\shref="(/[^"#]*)', page.text))


def _one_cell(other_worker: Flask, client: FlaskClient) -> Iterator[list[str]]:
    key, steps = "delete:storage.objects", []
    rbac = other_worker.extensions["rbac"]
    with other_worker.app_context():
        for was, wanted in itertools.islice(itertools.cycle(["ua", "au"]), 6):
            form = {"edits": json.dumps([["roles/viewer", key, was, wanted]])}
            confirmed = {**form, "_revision": rbac.snapshot().revision}
            steps.append(
                [
                    seconds(
                        lambda f=form: verify(
                            "preview", client.post("/matrix", data=f).status_code, 200
                        )
                    ),
                    seconds(
                        lambda f=confirmed: verify(
                            "save", client.post("/matrix", data=f).status_code, 303
                        )
                    ),
                    seconds(
                        lambda w=wanted: verify("the next check", rbac.can("viewer", key), w == "a")
                    ),
                ]
            )
    names = ["Previewing one matrix cell", "Saving it", "The next check, on another worker"]
    for name, times in zip(names, zip(*steps, strict=True), strict=True):
        yield [name, duration(statistics.median(times))]


def run(folder: Path, policy: dict[str, Any] | None, google_cloud: Workload | None) -> None:
    plain = our_app(folder, "impact", workloads.plain(100_000).document)
    rows = [
        [
            "Previewing a change that reaches 100,000 users, in 10,000 sets of holdings",
            _preview(plain, lambda change: change.allow("signed-in", "read:rbac"), 100_000),
        ]
    ]
    if policy and google_cloud:
        app = our_app(folder, "large")
        rows.append(
            ["Applying the Google Cloud set", duration(seconds(lambda: apply(app, policy)))]
        )
        apply(app, {"assignments": google_cloud.document["assignments"]})
        sets = len(set(map(frozenset, google_cloud.roles_of.values())))
        rows.append(
            [
                f"Previewing a change that reaches its 100,000 users, in {sets:,} sets of holdings",
                _preview(app, lambda change: change.allow("signed-in", "read:rbac"), 100_000),
            ]
        )
        held = {"owner": ["roles/owner"], "viewer": ["roles/viewer"]}
        apply(app, {"assignments": workloads.assignments(held)})
        _fill_the_log(app)
        client = _signed_in(app)
        pages = sorted(_crawl(client), reverse=True)
        rows += _one_cell(our_app(folder, "large"), client)
        rows.append(
            [f"The median of {len(pages)} kinds of page", duration(pages[len(pages) // 2][0])]
        )
        rows += [[f"Slowest pages: `{url}`", duration(taken)] for taken, *_, url in pages[:3]]
        rows.append(["The most queries for a page", str(max(page[1] for page in pages))])
        rows.append(["The largest page", f"{max(page[2] for page in pages) / 1000:.0f} kB"])
    table("Large policies", ["measure", "result"], rows)
