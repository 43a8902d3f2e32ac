"""Nested domains: filtered lists beside hand-written SQL, and checks beside Cedar."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from flask import Flask
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy import ForeignKey, func, select, text

from benchmarks import peers
from benchmarks.harness import (
    apply,
    cpu_seconds,
    duration,
    in_turns,
    our_app,
    seconds,
    table,
    verify,
)
from benchmarks.views import scratch_postgres
from rbac_admin import RBAC

_PROJECTS, _IN_ORG = 10_000, 100
# A project has five folders with a subfolder each, and each of the ten has ten documents.
_FOLDERS, _DOCS = _PROJECTS * 10, _PROJECTS * 100
_ASKED = 1000
_WITHIN = {
    "project": {"org": "org_id"},
    "folder": {"project": "project_id", "folder": "parent_id"},
    "doc": {"folder": "folder_id"},
}
_NUMBERS = "WITH RECURSIVE s(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM s WHERE n + 1 < {})"
_ROWS = {
    "org (id)": (_PROJECTS // _IN_ORG, "n"),
    "project (id, org_id)": (_PROJECTS, f"n, n / {_IN_ORG}"),
    "folder (id, project_id, parent_id)": (
        _FOLDERS,
        "n, CASE WHEN n % 2 = 0 THEN n / 10 END, CASE WHEN n % 2 = 1 THEN n - 1 END",
    ),
    # Documents were written in turns, so those of one folder are far apart.
    "doc (id, folder_id)": (_DOCS, f"n, n % {_FOLDERS}"),
}
# Each user, the top folders that they reach, and how many documents are below those.
_USERS = {
    "member": ("project_id = 5007", 100),
    "admin": ("project_id IN (SELECT id FROM project WHERE org_id = 50)", 10_000),
}


def _policy() -> dict[str, Any]:
    given = {"member": "project:5007", "admin": "org:50"}
    given |= {f"user{n}": f"org:{n % _IN_ORG}" for n in range(_ASKED)}
    return {
        "permissions": ["read:doc"],
        "roles": [{"name": "viewer"}],
        "rules": [{"to": "role:viewer", "allow": "read:doc"}],
        "assignments": [
            {"to": f"user:{user}", "role": "viewer", "domain": at} for user, at in given.items()
        ],
    }


def _host(url: str) -> tuple[Flask, Any, Any]:
    app = Flask("nesting")
    app.config.update(SECRET_KEY="benchmark", SQLALCHEMY_DATABASE_URI=url)
    db = SQLAlchemy(app)
    rbac = RBAC(app)
    for name in ("org", *_WITHIN):
        within = _WITHIN.get(name, {})
        keys = {
            key: db.mapped_column(ForeignKey(f"{to}.id"), index=True) for to, key in within.items()
        }
        id = db.mapped_column(db.Integer, primary_key=True)
        model = type(name.title(), (db.Model,), {"id": id, **keys})
        rbac.expose(model, name, within=within)
    with app.app_context():
        db.create_all()
        for columns, (count, values) in _ROWS.items():
            numbers = _NUMBERS.format(count)
            db.session.execute(text(f"INSERT INTO {columns} {numbers} SELECT {values} FROM s"))
        db.session.commit()
        with db.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.execute(text("VACUUM ANALYZE" if "postgres" in url else "ANALYZE"))
    apply(app, _policy())
    return app, db, model


def _by_hand(top: str, is_postgres: bool) -> Iterator[tuple[str, str]]:
    """The ways in which one would write it: what comes before the SELECT, and after its FROM."""
    walk = (
        f"WITH RECURSIVE f AS (SELECT id FROM folder WHERE {top} UNION ALL "
        "SELECT c.id FROM folder c JOIN f ON c.parent_id = f.id)"
    )
    yield walk, "JOIN f ON f.id = folder_id"
    yield "", f"WHERE folder_id IN ({walk} SELECT id FROM f)"
    if is_postgres:
        yield "", f"WHERE folder_id = ANY (ARRAY({walk} SELECT id FROM f))"


def _lists(app: Flask, db: Any, doc: Any, user: str) -> list[str]:
    rbac, (top, total) = app.extensions["rbac"], _USERS[user]

    def listed(where: Any) -> tuple[Any, ...]:
        page = select(doc.id, doc.folder_id).where(where).order_by(doc.id).limit(50)
        count = select(func.count()).select_from(doc).where(where)
        return db.session.execute(page).all(), db.session.scalar(count)

    def raw(before: str, after: str) -> Callable[[], tuple[Any, ...]]:
        page = text(f"{before} SELECT doc.id, folder_id FROM doc {after} ORDER BY doc.id LIMIT 50")
        count = text(f"{before} SELECT count(*) FROM doc {after}")
        return lambda: (db.session.execute(page).all(), db.session.scalar(count))

    def timed(work: Callable[[], object]) -> Callable[[], float]:
        return lambda: seconds(lambda: [work() for _ in range(5)]) / 5

    with app.test_request_context():
        ways = list(_by_hand(top, db.engine.name == "postgresql"))
        works = {f"raw {after}": raw(before, after) for before, after in ways}
        for _before, after in ways[1:]:
            works[f"orm {after}"] = partial(listed, text(after.removeprefix("WHERE ")))
        works["ours"] = lambda: listed(rbac.filter(user, "read:doc", doc))
        for name, work in works.items():
            verify(name, work(), (works["ours"]()[0], total))
        times = in_turns({name: timed(work) for name, work in works.items()})
    best = (min(t for name, t in times.items() if name.startswith(way)) for way in ("orm", "raw"))
    return [duration(times["ours"]), *(f"{duration(t)} ({times['ours'] / t:.2f}×)" for t in best)]


def _checks(folder: Path, host: Flask) -> list[list[str]]:
    """Each is of a document in a subfolder, and half are for a user of another organisation."""
    docs = [(n * 98 + 1) % _FOLDERS for n in range(_ASKED)]
    ways = [
        [f"folder:{d}", f"folder:{d - 1}", f"project:{d // 10}", f"org:{d // 1000}"] for d in docs
    ]
    users = [f"user{(d // 1000 + n % 2) % _IN_ORG + n // 100 * 100}" for n, d in enumerate(docs)]
    expected = [n % 2 == 0 for n in range(_ASKED)]
    resources = [{"name": name, "within": list(within)} for name, within in _WITHIN.items()]
    service = our_app(folder, "nesting-service", {**_policy(), "resources": resources})
    cedar, requests = peers.cedar_nested(users, docs, ways, _policy()["assignments"])

    def ours(app: Flask, domains: list[Any]) -> Callable[[], float]:
        can, asked = app.extensions["rbac"].can, list(zip(users, docs, domains, strict=True))

        def work() -> None:
            answers = [can(user, "read:doc", obj=doc, domain=way) for user, doc, way in asked]
            verify("the checks", answers, expected)

        def run() -> float:
            with app.test_request_context():
                app.extensions["rbac"].actions("admin", "doc", docs)  # Reads the ancestors.
                return cpu_seconds(work) / _ASKED

        return run

    def of_cedar() -> float:
        return cpu_seconds(lambda: verify("Cedar", cedar.ask_all(requests), expected)) / _ASKED

    runs = {"Read earlier in the request": ours(host, [None] * _ASKED)}
    times = in_turns({**runs, "Listed by the caller": ours(service, ways), "Cedar": of_cedar})
    theirs = times.pop("Cedar")
    return [[name, duration(t), duration(theirs), f"{theirs / t:.1f}"] for name, t in times.items()]


def run(folder: Path, postgres: str | None) -> None:
    lists, checks = [], []
    with ExitStack() as stack:
        urls = {"SQLite": f"sqlite:///{folder}/nesting.db"}
        urls |= {"PostgreSQL": stack.enter_context(scratch_postgres(postgres))} if postgres else {}
        for name, url in urls.items():
            app, db, doc = _host(url)
            lists += [[name, user, *_lists(app, db, doc, user)] for user in _USERS]
            checks = checks or _checks(folder, app)
            with app.app_context():
                db.engine.dispose()
    header = [
        "database",
        "user",
        "rbac.filter",
        "by hand, in the same select",
        "by hand, as raw SQL",
    ]
    table(f"A page of 50 and its count, of {_DOCS:,} documents", header, lists)
    table("A check five levels deep", ["ancestors", "rbac-admin", "Cedar", "times as fast"], checks)
