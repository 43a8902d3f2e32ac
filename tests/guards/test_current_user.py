"""Hosts that sign people in by other means than Flask-Login's cookie."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from flask import Flask, request
from flask_login import current_user
from flask_sqlalchemy import SQLAlchemy

from rbac_admin import RBAC, SetupError, require, signed_in
from tests.support.api import token_of
from tests.support.hosts import Host, Person

V1 = "/rbac/api/v1"
CHECK = {"user": "ann", "permission": "read:rbac"}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def make_administrator(app, user):
    with app.app_context(), app.extensions["rbac"].change() as change:
        change.add_role("administrator", superuser=True)
        change.assign(f"user:{user}", "administrator")


def bare_app():
    app = Flask(__name__)
    app.config.update(SECRET_KEY="test", SQLALCHEMY_DATABASE_URI="sqlite://", TESTING=True)
    SQLAlchemy(app)
    return app


async def looked_up(token):
    return Person(token)


@pytest.mark.parametrize("as_user", [int, str, Person, looked_up])
def test_a_callable_names_the_caller_without_flask_login(as_user):
    def caller():
        return request.authorization and as_user(request.authorization.token)

    app = bare_app()
    RBAC(app, current_user=caller)
    app.get("/orders", endpoint="orders")(require("read:order")(lambda: "Orders"))
    app.get("/home", endpoint="home")(signed_in(lambda: "Home"))

    @app.get("/async")
    @require("read:order")
    async def on_a_loop():
        return "Orders"

    make_administrator(app, 1)
    client = app.test_client()
    for path, expected in {"/orders": 403, "/home": 200, "/rbac/users": 403}.items():
        assert client.get(path, headers=bearer(1)).status_code == 200
        assert client.get(path, headers=bearer(2)).status_code == expected
        assert client.get(path, headers={"Accept": "application/json"}).status_code == 401
        assert client.get(path).status_code == 401
    with ThreadPoolExecutor(1) as thread:  # Playwright may have left a loop running in this one.
        replies = thread.map(lambda user: client.get("/async", headers=bearer(user)), (1, 2))
        assert [reply.status_code for reply in replies] == [200, 403]


@pytest.mark.parametrize("wrong", [current_user, "user"], ids=["proxy", "text"])
def test_current_user_must_be_a_function(wrong):
    with pytest.raises(SetupError, match="must be a function"):
        RBAC(current_user=wrong)


@pytest.fixture
def token_host():
    host = Host("sqlite://")
    make_administrator(host.app, "ann")
    host.app.login_manager.request_loader(
        lambda sent: Person("ann") if "host-jwt" in sent.headers.get("Authorization", "") else None
    )
    return host


def test_the_hosts_own_token_opens_our_api(token_host):
    client = token_host.client()
    assert client.get(f"{V1}/me/permissions", headers=bearer("host-jwt")).status_code == 200
    assert client.post(f"{V1}/check", json=CHECK, headers=bearer("host-jwt")).json["allowed"]
    assert client.get(f"{V1}/me/permissions", headers=bearer("other")).status_code == 401


def test_a_token_of_our_form_is_never_the_hosts(token_host):
    client = token_host.client()
    assert client.get(f"{V1}/policy", headers=bearer("rbac_host-jwt")).status_code == 401
    ours = bearer(token_of(token_host, "ann"))
    assert client.get(f"{V1}/policy", headers=ours).status_code == 200


def test_a_made_up_token_does_not_excuse_a_cookie_from_csrf(token_host):
    reply = token_host.client("ann").post(f"{V1}/check", json=CHECK, headers=bearer("other"))
    assert reply.status_code == 403
    assert "CSRF" in reply.json["detail"]


@pytest.mark.parametrize("security_first", [True, False])
@pytest.mark.parametrize("identity", [None, lambda user: user.id], ids=["get_id", "identity"])
def test_flask_security_without_identity_is_warned_of_once(caplog, security_first, identity):
    from flask_security import Security, SQLAlchemyUserDatastore

    app = bare_app()
    app.config["SECURITY_PASSWORD_HASH"] = "pbkdf2_sha512"
    db = app.extensions["sqlalchemy"]

    class Account(db.Model):
        id = db.Column(db.Integer, primary_key=True)
        email = db.Column(db.String(80))
        fs_uniquifier = db.Column(db.String(64))

    steps = [
        lambda: Security(app, SQLAlchemyUserDatastore(db, Account, None)),
        lambda: RBAC(app, identity=identity),
    ]
    for step in steps if security_first else reversed(steps):
        step()
    app.test_client().get("/rbac/")
    assert caplog.text.count("Pass an id that lasts") == (identity is None)


def test_flask_sqlalchemy_lite_is_named():
    from flask_sqlalchemy_lite import SQLAlchemy as Lite

    app = Flask(__name__)
    app.config["SQLALCHEMY_ENGINES"] = {"default": "sqlite://"}
    Lite(app)
    with pytest.raises(SetupError, match="Flask-SQLAlchemy-Lite, which rbac-admin does not"):
        RBAC(app)


@pytest.fixture
def behind_a_proxy():
    """A client of a host that is told the caller in a header."""
    app = bare_app()
    RBAC(app, current_user=lambda: request.headers.get("X-User"))
    make_administrator(app, "ann")
    client = app.test_client(use_cookies=False)
    client.environ_base["HTTP_X_USER"] = "ann"
    return client


@pytest.mark.parametrize(
    ("headers", "fault"),
    [
        ({}, None),
        ({"Origin": "http://localhost"}, None),
        ({"Origin": "https://public.test", "Sec-Fetch-Site": "same-origin"}, None),
        ({"Origin": "http://other.test"}, "another origin"),
        ({"Origin": "null"}, "another origin"),
        ({"Sec-Fetch-Site": "cross-site"}, "another origin"),
        ({"Sec-Fetch-Site": "same-site"}, "another origin"),
        ({"Cookie": "theme=dark"}, "With a cookie"),
    ],
)
def test_a_post_with_no_cookie_passes_unless_another_site_sent_it(behind_a_proxy, headers, fault):
    reply = behind_a_proxy.post(f"{V1}/check", json=CHECK, headers=headers)
    assert reply.status_code == (403 if fault else 200)
    assert fault in reply.json["detail"] if fault else reply.json["allowed"]


@pytest.mark.parametrize("kind", [None, "text/plain", "application/x-www-form-urlencoded"])
def test_a_post_that_a_form_could_send_is_refused_with_no_word_of_cookies(behind_a_proxy, kind):
    reply = behind_a_proxy.post(f"{V1}/check", content_type=kind)
    assert reply.status_code == 403
    assert "Content-Type: application/json" in reply.json["detail"]
    assert "cookie" not in reply.json["detail"]
