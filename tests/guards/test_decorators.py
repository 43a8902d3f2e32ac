import functools
import logging
from concurrent.futures import ThreadPoolExecutor

import pytest
from flask import Blueprint, abort, render_template_string
from flask.views import MethodView
from flask_login import login_required, login_user

from rbac_admin import InvalidCheck, SetupError, public, require, require_any
from tests.support.hosts import Person, recorded_queries
from tests.support.redirects import MOVED


@pytest.fixture
def app(host):
    return host.apply("devops").app


def statuses(host, path, method="GET", users=(None, "User4", "User3")):
    def status(user):
        return host.client(user).open(path, method=method).status_code

    # Playwright leaves an event loop running in the main thread, which async views cannot share.
    with ThreadPoolExecutor(1) as thread:
        return list(thread.map(status, users))


def test_each_kind_of_caller_is_refused_in_its_own_way(host, app, caplog):
    app.get("/x")(require("update:devops")(lambda: "ok"))
    visitor, runner = host.client(), host.client("User4")
    assert visitor.get("/x").location == "/login?next=%2Fx"
    assert (
        visitor.get("/x", headers={"HX-Request": "true"}).headers["HX-Redirect"]
        == "/login?next=%2Fx"
    )
    as_json = {"Accept": "application/json"}
    assert visitor.get("/x", headers=as_json).json["status"] == 401
    with caplog.at_level(logging.INFO, "rbac_admin.denials"):
        refusal = runner.get("/x", headers=as_json)
    assert (refusal.status_code, refusal.mimetype) == (403, "application/problem+json")
    assert refusal.json["permission"] == caplog.records[-1].rbac["permission"] == "update:devops"
    assert "update:devops" in runner.get("/x").text
    assert host.client("User3").get("/x").text == "ok"


def test_several_keys(host, app):
    def view():
        return "ok"

    app.add_url_rule("/all", "all", require("read:devops", "update:devops")(view))
    app.add_url_rule("/any", "any", require_any("read:users", "read:devops")(view))
    assert statuses(host, "/all") == [MOVED, 403, 200]
    assert statuses(host, "/any") == [MOVED, 200, 200]


def test_a_visitor_may_be_allowed(host, app):
    app.get("/x")(require("read:devops")(lambda: "ok"))
    host.apply(rules=[{"to": "anonymous", "allow": "read:devops"}])
    assert statuses(host, "/x", users=(None, "User2")) == [200, 403]


def test_the_decorator_above_the_route_still_guards(host, app):
    @require("update:devops")
    @login_required
    @app.get("/x")
    def view():
        return "ok"

    assert statuses(host, "/x") == [MOVED, 403, 200]


def test_an_outer_decorator_runs_before_the_guard(host, app):
    def intercept(view, reply):
        return functools.wraps(view)(lambda: reply)

    guarded = require("update:devops")(lambda: "ok")
    app.add_url_rule("/x", "x", intercept(guarded, ("intercepted", 401)))
    app.add_url_rule("/y", "y", intercept(guarded, "intercepted"))
    assert host.client().get("/x").text == "intercepted"
    # A success cannot be told from a cache's copy of the page, so it is for the allowed alone.
    assert host.client("User3").get("/y").text == "intercepted"
    assert statuses(host, "/y") == [MOVED, 403, 200]


def test_no_method_runs_the_body_unchecked(host, app):
    ran = []

    @app.route("/x", methods=["GET", "OPTIONS", "PURGE"])
    @require("update:devops")
    def view():
        ran.append(True)
        return "ok"

    for method in ("HEAD", "OPTIONS", "PURGE"):
        assert statuses(host, "/x", method, users=(None, "User4")) == [MOVED, 403]
    assert not ran


def test_async_and_class_based_views(host, app):
    @app.get("/async")
    @require("update:devops")
    async def view():
        return "ok"

    @require("read:devops")
    class Thing(MethodView):
        async def get(self):
            return "ok"

        @require("purge:thing")
        def delete(self):
            return "ok"

    app.add_url_rule("/thing", view_func=Thing.as_view("thing"))
    assert statuses(host, "/async") == [MOVED, 403, 200]
    assert statuses(host, "/thing") == [MOVED, 200, 200]
    assert statuses(host, "/thing", "DELETE") == [MOVED, 403, 403]
    with app.app_context():
        assert host.rbac.explain("User1", "purge:thing").reason == "no_rule"


@pytest.mark.parametrize("protect_first", [True, False])
def test_protect_covers_nested_blueprints_but_not_public_views(host, app, protect_first):
    outer, inner = Blueprint("outer", __name__), Blueprint("inner", __name__)
    inner.add_url_rule("/closed", "closed", lambda: "ok")
    inner.add_url_rule("/open", "open", public(lambda: "ok"))
    outer.register_blueprint(inner)
    steps = [
        lambda: app.register_blueprint(outer),
        lambda: host.rbac.protect(outer, "update:devops"),
    ]
    for step in reversed(steps) if protect_first else steps:
        step()
    assert statuses(host, "/closed") == [MOVED, 403, 200]
    assert statuses(host, "/open") == [200, 200, 200]


def test_domains_and_objects_come_from_the_views_arguments(host):
    def view(**_arguments):
        return "ok"

    app = host.apply("company").app
    app.add_url_rule("/run/<app_id>", "a", require("run:console.build", domain="app_id")(view))
    app.add_url_rule("/app/<id>", "b", require("read:app", obj="id")(view))
    load = require("read:order", obj=lambda region: {"owner": "seller", "region": region})
    app.add_url_rule("/order/<region>", "c", load(view))
    app.add_url_rule("/orders", "d", require("read:order", any_object=True)(view))
    app.add_url_rule("/typo", "e", require("read:app", obj="id")(view))
    engineer, seller = host.client("engineer"), host.client("seller")
    paths = ["/run/M", "/run/N", "/app/N", "/app/Z", "/orders"]
    assert [engineer.get(path).status_code for path in paths] == [200, 403, 200, 403, 403]
    paths = ["/order/north", "/order/east", "/orders"]
    assert [seller.get(path).status_code for path in paths] == [200, 403, 200]
    host.apply(rules=[{"to": "user:seller", "deny": "read:order", "objects": "own-orders"}])
    assert seller.get("/orders").status_code == 403
    with pytest.raises(SetupError, match="'id'"):
        engineer.get("/typo")


@pytest.mark.parametrize("keys", [(), ("read",), ("read:*",), (print,)])
def test_a_bad_guard_fails_where_it_is_written(keys):
    with pytest.raises(InvalidCheck):
        require(*keys)


def test_templates_get_can_and_a_warm_request_reads_only_the_revision(host, app):
    page = "{{ can('read:devops') }} {{ can('update:devops') }}"
    app.get("/x")(require("read:devops")(lambda: render_template_string(page)))
    client = host.client("User4")
    assert client.get("/x").text == "True False"
    with recorded_queries() as queries:
        client.get("/x")
    assert queries == []


def test_a_request_sees_its_own_change(host, app):
    @app.get("/x")
    def view():
        answers = [host.rbac.can("new", "read:users")]
        with host.rbac.change() as change:
            change.allow("user:new", "read:users")
        return [*answers, host.rbac.can("new", "read:users")]

    assert host.client().get("/x").json == [False, True]


def test_a_colon_in_the_url_does_not_choose_another_domain_resource(host):
    host.apply("company").app.get("/<id>")(require("run:console.build", domain="id")(lambda id: id))
    host.apply(
        rules=[
            {"to": "user:a", "allow": "run:console.build"},
            {"to": "user:a", "deny": "run:console.build", "domain": "app:eu:prod"},
        ]
    )
    assert [host.client("a").get(path).status_code for path in ("/eu:test", "/eu:prod")] == [
        200,
        403,
    ]


def test_a_visitor_is_sent_to_sign_in_before_a_guards_callable_runs(host, app):
    app.get("/x")(require("read:devops", obj=lambda: abort(404))(lambda: "ok"))
    assert statuses(host, "/x") == [MOVED, 404, 404]
    axios = {"Accept": "application/json, text/plain, */*"}
    assert host.client().get("/x", headers=axios).status_code == 401


def test_protect_runs_after_the_hosts_own_hooks(host, app):
    blueprint = Blueprint("closed", __name__)
    blueprint.get("/x")(lambda: "ok")
    host.rbac.protect(blueprint, "read:devops")
    app.register_blueprint(blueprint)
    app.before_request(lambda: login_user(Person("User4")) and None)
    assert host.client().get("/x").text == "ok"
