"""Runs the examples of docs/central.md, and the published vectors for ranges."""

import json
import shutil
import subprocess
from typing import Annotated

import pytest
from fastapi import Header
from fastapi.testclient import TestClient
from flask import Flask
from flask_login import FlaskLoginClient, LoginManager
from sqlalchemy import create_engine, select
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, sessionmaker

from rbac_admin import RBAC, require
from tests.docs.test_examples import blocks
from tests.support.api import V1, caller
from tests.support.hosts import ROOT, Person
from tests.support.receivers import free_port

PAGE = (ROOT / "docs/central.md").read_text("utf-8")
IN_FLASK, IN_FASTAPI = blocks(PAGE, "python")
VECTORS_FILE = ROOT / "docs/range-vectors.json"
VECTORS = json.loads(VECTORS_FILE.read_text("utf-8"))["vectors"]


class Base(DeclarativeBase):
    pass


class Order(Base):
    __tablename__ = "orders"
    id: Mapped[int] = mapped_column(primary_key=True)
    region: Mapped[str | None]
    floor: Mapped[int | None]
    secret: Mapped[bool | None]


@pytest.fixture
def site(central):
    central.host.apply(
        permissions=["read:order", "edit:order"],
        scopes=[
            {"name": "north", "match": {"resource": "order", "field": "region", "in": ["north"]}}
        ],
        rules=[
            {"to": "user:ann", "allow": "read:order"},
            {"to": "user:bob", "allow": ["read:order", "edit:order"], "objects": "north"},
        ],
    )
    return central


@pytest.fixture
def sessions(tmp_path):
    engine = create_engine(f"sqlite:///{tmp_path / 'orders.db'}")
    Base.metadata.create_all(engine)
    yield sessionmaker(engine)
    engine.dispose()


def test_flask(site):
    app = Flask("shop")
    app.config |= {"SECRET_KEY": "test", "RBAC_SERVER_TIMEOUT": 60}
    app.test_client_class = FlaskLoginClient
    LoginManager(app).user_loader(Person)
    exec(IN_FLASK, {"app": app, "RBAC": RBAC, "require": require, **vars(site)})
    replies = [app.test_client(user=Person(user)).get("/orders") for user in ("ann", "cat")]
    assert [reply.status_code for reply in replies] == [200, 403]


def test_fastapi(site, sessions):
    def current_user(x_user: Annotated[str, Header()]):
        return x_user

    def get(url, *users):
        names = {"Order": Order, "Session": sessions, "current_user": current_user}
        exec(IN_FASTAPI, names := {**names, "url": url, "token": site.token})
        with TestClient(names["api"]) as client:
            return [client.get("/orders", headers={"X-User": user}) for user in users]

    with sessions.begin() as session:
        session.add_all([Order(id=1, region="north"), Order(id=2, region="east")])
    ann, bob, cat = get(site.url, "ann", "bob", "cat")
    assert (ann.json(), bob.json(), cat.status_code, len(site.calls)) == ([1, 2], [1], 403, 3)
    assert get(f"http://127.0.0.1:{free_port()}", "ann")[0].status_code == 503


def test_a_browser(site):
    reply = caller(site.host, "bob").post(f"{V1}/me/checks", json=json.loads(*blocks(PAGE, "json")))
    assert reply.json == {"results": [{"allowed": True, "reason": "override"}]}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("node"), reason="Node is not installed")
def test_node(site, tmp_path):
    (tmp_path / "access.mjs").write_text(*blocks(PAGE, "js"))
    (tmp_path / "use.mjs").write_text("""
        import { readFileSync } from "node:fs";
        import { can, inRange } from "./access.mjs";
        const [url, token, file] = process.argv.slice(2);
        const { vectors } = JSON.parse(readFileSync(file));
        const ask = (token, region) =>
          can({ url, token }, "bob", "read:order", { object: { region } }).catch(String);
        console.log(JSON.stringify([
          [await ask(token, "north"), await ask(token, "east"), await ask("no", "north")],
          vectors.map(({ range, cases }) => cases.map(({ object }) => inRange(range, object))),
        ]));
    """)
    command = ["node", tmp_path / "use.mjs", site.url, site.token, VECTORS_FILE]
    asked, tested = json.loads(subprocess.check_output(command, timeout=120))
    assert asked == [True, False, "Error: Access control answered 401."]
    assert tested == [[case["allowed"] for case in vector["cases"]] for vector in VECTORS]


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector["name"])
def test_a_vector_is_what_the_server_and_a_filter_say(host, vector, sessions):
    scopes, rules = [], [{"to": "user:service", "allow": "check:rbac"}]
    for n, ((effect, match),) in enumerate(rule.items() for rule in vector["rules"]):
        scopes += [{"name": f"s{n}", "match": {"resource": "order", **match}}] if match else []
        rules.append({"to": "user:ann", effect: "read:order", "objects": match and f"s{n}"})
    host.apply(permissions=["read:order"], scopes=scopes, rules=rules)
    api, cases = caller(host, "service"), vector["cases"]
    listing = api.get(f"{V1}/permissions?user=ann").json
    [held] = listing["permissions"] + listing["only_some_objects"]
    assert held["range"] == vector["range"]
    checks = [{"user": "ann", "permission": "read:order", "object": c["object"]} for c in cases]
    results = api.post(f"{V1}/checks", json={"checks": checks}).json["results"]
    assert [one["allowed"] for one in results] == [case["allowed"] for case in cases]

    fields = {scope["match"]["field"] for scope in scopes}
    rows = {n: case for n, case in enumerate(cases) if fits_the_columns(case["object"], fields)}
    with sessions.begin() as session, host.app.app_context():
        session.add_all(Order(**{**case["object"], "id": n}) for n, case in rows.items())
        found = session.scalars(
            select(Order.id).where(host.rbac.filter("ann", "read:order", Order))
        )
        assert list(found) == [n for n, case in rows.items() if case["allowed"]] != []


def fits_the_columns(values, fields):
    kinds = {field: getattr(Order, field).type.python_type for field in fields}
    return all(type(values.get(f, ())) in (kind, type(None)) for f, kind in kinds.items())
