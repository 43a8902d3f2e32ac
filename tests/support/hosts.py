"""A minimal host app, in which any id can sign in."""

from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from pathlib import Path
from unittest.mock import patch

import yaml
from flask import Flask, redirect, request
from flask_login import LoginManager, UserMixin, login_user
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy import Engine, event

from rbac_admin import RBAC, public
from rbac_admin.store.database import Database

ROOT = Path(__file__).parents[2]
POLICIES = ROOT / "examples" / "policies"
# Outside data, which is not part of the project. Tests use the fixture ``shared_data``.
SHARED_DATA = ROOT.parent / "shared" / "data"


def example(name):
    return deepcopy(_parsed(name))


@cache
def _parsed(name):
    return yaml.safe_load((POLICIES / f"{name}.yaml").read_text(encoding="utf-8"))


class Person(UserMixin):
    def __init__(self, id):
        self.id = id


class Host:
    def __init__(self, url, *, identity=None, user_search=None, real_user=None, **config):
        self.app = app = Flask("host", root_path=str(Path(__file__).parent))
        app.config.update(SECRET_KEY="test", SQLALCHEMY_DATABASE_URI=url, TESTING=True)
        app.config.update(config)
        self.db = SQLAlchemy(app)
        logins = LoginManager(app)
        logins.login_view = "login"
        logins.user_loader(Person)

        @app.get("/login")
        @public
        def login():
            if "user" not in request.args:
                return "Sign in"
            login_user(Person(request.args["user"]))
            return redirect(request.args.get("next", "/rbac/"))

        self.rbac = RBAC(app, identity=identity, user_search=user_search, real_user=real_user)

    def apply(self, policy=None, **sections):
        """Apply an example by name, a document, or sections, as the system."""
        document = example(policy) if isinstance(policy, str) else policy
        with self.app.app_context(), self.rbac.change() as change:
            change.apply(document or {"version": 1, **sections})
        return self

    def client(self, user=None):
        """Do not use it inside an app context: Flask-Login would remember the user there."""
        client = self.app.test_client()
        if user is not None:
            client.get("/login", query_string={"user": user})
        return client

    def close(self):
        with self.app.app_context():
            self.rbac.shutdown(30)
            self.db.engine.dispose()


@contextmanager
def recorded_queries():
    """Yields a list that collects the SQL of every engine, but for keeping up with the log."""
    statements = []

    def record(_cursor, statement, *_rest):
        statements.append(statement)

    read_on_kept = Database._read_on_kept

    def record_kept(database, sql, values):
        if "rbac_users" in sql:
            statements.append(sql)
        return read_on_kept(database, sql, values)

    # A before_cursor_execute listener could switch schema, so it would itself add queries.
    events = ("do_execute", "do_executemany", "do_execute_no_params")
    for name in events:
        event.listen(Engine, name, record)
    try:
        with patch.object(Database, "_read_on_kept", record_kept):
            yield statements
    finally:
        for name in events:
            event.remove(Engine, name, record)
