"""A firm with owners, leaders and an administrator, for the tests of reviews."""

import pytest

from tests.support.office import Office

# ann administers, olga owns payer, lea leads Sales and boss leads the company.
FIRM = {
    "version": 1,
    "systems": [{"name": "blog"}],
    "permissions": [
        {"key": "pay:invoice", "description": "Pay an invoice"},
        *("read:order", "post:comment", "edit:blog.entry"),
    ],
    "departments": [
        {"id": "co", "name": "Company"},
        {"id": "sales", "name": "Sales", "parent": "co"},
    ],
    "users": [
        {"id": "ann", "name": "Ann Lee"},
        {"id": "boss", "name": "Bo Singh", "leads": ["co"]},
        {"id": "lea", "name": "Lea Wu", "leads": ["sales"]},
        {"id": "bob", "name": "Bob Ray", "departments": ["sales"]},
        {"id": "cy", "name": "Cy Diaz", "departments": ["sales"]},
        {"id": "olga", "name": "Olga Berg"},
    ],
    "roles": [
        {"name": "root", "superuser": True},
        *({"name": name} for name in ("payer", "seller", "muted")),
        {"name": "blogger", "system": "blog"},
        {"name": "senior", "inherits": ["seller"]},
    ],
    "rules": [
        {"to": "signed-in", "allow": "post:comment"},
        {"to": "role:payer", "allow": "pay:invoice"},
        {"to": "role:seller", "allow": "read:order"},
        {"to": "role:muted", "deny": "post:comment"},
        {"to": "role:blogger", "allow": "edit:blog.entry"},
        {"to": "user:cy", "allow": "read:order"},
        {"to": "user:cy", "deny": "edit:blog.entry"},
    ],
    "assignments": [
        {"to": "user:ann", "role": "root"},
        {"to": "user:bob", "role": "payer"},
        {"to": "user:olga", "role": "payer"},
        {"to": "user:bob", "role": "seller"},
        {"to": "user:cy", "role": "muted"},
        {"to": "user:lea", "role": "blogger"},
        {"to": "department:sales", "role": "senior"},
        {"to": "user:cy", "role": "payer", "active": False},
        {"to": "user:cy", "role": "blogger", "expires": "2020-01-01T00:00:00Z"},
    ],
    "owners": [{"to": "user:olga", "role": "payer"}],
}


class Firm(Office):
    """``start``, ``items`` and so on are those of ``rbac.reviews``, each in an app context."""

    def __init__(self, host):
        super().__init__(host, FIRM)

    def __getattr__(self, name):
        def call(*arguments, **keywords):
            with self.app.app_context():
                return getattr(self.host.rbac.reviews, name)(*arguments, **keywords)

        return call

    def item(self, review, holder, name):
        holder = holder if ":" in holder else f"user:{holder}"
        return next(i for i in self.items(review.id) if (i.holder, i.name) == (holder, name))

    def answer(self, review, holder, name, actor, decision="remove", reason=""):
        return self.decide(self.item(review, holder, name).id, actor, decision, reason)

    def problems(self):
        with self.app.app_context():
            return self.host.rbac.verify_audit().problems


@pytest.fixture
def firm(make_host):
    return Firm(make_host())


@pytest.fixture
def any_firm(make_host, database_url):
    return Firm(make_host(database_url))
