"""Runs every block of docs/flask.md in order, then uses the app that they built."""

import re
import shlex
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.runtime.environment import EnvironmentContext
from flask import render_template_string
from flask_login import login_user

from rbac_admin.testing import granted
from tests.support.hosts import ROOT

BLOCKS = re.findall(r"```(\w*)\n(.*?)```", (ROOT / "docs/flask.md").read_text("utf-8"), re.DOTALL)


def blocks(language):
    return [code for kind, code in BLOCKS if kind == language]


def test_the_guide(tmp_path, monkeypatch, caplog):
    assert {kind for kind, _code in BLOCKS} == {"python", "sh", "jinja"}
    monkeypatch.setenv("FLASK_SECRET_KEY", "test")
    monkeypatch.setenv("FLASK_SQLALCHEMY_DATABASE_URI", f"sqlite:///{tmp_path / 'guide.db'}")
    first, *rest = blocks("python")
    (env_py,) = [code for code in rest if "alembic" in code]
    rest.remove(env_py)
    exec(first, guide := {"__name__": "guide"})
    app, db, rbac, user, order = (guide[name] for name in ("app", "db", "rbac", "User", "Order"))
    with app.app_context():
        engine = db.engine
        db.create_all()
        db.session.add_all(user(id=id, name=id.title()) for id in ("ann", "bob", "cat"))
        db.session.add_all(order(id=id, customer=f"No. {id}", owner="bob") for id in (1, 7))
        db.session.commit()
    for code in rest:
        exec(code, guide)
    first_administrator, *commands = blocks("sh")
    assert app.test_cli_runner().invoke(args=shlex.split(first_administrator)[1:]).exit_code == 0
    with engine.connect() as guide["connection"], EnvironmentContext(Config(), None) as alembic:
        exec(env_py, guide)
        assert compare_metadata(alembic.get_context(), db.metadata) == []
    for test in [value for name, value in guide.items() if name.startswith("test_")]:
        test()
    assert "changed 1 records: Granted for a test" in caplog.text

    ann, bob, cat = (app.test_client(user=user(id=id)) for id in ("ann", "bob", "cat"))
    assert [client.get("/orders").json for client in (bob, cat)] == [["No. 1"], ["Alder Bakery"]]
    assert [bob.get(f"/orders/{id}").status_code for id in (1, 7)] == [200, 403]
    assert [bob.post(f"/apps/{id}/builds").status_code for id in "MN"] == [200, 403]
    assert [client.get("/rbac/scopes").status_code for client in (ann, bob)] == [200, 403]
    # After a browser test this thread has a running event loop, where an async view cannot run.
    with ThreadPoolExecutor(1) as thread:
        replies = thread.map(lambda client: client.get("/reports"), (ann, bob))
        assert [reply.status_code for reply in replies] == [200, 403]
    with granted(app, "bob", "view:billing", "read:invoice"):
        assert bob.get("/billing/invoices").status_code == 200
        assert bob.post("/billing/invoices").status_code == 403
    with app.test_request_context():
        login_user(user(id="bob"))
        assert render_template_string(*blocks("jinja")).strip() == '<a href="/orders">Orders</a>'
        assert guide["search_users"]("BO") == [("8", "Bob Ray")]
        assert guide["user_names"](["7", "9"]) == {"7": "Ann Lee"}
    assert ">Cat</a>" in ann.get("/rbac/users").text
    assert [client.get("/profile").status_code for client in (cat, app.test_client())] == [200, 401]

    with closing(sqlite3.connect(tmp_path / "crm.db")) as crm:
        crm.execute("CREATE TABLE customers (id INTEGER, country TEXT, tier TEXT)")
    for line in commands:
        command = shlex.split(line.replace("$CRM_URL", f"sqlite:///{tmp_path / 'crm.db'}"))
        result = app.test_cli_runner().invoke(args=command[1:])
        assert result.exit_code == 0, result.output
    with app.app_context():
        assert [resource["name"] for resource in rbac.export()["resources"]] == [
            "customer",
            "order",
        ]
    engine.dispose()
