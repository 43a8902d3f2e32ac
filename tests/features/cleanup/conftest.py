import pytest
from flask import request

from rbac_admin import require
from rbac_admin.installation import current

DAY = 86_400
POLICY = {
    "version": 1,
    "permissions": ["read:order", "edit:order", "pay:invoice", "read:report"],
    "roles": [{"name": name} for name in ("clerk", "reader", "payer")],
    "rules": [
        {"to": "role:clerk", "allow": ["read:order", "edit:order"]},
        {"to": "role:reader", "allow": "read:order"},
        {"to": "role:payer", "allow": "pay:invoice"},
    ],
}


@pytest.fixture
def make_site(make_host):
    """Hosts with a guarded view and one that calls ``ensure``. They record, unless told not to."""

    def make(url=None, on=True):
        host = make_host(url, RBAC_RECORD_USE=on)
        host.app.add_url_rule("/orders", "orders", require("read:order")(lambda: "ok"))

        @host.app.get("/ensure")
        def ensure():
            host.rbac.ensure(current().user_id(), request.args["key"])
            return "ok"

        return host.apply(POLICY)

    return make


@pytest.fixture
def rbac(make_host):
    host = make_host("sqlite://", RBAC_RECORD_USE=True).apply(POLICY)
    with host.app.app_context():
        yield host.rbac


@pytest.fixture
def days(advance):
    return lambda number: advance(number * DAY)
