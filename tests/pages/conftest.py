from contextlib import contextmanager

import pytest

from rbac_admin.engine.records import Department, Membership, User
from rbac_admin.installation import current
from tests.support.hosts import example
from tests.support.role_pages import POLICY
from tests.support.screens import look

OFFICE = {
    "version": 1,
    "permissions": [{"key": "delete:order", "description": "Throw an order away"}, "post:comment"],
    "groups": [{"name": "cleanup"}],
    "roles": [
        {"name": "root", "superuser": True},
        {"name": "auditor"},
        {"name": "helpdesk"},
        {"name": "clerk", "groups": ["cleanup"]},
        {"name": "senior", "inherits": ["clerk"]},
    ],
    "users": [
        {"id": "ann", "name": "Ann Lee"},
        {"id": "bob", "name": "Bob Ray", "email": "bob@example.com"},
    ],
    "rules": [
        {"to": "group:cleanup", "allow": "delete:order"},
        {"to": "signed-in", "allow": "post:comment"},
        {"to": "role:auditor", "allow": "read:rbac"},
        {"to": "role:helpdesk", "allow": ["read:rbac", "update:rbac"]},
    ],
    "assignments": [
        {"to": "user:ann", "role": "root"},
        {"to": "user:aud", "role": "auditor"},
        {"to": "user:help", "role": "helpdesk"},
        {"to": "department:20", "role": "senior"},
    ],
}


class Office:
    """The company example, with an administrator (ann), a help desk and an auditor."""

    def __init__(self, host):
        self.host, self.app, self._clients = host, host.app, {}
        with self.change() as change:
            change.apply(example("company"))
            change.apply(OFFICE)

    def client(self, user="ann"):
        if user not in self._clients:
            self._clients[user] = self.host.client(user)
        return self._clients[user]

    def open(self, page, /, by="ann", **arguments):
        return look(self.client(by), f"/rbac{page}", **arguments)

    @contextmanager
    def change(self, actor=None, reason=""):
        with self.app.app_context(), current().change(actor, reason) as change:
            yield change

    def can(self, user, key, **about):
        with self.app.app_context():
            return self.host.rbac.can(user, key, **about)

    def holdings(self, user):
        with self.app.app_context():
            return current().snapshot().reader.holdings(user)

    @property
    def state(self):
        with self.app.app_context():
            return current().snapshot()

    def add_directory(self):
        records = [
            Department("d1", "Plant", "1", "dingtalk"),
            User("ding", "Ding Yi", source="dingtalk"),
            Membership("ding", "d1"),
        ]
        with self.change() as change:
            change.edit(lambda draft: [draft.put(record) for record in records])


@pytest.fixture
def make_office(make_host):
    return lambda url="sqlite://", **options: Office(make_host(url, **options))


@pytest.fixture
def office(make_office):
    return make_office()


@pytest.fixture
def any_office(make_office, database_url):
    return make_office(database_url)


@pytest.fixture
def make_site(make_host):
    return lambda url="sqlite://", policy=POLICY: make_host(url).apply(policy)


@pytest.fixture
def site(make_site):
    return make_site()


@pytest.fixture
def ann(site):
    """A superuser's client."""
    return site.client("ann")
