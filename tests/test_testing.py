import pytest
from flask import Blueprint

from rbac_admin import InvalidChange, require
from rbac_admin.testing import assert_routes_guarded, granted
from tests.support.hosts import Person

pytestmark = pytest.mark.unmigrated


@pytest.fixture(params=["memory", "file"])
def shop(request, make_host):
    host = make_host("sqlite://" if request.param == "memory" else None)

    @host.app.get("/orders/<id>")
    @require("read:order", obj="id")
    def order(id):
        return id

    return host.apply(
        roles=[{"name": "clerk"}],
        rules=[
            {"to": "role:clerk", "allow": "read:order"},
            {"to": "user:bob", "deny": "read:order"},
        ],
    )


def policy(host):
    with host.app.app_context():
        return host.rbac.export()


def test_it_grants_for_the_block_and_puts_all_back(shop):
    before = policy(shop)
    ann, bob, visitor = shop.client("ann"), shop.client("bob"), shop.client()

    def statuses():
        return [client.get("/orders/1").status_code for client in (ann, bob, visitor)]

    with granted(shop.app, Person("ann"), roles="clerk"):
        assert statuses() == [200, 403, 302]
        with granted(shop.app, "bob", "read:order"), granted(shop.app, None, "read:order"):
            assert statuses() == [200, 200, 200]
    with granted(shop.app, "ann", "read:order", objects="order:2"):
        assert [ann.get(f"/orders/{id}").status_code for id in (1, 2)] == [403, 200]
    with pytest.raises(ZeroDivisionError), shop.app.app_context(), granted(shop.app, "ann", "*:*"):
        shop.rbac.can("ann", "read:order") / 0
    with pytest.raises(InvalidChange, match="Did you mean"), granted(shop.app, "ann", "read:ordr"):
        pass
    assert statuses() == [403, 403, 302]
    assert policy(shop) == before


def test_what_the_test_changed_stays(shop):
    with granted(shop.app, "ann", "read:order"):
        shop.apply(assignments=[{"to": "user:ann", "role": "clerk"}])
    after = policy(shop)
    assert after["assignments"] == [{"to": "user:ann", "role": "clerk"}]
    assert "user:ann" not in str(after["rules"])


def test_open_routes_are_named(host):
    assert_routes_guarded(host.app)
    debug = Blueprint("debug", __name__)
    debug.add_url_rule("/debug", "panel", str)
    host.app.register_blueprint(debug)
    host.app.add_url_rule("/forgotten", "debugger", str, methods=["POST"])
    with pytest.raises(AssertionError, match=r"@public:\n  POST /forgotten \(debugger\)$"):
        assert_routes_guarded(host.app, ignore=["debug"])
    assert_routes_guarded(host.app, ignore=["debug.panel", "debugger"])
