"""A pytest plugin for the standalone app.

def test_roles(standalone):
    standalone.apply("devops").add_account("ann", superuser=True)
    assert standalone.client("ann").get("/roles").status_code == 200
"""

import re
from contextlib import contextmanager
from html import unescape

import pytest
from argon2 import PasswordHasher

from rbac_admin import create_app
from rbac_admin.features.accounts import local, passwords, tokens
from rbac_admin.installation import EXTENSION_KEY
from rbac_admin.store.worker import stop_all
from tests.support.hosts import example

PASSWORD = "plum ladder orbit"
_QUICK_HASHER = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)


class Standalone:
    def __init__(self, data_dir, url=None, **config):
        defaults = {"RBAC_DATA_DIR": data_dir, "RBAC_DATABASE_URL": url or "", "TESTING": True}
        self.app = create_app({**defaults, **config})
        self.rbac = self.app.extensions["rbac"]
        self.installation = self.app.extensions[EXTENSION_KEY]

    def apply(self, policy=None, **sections):
        """Apply an example by name, a document, or sections, as the system."""
        document = example(policy) if isinstance(policy, str) else policy
        with self.change() as change:
            change.apply(document or {"version": 1, **sections})
        return self

    @contextmanager
    def change(self, *arguments, **options):
        with self.app.app_context(), self.rbac.change(*arguments, **options) as change:
            yield change

    def add_account(self, user, password=PASSWORD, **options):
        """As ``user add`` does. The options are superuser, name, email and service."""
        with self.app.app_context():
            local.add_account(self.installation, user, password=password, **options)
        return self

    def token(self, user, **options):
        with self.app.app_context():
            return tokens.create_token(self.installation, user, **options)

    def client(self, user=None):
        """Signed in through the form, if a user is named. Not for use inside an app context."""
        client = self.app.test_client()
        if user is not None:
            with self.app.app_context():
                self.installation.set_up()
                if not passwords.changed_at(self.installation, user):
                    passwords.set_password(self.installation, user, PASSWORD)
            assert sign_in(client, user).status_code == 303
        return client

    def close(self):
        stop_all(self.app, 30)
        self.installation.database.engine.dispose()


def csrf_token(client):
    page = client.get("/no-such-page").text  # Every page has it, and this one is always there.
    return re.search(r'name="csrf_token" value="([^"]+)"', page)[1]


def post(client, url, data=None, **options):
    """Post a form with the CSRF token of the client's session."""
    return client.post(url, data={"csrf_token": csrf_token(client), **(data or {})}, **options)


def sign_in(client, user, password=PASSWORD, url="/sign-in", **options):
    return post(client, url, {"username": user, "password": password}, **options)


def signed_in_as(client):
    found = re.search(r"signed in as <code>(.*?)</code>", client.get("/account").text)
    return found and unescape(found[1])


def sign_in_browser(page, base_url, user, password=PASSWORD):
    page.goto(f"{base_url}/sign-in")
    page.get_by_label("Sign-in name").fill(user)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in", exact=True).click()
    page.wait_for_url(lambda url: "/sign-in" not in url)


@pytest.fixture
def make_standalone(tmp_path, monkeypatch, migrated):
    """Builds standalone apps. With no URL they share one data folder, as workers would."""
    monkeypatch.setattr(passwords, "hasher", _QUICK_HASHER)
    apps = []

    def make(url=None, **config):
        apps.append(Standalone(tmp_path / "data", url, **config))
        if migrated and url is None:
            migrated.fill(apps[-1].app)
        return apps[-1]

    yield make
    for app in apps:
        app.close()


@pytest.fixture
def standalone(make_standalone):
    return make_standalone()


@pytest.fixture
def any_standalone(database_url, make_standalone):
    """A standalone app on each kind of database in turn."""
    return make_standalone(database_url)
