"""Runs each block of docs/recipes.md in an app of its own, with the real packages, and uses it."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from flask import Flask
from flask_babel import Babel
from flask_jwt_extended import create_access_token
from flask_login import FlaskLoginClient, LoginManager
from flask_security import RoleMixin, SQLAlchemyUserDatastore, UserMixin
from flask_sqlalchemy import SQLAlchemy

from rbac_admin import RBAC, Denied, require
from tests.support.hosts import ROOT, Person

PAGE = (ROOT / "docs/recipes.md").read_text("utf-8")
BLOCKS = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
JSON = {"Accept": "application/json"}


class Shop:
    """The app that the recipes start from. Ann may read every order, and Bob none."""

    def __init__(self, url):
        self.app = app = Flask("shop")
        app.config.update(SECRET_KEY="s" * 40, SQLALCHEMY_DATABASE_URI=url, TESTING=True)
        app.test_client_class = FlaskLoginClient
        self.db = db = SQLAlchemy(app)

        class Order(db.Model):
            id = db.mapped_column(db.Integer, primary_key=True)
            customer = db.mapped_column(db.String(80))

        self.names = {"__name__": "shop", "app": app, "db": db, "Order": Order}
        self.names |= {"RBAC": RBAC, "require": require}

    def follow(self, word, *, flask_login=True, **names):
        [code] = [block for block in BLOCKS if word in block]
        if flask_login:
            LoginManager(self.app).user_loader(Person)
        if "RBAC(" not in code:
            names["rbac"] = RBAC(self.app)
        self.names |= names
        exec(code, self.names)
        with self.app.app_context():
            self.db.create_all()
            for id, customer in ((1, "Alder"), (2, "Birch")):
                self.db.session.add(self.names["Order"](id=id, customer=customer))
            self.db.session.commit()
        self.allow("ann", "read:order")

    def allow(self, user, key, **limits):
        rbac = self.names["rbac"]
        with self.app.app_context():
            known = rbac.explain(user, key).reason != "unknown_permission"
            with rbac.change() as change:
                if not known:
                    change.add_permission(key)
                change.allow(f"user:{user}", key, **limits)

    def client(self, user=None):
        return self.app.test_client(user=user and Person(user))

    def replies(self, path):
        return [self.client(user).get(path, headers=JSON) for user in ("ann", "bob", None)]


@pytest.fixture
def shop(tmp_path):
    shop = Shop(f"sqlite:///{tmp_path / 'shop.db'}")
    yield shop
    with shop.app.app_context():
        shop.db.engine.dispose()


def assert_only_the_first_is_allowed(replies):
    seen = [(reply.status_code, "Alder" in reply.text) for reply in replies]
    assert seen == [(200, True), (403, False), (401, False)]


def test_every_block_has_a_test():
    assert len(BLOCKS) == PAGE.count("```") / 2 == 10


def test_caching_and_cors(shop):
    shop.follow("flask_caching")
    assert [reply.status_code for reply in shop.replies("/totals")] == [200, 403, 401]
    preflight = {"Origin": "http://127.0.0.1:8111", "Access-Control-Request-Method": "GET"}
    reply = shop.client().options("/totals", headers=preflight)
    assert (reply.status_code, reply.access_control_allow_origin) == (200, preflight["Origin"])


@pytest.mark.parametrize("package", ["flask_restx", "flask_restful", "flask_smorest"])
def test_rest_extensions(shop, package):
    shop.follow(package)
    assert_only_the_first_is_allowed(replies := shop.replies("/orders"))
    assert replies[1].json["status"] == ("Forbidden" if package == "flask_smorest" else 403)


def test_socketio(shop):
    shop.follow("flask_socketio")
    connect = shop.names["socketio"].test_client
    ann, bob = (connect(shop.app, flask_test_client=shop.client(user)) for user in ("ann", "bob"))
    assert ann.emit("open", 1, callback=True) == "Alder"
    assert bob.emit("open", 1, callback=True)["status"] == 403
    shop.allow("bob", "read:order", objects="order:1")
    assert bob.emit("open", 1, callback=True) == "Alder"


def with_tokens(shop, *tokens):
    headers = [{"Authorization": f"Bearer {token}"} for token in tokens]
    return [shop.client().get("/orders", headers=each) for each in (*headers, {})]


def test_httpauth(shop):
    owners = {"a": "ann", "b": "bob"}
    shop.follow("flask_httpauth", flask_login=False, user_id_for=owners.get)
    assert_only_the_first_is_allowed(with_tokens(shop, *owners))


def test_jwt(shop):
    shop.follow("flask_jwt_extended", flask_login=False)
    with shop.app.app_context():
        tokens = [create_access_token(user) for user in ("ann", "bob")]
    assert_only_the_first_is_allowed(with_tokens(shop, *tokens))


def test_flask_security(shop):
    db = shop.db

    class Role(db.Model, RoleMixin):
        id = db.mapped_column(db.Integer, primary_key=True)
        name = db.mapped_column(db.String(80))

    class User(db.Model, UserMixin):
        id = db.mapped_column(db.String(40), primary_key=True)
        email = db.mapped_column(db.String(80))
        active = db.mapped_column(db.Boolean)
        fs_uniquifier = db.mapped_column(db.String(64))
        role_id = db.mapped_column(db.ForeignKey(Role.id))
        roles = db.relationship(Role, uselist=True)

    shop.app.config["SECURITY_PASSWORD_SALT"] = "salt"
    datastore = SQLAlchemyUserDatastore(db, User, Role)
    shop.follow("flask_security", flask_login=False, datastore=datastore)
    with shop.app.app_context():
        users = [datastore.create_user(id=id) for id in ("ann", "bob")]
        datastore.set_uniquifier(users[0])  # As a change of password does.
        db.session.commit()
        headers = [{"Authentication-Token": user.get_auth_token()} for user in users]
    replies = [shop.client().get("/orders", headers=JSON | each) for each in (*headers, {})]
    assert_only_the_first_is_allowed(replies)


def test_flask_admin(shop):
    Babel(shop.app)  # Flask-Admin needs this wherever Flask-Babel is installed.
    shop.follow("flask_admin")
    assert_only_the_first_is_allowed(shop.replies("/admin/order/"))
    for key in ("read:order", "update:order"):
        shop.allow("bob", key, objects="order:1")
    ann, bob = shop.client("ann"), shop.client("bob")
    listed = bob.get("/admin/order/").text
    assert [words in listed for words in ("Alder", "Birch", "List (1)")] == [True, False, True]
    assert [bob.get(f"/admin/order/edit/?id={id}").status_code for id in (1, 2)] == [200, 403]
    for client, id, status in ((ann, 1, 403), (bob, 2, 403), (bob, 1, 302)):
        reply = client.post(f"/admin/order/edit/?id={id}", data={"customer": "Cedar"})
        assert reply.status_code == status
    assert bob.post("/admin/order/delete/", data={"id": 1}).status_code == 403
    bob.post("/admin/order/action/", data={"action": "delete", "rowid": 1})
    assert re.findall("Alder|Birch|Cedar", ann.get("/admin/order/").text) == ["Cedar", "Birch"]


def test_a_worker(shop):
    shop.follow("export_order")
    with ThreadPoolExecutor(1) as pool:
        ann, bob = (pool.submit(shop.names["export_order"], user, 1) for user in ("ann", "bob"))
    assert ann.result() == "Alder"
    assert isinstance(bob.exception(), Denied)
