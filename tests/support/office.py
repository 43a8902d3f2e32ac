"""A host with a policy, whose pages a test opens as one person or another."""

from contextlib import contextmanager

import pytest

from rbac_admin.engine.records import Department, Membership, User
from rbac_admin.installation import current
from tests.support.hosts import example
from tests.support.screens import look

# Added to the company example. ann is a superuser, help is on the help desk and aud is an auditor.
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


LATER, EARLIER = "2999-01-01T00:00:00Z", "2020-01-01T00:00:00Z"

# Roles in depth. ann is a superuser, cat is on the help desk and dan is an auditor.
SHOP = {
    "version": 1,
    "systems": [{"name": "blog"}, {"name": "ci", "domain": "app"}],
    "permissions": [
        {"key": "read:order", "description": "See orders"},
        "edit:order",
        "delete:order",
        {"key": "view:blog.entry", "kind": "page"},
        "edit:blog.entry",
        "run:ci.build",
    ],
    "groups": [{"name": "basics"}],
    "departments": [{"id": "1", "name": "Company"}, {"id": "2", "name": "Sales", "parent": "1"}],
    "users": [
        {"id": "bob", "name": "Bob Ray"},
        {"id": "eve", "name": "Eve Orr", "departments": ["2"]},
        {"id": "gone", "enabled": False},
    ],
    "roles": [
        {"name": "admin", "superuser": True},
        {"name": "auditor"},
        {"name": "blogger", "system": "blog"},
        {"name": "clerk", "inherits": ["viewer"], "description": "Edits orders"},
        {"name": "helpdesk"},
        {"name": "manager", "inherits": ["clerk", "viewer"]},
        {"name": "viewer", "groups": ["basics"]},
    ],
    "rules": [
        {"to": "group:basics", "allow": "view:blog.entry"},
        {"to": "role:auditor", "allow": "read:rbac"},
        {"to": "role:blogger", "allow": "*:blog.*"},
        {"to": "role:clerk", "allow": "edit:order", "expires": LATER},
        {"to": "role:clerk", "allow": "delete:order", "expires": EARLIER},
        {"to": "role:helpdesk", "allow": ["read:rbac", "update:rbac"]},
        {"to": "role:manager", "allow": ["delete:order", "run:ci.build"]},
        {"to": "role:manager", "deny": "delete:order", "objects": "order:7"},
        {"to": "role:viewer", "allow": "read:order"},
    ],
    "assignments": [
        {"to": "user:ann", "role": "admin"},
        {"to": "user:bob", "role": "manager"},
        {"to": "user:cat", "role": "helpdesk"},
        {"to": "user:dan", "role": "auditor"},
        {"to": "user:gone", "role": "viewer"},
        {"to": "department:1", "role": "viewer"},
    ],
}


class Office:
    """Without a policy, it has the company example and ``OFFICE``."""

    def __init__(self, host, policy=None):
        self.host, self.app, self._clients = host, host.app, {}
        with self.change() as change:
            for document in [policy] if policy else [example("company"), OFFICE]:
                change.apply(document)

    def apply(self, policy=None, **sections):
        self.host.apply(policy, **sections)
        return self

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
    return lambda url="sqlite://", policy=None, **config: Office(make_host(url, **config), policy)


@pytest.fixture
def office(make_office):
    return make_office()


@pytest.fixture
def any_office(make_office, database_url):
    return make_office(database_url)


@pytest.fixture
def shop(make_office):
    return make_office(policy=SHOP)
