"""A whole request to a host's view: ``@require`` beside ``login_required`` alone."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from flask import Flask
from flask_login import LoginManager, UserMixin, login_required, login_user
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy import create_engine, make_url
from werkzeug.test import EnvironBuilder

from benchmarks import workloads
from benchmarks.harness import apply, duration, in_turns, table, verify
from rbac_admin import RBAC, require

_REQUESTS = 300


def host(url: str, *, guarded: bool, loads_user: bool, **config: object) -> Flask:
    app = Flask("host")
    app.config.update(SECRET_KEY="benchmark", SQLALCHEMY_DATABASE_URI=url, **config)
    db = SQLAlchemy(app)

    class Person(db.Model, UserMixin):
        id = db.Column(db.String(40), primary_key=True)

    person = Person(id="user1")
    LoginManager(app).user_loader(lambda id: db.session.get(Person, id) if loads_user else person)
    app.add_url_rule("/in", "in", lambda: str(login_user(person)))
    guard = require("read:data0") if guarded else login_required
    app.add_url_rule("/", "view", guard(lambda: "ok"))
    if guarded:
        RBAC(app)
        apply(app, workloads.plain(10_000).document)
    with app.app_context():
        db.create_all()
        db.session.merge(Person(id="user1"))
        db.session.commit()
    return app


def requests(app: Flask, clock: Callable[[], float] = time.perf_counter) -> Callable[[], float]:
    """Straight to the WSGI callable: a test client's own cost would flatter the ratio."""
    client = app.test_client()
    client.get("/in")
    cookie = f"session={client.get_cookie('session').value}"
    environ = EnvironBuilder(
        headers={"Cookie": cookie}, environ_base=client.environ_base
    ).get_environ()

    def run() -> float:
        start = clock()
        bodies = {b"".join(app(dict(environ), lambda *_: None)) for _ in range(_REQUESTS)}
        elapsed = clock() - start
        verify("the view", bodies, {b"ok"})
        return elapsed / _REQUESTS

    return run


@contextmanager
def scratch_postgres(server_url: str) -> Iterator[str]:
    name = f"rbac_bench_{uuid.uuid4().hex[:12]}"
    with create_engine(server_url, isolation_level="AUTOCOMMIT").connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield make_url(server_url).set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


def _row(name: str, url: str, *, loads_user: bool = True) -> list[str]:
    apps = {str(g): host(url, guarded=g, loads_user=loads_user) for g in (False, True)}
    alone, guarded = in_turns({name: requests(app) for name, app in apps.items()}, 15).values()
    return [name, duration(alone), duration(guarded), f"{guarded / alone:.2f}×"]


def run(folder: Path, postgres_url: str | None) -> None:
    url = f"sqlite:///{folder / 'host.db'}"
    rows = [_row("SQLite", url), _row("SQLite, user loader with no query", url, loads_user=False)]
    if postgres_url:
        with scratch_postgres(postgres_url) as url:
            rows.append(_row("PostgreSQL", url))
    table(
        "A guarded request, never stale",
        ["database", "`login_required`", "`@require`", "ratio"],
        rows,
    )
