"""``ensure``, ``any_object``, ``refresh``, and the warning about a mistyped key."""

import pickle

import pytest
from flask import render_template_string

from rbac_admin import Denied, InvalidCheck, RBACError
from tests.support.hosts import Host


def shop_at(url, **config):
    host = Host(url, **config)
    with host.app.app_context(), host.rbac.change() as change:
        change.add_permission("read:order")
        change.add_role("clerk")
        change.allow("role:clerk", "read:order", objects="order:7")
        change.assign("user:bob", "clerk")
    return host


@pytest.fixture
def shop():
    return shop_at("sqlite://")


def test_any_object_asks_whether_some_object_could_be_allowed(shop):
    rbac = shop.rbac
    with shop.app.app_context():
        for ask in (rbac.can, rbac.can_any, rbac.can_all, rbac.snapshot().can):
            assert not ask("bob", "read:order")
            assert ask("bob", "read:order", any_object=True)
            assert not ask("cat", "read:order", any_object=True)
            with pytest.raises(InvalidCheck, match="not both"):
                ask("bob", "read:order", obj=7, any_object=True)
        assert not rbac.role_can("clerk", "read:order")
        assert rbac.role_can("clerk", "read:order", any_object=True)
        assert not rbac.role_can("clerk", "read:rbac", any_object=True)


def test_ensure_raises_an_error_that_a_task_queue_can_carry(shop):
    with shop.app.app_context():
        shop.rbac.ensure("bob", "read:order", obj=7)
        shop.rbac.ensure("bob", "read:order", any_object=True)
        with pytest.raises(RBACError) as raised:
            shop.rbac.ensure("bob", "read:order", obj=8)
        reason = shop.rbac.explain("bob", "read:order", obj=8).reason
    error = pickle.loads(pickle.dumps(raised.value))
    assert isinstance(error, Denied)
    assert (error.user, error.key, error.reason) == ("bob", "read:order", reason)
    assert str(error) == "You need the permission read:order."


def test_denied_is_a_403_in_a_request(shop):
    shop.app.get("/<int:id>")(lambda id: shop.rbac.ensure("bob", "read:order", obj=id) or "Order")
    shop.app.register_error_handler(403, lambda error: (f"Ours: {error.description}", 403))
    client = shop.client()
    assert client.get("/7").text == "Order"
    page, data = client.get("/8"), client.get("/8", headers={"Accept": "application/json"})
    assert (page.status_code, page.text) == (403, "Ours: You need the permission read:order.")
    assert (data.status_code, data.json["permission"]) == (403, "read:order")


@pytest.mark.parametrize("staleness", [0, 60])
def test_refresh_shows_another_workers_change(tmp_path, staleness):
    url = f"sqlite:///{tmp_path}/shop.db"
    shop, other = shop_at(url, RBAC_MAX_STALENESS=staleness), Host(url)
    with other.app.app_context():
        change = other.rbac.change()
    with shop.app.test_request_context():
        assert shop.rbac.can("bob", "read:order", obj=7)
        with other.app.test_request_context(), change as edit:
            edit.unassign("user:bob", "clerk")
        assert shop.rbac.can("bob", "read:order", obj=7)
        shop.rbac.refresh()
        assert not shop.rbac.can("bob", "read:order", obj=7)
    shop.close()
    other.close()


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("read_order", 'or star. Did you mean "read:order"?'),
        ("read:orders", 'no permission "read:orders". Did you mean "read:order"?'),
        ("zap:qux", 'no permission "zap:qux".'),
        ("read:order" * 5000, "limit of 255 characters."),
    ],
    ids=["malformed", "unknown", "far", "long"],
)
def test_a_mistyped_key_is_logged_in_debug_mode_only(shop, caplog, key, said):
    with shop.app.test_request_context():
        assert not shop.rbac.can("bob", key)
        shop.app.debug = True
        shop.rbac.can("bob", "read:order")
        assert caplog.messages == []
        assert render_template_string("{{ can(key) }}", key=key) == "False"
        assert not shop.rbac.can_any("bob", key)
    assert [message.endswith(said) for message in caplog.messages] == [True, True]
