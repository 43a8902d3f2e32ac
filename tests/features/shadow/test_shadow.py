"""Comparing an app's old checks with ours, without changing what anyone may do."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import wraps

import pytest
from flask import Blueprint, abort, redirect
from flask.views import MethodView
from flask_login import current_user, login_required

from rbac_admin import public, require, require_any
from rbac_admin.features.shadow import totals
from rbac_admin.testing import assert_routes_guarded
from tests.support.screens import look

POLICY = {
    "version": 1,
    "permissions": ["read:order", "edit:order"],
    "roles": [{"name": "root", "superuser": True}],
    "scopes": [{"name": "North", "match": [{"resource": "order", "field": "area", "in": ["n"]}]}],
    "rules": [
        {"to": "user:both", "allow": "read:order"},
        {"to": "user:new", "allow": "read:order"},
        {"to": "user:both", "allow": "edit:order", "objects": "North"},
    ],
    "assignments": [{"to": "user:ann", "role": "root"}],
}
# The old check lets in "both" and "old"; ours "both" and "new".
EVERYONE = ("both", "old", "new", "neither", None)


def old_check(view):
    @wraps(view)
    def checked(**arguments):
        if current_user.id not in ("both", "old"):
            abort(403)
        return view(**arguments)

    return login_required(checked)


def command(host, *arguments):
    return host.app.test_cli_runner().invoke(args=["rbac", *arguments])


def counts(host):
    """By key: agreed, would lose, would gain, failed."""
    rows = re.findall(r"^(\S+) +(\d+) +(\d+) +(\d+) +(\d+)$", command(host, "shadow").stdout, re.M)
    return {key: tuple(map(int, numbers)) for key, *numbers in rows}


def statuses(host, users=EVERYONE):
    # Playwright leaves an event loop running in this thread, where Flask can run no async view.
    with ThreadPoolExecutor(1) as thread:
        return list(thread.map(lambda user: host.client(user).get("/x").status_code, users))


def test_the_old_answer_is_returned_and_the_differences_are_told(any_host):
    host = any_host.apply(POLICY)
    with host.app.app_context():
        for user in EVERYONE * 2:
            old = ["yes"] if user in ("both", "old") else []
            assert host.rbac.shadow(old, user, "read:order") is old
        host.rbac.shadow(True, "both", "edit:order", obj={"id": 7, "area": "s", "pin": "1234"})
        host.rbac.shadow(True, "both", "edit:order", any_object=True)
    assert counts(host) == {"read:order": (6, 2, 2, 0), "edit:order": (1, 1, 0, 0)}
    said = command(host, "shadow", "--strict")
    assert said.exit_code == 1
    assert re.search(r"new +would gain +override +x2", said.stdout)
    assert re.search(r"old +would lose +no_rule +x2", said.stdout)
    assert re.search(r"both +would lose +no_rule +x1 +id=7 area=s$", said.stdout, re.M)
    assert "edit:order" not in command(host, "shadow", "read:order").stdout

    page = look(host.client("ann"), "/rbac/").follow("Checks in the shadow")
    assert "6 of 10" in page.text
    why = look(host.client("ann"), "/rbac/shadow", user="new").follow("Why?")
    assert "Would gain" in why.text
    assert "What decides" in why.text

    assert command(host, "shadow", "--reset").exit_code == 0
    assert counts(host) == {}
    assert command(host, "shadow", "--strict").exit_code == 1  # No evidence is not agreement.
    with host.app.app_context():
        host.rbac.shadow(True, "both", "read:order")
    assert command(host, "shadow", "--strict").exit_code == 0


def _below_the_old_check(host):
    host.app.get("/x")(old_check(require("read:order", shadow=True)(lambda: "ok")))


def _above_the_old_check(host):
    host.app.get("/x")(require("read:order", shadow=True)(old_check(lambda: "ok")))


def _above_the_route(host):
    require("read:order", shadow=True)(host.app.get("/x")(old_check(lambda: "ok")))


def _on_a_class(host):
    @require("read:order", shadow=True)
    class Orders(MethodView):
        get = staticmethod(old_check(lambda: "ok"))

    host.app.add_url_rule("/x", view_func=Orders.as_view("orders"))


def _on_a_blueprint_whose_hook_checks(host):
    blueprint = Blueprint("orders", __name__)
    blueprint.before_request(old_check(lambda: None))
    blueprint.get("/x")(lambda: "ok")
    host.rbac.protect(blueprint, "read:order", shadow=True)
    host.app.register_blueprint(blueprint)


def _on_an_async_view(host):
    async def order():
        return 7

    @host.app.get("/x")
    @require("read:order", obj=order, shadow=True)
    async def view():
        return old_check(lambda: "ok")()


@pytest.mark.parametrize(
    "place",
    [
        _below_the_old_check,
        _above_the_old_check,
        _above_the_route,
        _on_a_class,
        _on_a_blueprint_whose_hook_checks,
        _on_an_async_view,
    ],
)
def test_a_guard_in_the_shadow_refuses_nobody_wherever_it_stands(host, place):
    place(host)
    host.apply(POLICY)
    assert statuses(host, [None]) == [302]  # The very first request counts too.
    assert statuses(host) == [200, 200, 403, 403, 302]
    assert counts(host) == {"read:order": (4, 1, 1, 0)}
    assert command(host, "routes", "--strict").exit_code == 1
    with pytest.raises(AssertionError, match="/x"):
        assert_routes_guarded(host.app)
    assert "In the shadow: refuses nobody" in look(host.client("ann"), "/rbac/").text


def test_it_is_never_taken_for_a_guard_nor_weakens_one(host):
    shadowed = require("edit:order", shadow=True)
    host.app.get("/x", endpoint="x")(shadowed(require("read:order")(lambda: "ok")))
    host.app.get("/y", endpoint="y")(public(require("new:key", shadow=True)(lambda: "ok")))
    host.apply(POLICY)
    assert statuses(host) == [200, 403, 200, 403, 302]
    assert counts(host) == {"edit:order": (0, 2, 0, 0)}  # Our own refusals are not compared.
    assert command(host, "routes", "--strict").stderr.endswith("@public: y.\n")
    assert "new:key" in command(host, "export").stdout


def test_several_keys_are_judged_together(host):
    keys = ("edit:order", "read:order")
    host.app.get("/all", endpoint="all")(require(*keys, shadow=True)(old_check(lambda: "ok")))
    host.app.get("/any", endpoint="any")(require_any(*keys, shadow=True)(old_check(lambda: "ok")))
    host.apply(POLICY)
    host.client("both").get("/all")
    host.client("new").get("/any")
    assert counts(host) == {"edit:order": (0, 1, 0, 0), "read:order": (0, 0, 1, 0)}


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (("", 401), (1, 0, 0, 0)),
        (redirect("/accounts/sign-in/?next=/x"), (1, 0, 0, 0)),
        (redirect("/door"), (1, 0, 0, 0)),
        (redirect("/orders"), (0, 1, 0, 0)),
        (("", 404), (0, 1, 0, 0)),
        (("", 500), None),
    ],
)
def test_what_counts_as_the_views_refusal(host, reply, expected):
    host.app.login_manager.login_view = "/door"
    host.app.get("/x")(require("read:order", shadow=True)(lambda: reply))
    host.client("neither").get("/x")
    assert counts(host).get("read:order") == expected


def test_our_answer_is_taken_before_the_view_changes_anything(host):
    @host.app.get("/x")
    @require("read:order", shadow=True)
    def leave():
        with host.rbac.change() as change:
            change.remove_user("both")
        return "ok"

    host.apply(POLICY).client("both").get("/x")
    assert counts(host) == {"read:order": (1, 0, 0, 0)}


def test_nothing_raises_into_the_host(host, caplog):
    for name, obj in {"fault": lambda: 1 / 0, "gone": lambda: abort(404), "typo": "id"}.items():
        guard = require("read:order", obj=obj, shadow=True)
        host.app.get(f"/{name}", endpoint=name)(guard(lambda: "ok"))
    client = host.apply(POLICY).client("both")
    assert [client.get(path).text for path in ("/fault", "/gone", "/typo")] == ["ok"] * 3
    assert host.rbac.shadow(True, "both", "read:order") is True  # There is no app context.
    with host.app.app_context():
        assert host.rbac.shadow(False, object(), "read:order") is False
        assert host.rbac.shadow(True, "both", "read:order", domain=["a:1", "b:2"]) is True
    assert counts(host) == {"read:order": (0, 0, 0, 4)}
    assert "ZeroDivisionError" in caplog.text

    with host.app.app_context(), host.db.engine.begin() as connection:
        connection.exec_driver_sql("DROP TABLE rbac_head")
    with host.app.app_context():
        assert host.rbac.shadow(True, "both", "read:order") is True
    assert client.get("/gone").text == "ok"


def test_made_up_keys_take_bounded_room(host, monkeypatch):
    monkeypatch.setattr(totals, "MAX_UNKNOWN_KEYS", 2)
    with host.apply(POLICY).app.app_context():
        for key in ("a:x", "b:x", "c:x", "d:x", "read:order"):
            host.rbac.shadow(False, "old", key)
    assert {key: n[0] for key, n in counts(host).items()} == {
        "a:x": 1,
        "b:x": 1,
        "(other)": 2,
        "read:order": 1,
    }


def test_an_app_that_compares_nothing_shows_and_starts_nothing(host):
    before = set(threading.enumerate())
    assert "shadow" not in look(host.apply(POLICY).client("ann"), "/rbac/").text.lower()
    assert set(threading.enumerate()) <= before
