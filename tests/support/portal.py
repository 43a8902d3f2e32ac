"""The example host, and what its tests ask of it."""

from contextlib import contextmanager
from functools import partial

import pytest
from werkzeug.security import generate_password_hash

from examples.host import create_app
from examples.host.extensions import db, rbac
from rbac_admin.store.worker import stop_all
from tests.support.screens import look

PASSWORD = "only for tests"


def signed_in(app, username, password=PASSWORD, home="/"):
    client = app.test_client()
    assert (
        client.post("/sign-in", data={"username": username, "password": password}).location == home
    )
    return client


def order_ids(client):
    return [int(href.rpartition("/")[2]) for href in look(client, "/orders").hrefs("/orders/")]


@contextmanager
def changing(app):
    with app.app_context(), rbac.change() as change:
        yield change


def scopes(app):
    with app.app_context():
        return {scope["name"]: scope for scope in rbac.export()["scopes"]}


@pytest.fixture
def make_portal(tmp_path, monkeypatch, migrated):
    """Builds the example host, set up by its own command."""
    # The real hash is slow on purpose.
    cheap = partial(generate_password_hash, method="pbkdf2:sha256:1")
    monkeypatch.setattr("examples.host.demo.generate_password_hash", cheap)
    apps = []

    def make(url=None, **config):
        address = url or f"sqlite:///{tmp_path / 'portal.db'}"
        config = {"SECRET_KEY": "test", "TESTING": True, "WTF_CSRF_ENABLED": False, **config}
        apps.append(app := create_app({"SQLALCHEMY_DATABASE_URI": address, **config}))
        if migrated and url is None:
            migrated.fill(app)
        result = app.test_cli_runner().invoke(args=["init", "--password", PASSWORD])
        assert result.exit_code == 0, result.exception
        return app

    yield make
    for app in apps:
        stop_all(app, 30)
        with app.app_context():
            db.engine.dispose()


@pytest.fixture
def portal(make_portal):
    return make_portal()
