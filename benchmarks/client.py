"""The client: 50 object checks and a filter for one user, beside one batch call to Cerbos."""

import json
from collections.abc import Callable
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from benchmarks import cerbos
from benchmarks.harness import duration, in_turns, our_app, seconds, skip, table, verify
from rbac_admin.client import Client
from tests.support import servers

_REPEATS = 100
_ORDERS = [
    {"id": n, "owner": ("ann", "bob")[n % 2], "region": ("north", "east", "south")[n % 3]}
    for n in range(50)
]
_EXPECTED = [order["owner"] == "ann" and order["region"] != "east" for order in _ORDERS]
_POLICY = {
    "permissions": ["read:order", *(f"read:data{n}" for n in range(1000))],
    "roles": [{"name": "clerk"}],
    "scopes": [
        {"name": "own", "match": {"resource": "order", "field": "owner", "is": "user"}},
        {"name": "east", "match": {"resource": "order", "field": "region", "in": ["east"]}},
    ],
    "rules": [
        {"to": "role:clerk", "allow": [f"read:data{n}" for n in range(100)]},
        {"to": "role:clerk", "allow": "read:order", "objects": "own"},
        {"to": "role:clerk", "deny": "read:order", "objects": "east"},
        {"to": "user:service", "allow": "check:rbac"},
    ],
    "assignments": [{"to": "user:ann", "role": "clerk"}],
}
_FOR_CERBOS = [
    {"actions": ["read"], "effect": f"EFFECT_{effect}", "roles": ["clerk"]}
    | {"condition": {"match": {"expr": test}}}
    for effect, test in (("ALLOW", "R.attr.owner == P.id"), ("DENY", 'R.attr.region == "east"'))
]


class _Base(DeclarativeBase):
    pass


class _Order(_Base):
    __tablename__ = "orders"
    id: Mapped[int] = mapped_column(primary_key=True)
    owner: Mapped[str]
    region: Mapped[str]


def _page(may: Any) -> list[bool]:
    may.filter("ann", "read:order", _Order)
    return _each(may)


def _each(may: Any) -> list[bool]:
    return [may.can("ann", "read:order", obj=order) for order in _ORDERS]


def _batch(connection: HTTPConnection) -> list[bool]:
    resources = [
        {"actions": ["read"], "resource": {"kind": "order", "id": str(one["id"]), "attr": one}}
        for one in _ORDERS
    ]
    body = {"principal": {"id": "ann", "roles": ["clerk"]}, "resources": resources}
    connection.request("POST", "/api/check/resources", json.dumps(body).encode())
    results = json.load(connection.getresponse())["results"]
    return [result["actions"]["read"] == "EFFECT_ALLOW" for result in results]


def _timed(name: str, work: Callable[[], list[bool]], repeats: int) -> Callable[[], float]:
    def repeated() -> None:
        for _repeat in range(repeats):
            verify(name, work(), _EXPECTED)

    return lambda: seconds(repeated) / repeats


def run(folder: Path, given_cerbos: str | None) -> None:
    try:
        executable = cerbos.executable(given_cerbos)
    except cerbos.Missing as reason:
        skip("client", str(reason))
        return
    app = our_app(folder, "client", _POLICY)
    token = app.test_cli_runner().invoke(args=["rbac", "token", "create", "service"]).stdout
    with (
        servers.uvicorn(str(app.config["SQLALCHEMY_DATABASE_URI"]), folder) as url,
        cerbos.serving(executable, folder, {"order": _FOR_CERBOS}) as address,
        closing(HTTPConnection(address)) as connection,
        app.test_request_context(),
    ):
        fresh, held, local = Client(url, token), Client(url, token, 3600), app.extensions["rbac"]
        cases = {
            "Cerbos, one batch and no filter": lambda: _batch(connection),
            "never stale, in a snapshot": lambda: _page(fresh.snapshot()),
            "never stale, a call for each question": lambda: _page(fresh),
            "held, in a snapshot": lambda: _page(held.snapshot()),
            "held, with no snapshot": lambda: _page(held),
            "`RBAC` with its own tables": lambda: _page(local),
        }
        times = in_turns(
            {n: _timed(n, work, 5 if "each" in n else _REPEATS) for n, work in cases.items()}
        )
    theirs = next(iter(times.values()))
    rows = [[name, duration(time), f"{theirs / time:.2f}"] for name, time in times.items()]
    table("50 object checks and a filter", ["how", "time", "× Cerbos"], rows)
