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
from flask_sqlalchemy import SQLAlchemy

from benchmarks import workloads
from benchmarks.harness import apply, cpu_seconds, duration, our_app, seconds, table, verify
from benchmarks.workloads import Workload
from rbac_admin import RBAC, Change
from rbac_admin.engine.records import Delta, User
from rbac_admin.features.accounts.local import add_account
from rbac_admin.installation import current
from rbac_admin.pages.scopes.conditions import mark
from rbac_admin.store import audit_log, tables
from rbac_admin.store.rows import batches, insert_rows
from rbac_admin.support import clock
from tests.support.hosts import recorded_queries

_PASSWORD = "only for this benchmark"
_AUDIT_ENTRIES = 1_000_000
_WIDELY_HELD = "get:resourcemanager.projects"
_SCOPE_VALUES = 50_000
# Found first, so that the largest role and its holder stand for their kinds of page.
_HEAVIEST = [
    "/roles/show?name=roles/owner",
    "/users/show?id=owner",
    f"/permissions/show?key={_WIDELY_HELD}",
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


def _preview(
    app: Flask, edit: Callable[[Change], None], people: int, actor: str | None = None
) -> str:
    def work() -> None:
        with app.extensions["rbac"].change(actor=actor, dry_run=True) as change:
            edit(change)
        str(change.impact)
        verify("the impact", sum(len(shift.users) for shift in change.impact.shifts), people)

    with app.app_context():
        return duration(statistics.median(cpu_seconds(work) for _ in range(3)))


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


def _page_time(client: FlaskClient, url: str) -> float:
    return statistics.median(cpu_seconds(lambda: client.get(url)) for _ in range(3))


def _page_row(name: str, client: FlaskClient, url: str, expected: str) -> list[str]:
    page = client.get(url)
    verify(url, (page.status_code, expected in page.text), (200, True))
    return [name, duration(_page_time(client, url))]


def _asked_pages(
    app: Flask, client: FlaskClient, google_cloud: Workload, before_the_log: str
) -> Iterator[list[str]]:
    """Slow questions that no link leads to."""
    url = f"/users/show?id=owner&at={before_the_log}"
    yield _page_row("A user's page as of a million entries back", client, url, "roles/owner")
    url = f"/permissions/show?key={_WIDELY_HELD}"
    yield _page_row("The holders of the most widely held permission", client, url, "user0")
    thing = f"{_WIDELY_HELD.partition(':')[2]}:7"
    apply(app, {"rules": [{"to": "signed-in", "allow": _WIDELY_HELD, "objects": thing}]})
    yield _page_row("The same, on an object open to everyone", client, f"{url}&object=7", "user0")
    yield _page_row("The same, on another object", client, f"{url}&object=8", "user0")
    giving = [role for role, keys in google_cloud.keys_of.items() if _WIDELY_HELD in keys]
    denies = [{"to": f"role:{role}", "deny": _WIDELY_HELD} for role in giving[::2]]
    apply(app, {"rules": denies})
    yield _page_row("The same, when half of its roles deny it instead", client, url, "user1")
    apply(app, {"rules": [{"to": rule["to"], "allow": _WIDELY_HELD} for rule in denies]})


def _large_scope(folder: Path) -> Iterator[list[str]]:
    """In a host, since these pages count its rows."""
    app = Flask("host")
    app.config.update(SECRET_KEY="key", SQLALCHEMY_DATABASE_URI=f"sqlite:///{folder}/scope.db")
    db = SQLAlchemy(app)

    class Order(db.Model):
        id = db.Column(db.Integer, primary_key=True)

    rbac = RBAC(app, current_user=lambda: "admin")
    rbac.expose(Order, "order")
    with app.app_context():
        db.create_all()
        db.session.execute(db.insert(Order), [{"id": n} for n in range(_SCOPE_VALUES * 2)])
        db.session.commit()
        with rbac.change() as change:
            change.allow("user:admin", "*:rbac")
            ids = [str(number * 2) for number in range(_SCOPE_VALUES)]
            change.add_scope("many", match=[{"resource": "order", "field": "id", "in": ids}])
        condition = mark(current().snapshot().policy.scopes["many"].match[0])
    for page, name in {"show": "page", "condition": "editor", "values": "list"}.items():
        url = f"/rbac/scopes/{page}?name=many&condition={condition}"
        yield _page_row(f"The {name} of a scope with 50,000 values", app.test_client(), url, "many")


def _guarded_preview(app: Flask, google_cloud: Workload) -> list[str]:
    """The guard also judges the change as it would be with each disabled role enabled."""
    giving = [role for role, keys in sorted(google_cloud.keys_of.items()) if _WIDELY_HELD in keys]
    holders, left = [f"user{number}" for number in range(10_000)], set(giving[100:])
    with app.app_context(), app.extensions["rbac"].change() as change:
        change.allow("user:limited", "update:rbac")
        for role in giving[:100]:
            change.update_role(role, enabled=False)
        change.add_role("staff")
        change.allow("role:staff", _WIDELY_HELD)
        for user in holders:
            change.assign(f"user:{user}", "staff")
    losing = sum(left.isdisjoint(google_cloud.roles_of[user]) for user in holders)
    return [
        "A limited administrator's preview of disabling a role of 10,000, beside 100 disabled ones",
        _preview(app, lambda change: change.update_role("staff", enabled=False), losing, "limited"),
    ]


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
        taken = _page_time(client, url)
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
        before_the_log = f"{clock.now():%Y-%m-%dT%H:%M:%S.%fZ}"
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
        rows += _asked_pages(app, client, google_cloud, before_the_log)
        rows.append(_guarded_preview(app, google_cloud))
    rows += _large_scope(folder)
    table("Large policies", ["measure", "result"], rows)
