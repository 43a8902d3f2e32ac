"""Who gets in, and how the API sits inside a host."""

import sqlite3
from datetime import UTC, datetime, timedelta

import pytest
from flask import request
from flask_wtf.csrf import CSRFProtect, generate_csrf

from rbac_admin import require
from tests.support.api import V1, add_callers, caller, problem, token_of
from tests.support.routes import path_of

CHECK = {"user": "root", "permission": "read:rbac"}
RULE = {"to": "user:bob", "allow": "read:rbac"}
PUBLIC = {"openapi", "healthz", "authzen_metadata"}
FOR_ANY_USER = {
    *("own_permissions", "own_checks", "authorize", "list_requests"),
    *(f"{step}_request" for step in ("create", "approve", "reject", "cancel", "give_back")),
}


def test_every_route_refuses_a_visitor_and_a_user_without_the_permission(company):
    visitor, stranger = company.client(), caller(company, "stranger")
    rules = [r for r in company.app.url_map.iter_rules() if r.endpoint.startswith("rbac_api.")]
    assert len(rules) > 15
    for rule in rules:
        name, url = rule.endpoint.partition(".")[2], path_of(rule.rule)
        (method,) = rule.methods - {"HEAD", "OPTIONS"}
        reply = visitor.open(url, method=method)
        if name in PUBLIC:
            assert reply.status_code == 200
            continue
        problem(reply, 401)
        assert reply.headers["WWW-Authenticate"] == "Bearer"
        if name not in FOR_ANY_USER:
            assert ":rbac" in problem(stranger.open(url, method=method), 403)


def test_each_route_needs_its_own_permission(company, service):
    reader = caller(company, "reader")
    for url in ("policy", "audit", "audit/1"):
        assert "read:rbac" in problem(service.get(f"{V1}/{url}"), 403)
        assert reader.get(f"{V1}/{url}").status_code == 200
    for send in (reader.post, reader.delete):
        for url in ("rules", "assignments"):
            assert "update:rbac" in problem(send(f"{V1}/{url}", json={}), 403)
    assert "update:rbac" in problem(reader.post(f"{V1}/policy", json={}), 403)


def test_a_bad_token_never_falls_back_to_the_cookie(company, advance):
    expired = token_of(company, "root", expires=datetime.now(UTC) + timedelta(minutes=1))
    disabled = token_of(company, "reader")
    company.apply(users=[{"id": "reader", "enabled": False}])
    browser = company.client("root")
    advance(61)
    assert browser.get(f"{V1}/audit").status_code == 200
    for sent in ("Bearer", "Bearer ", "bearer\tx", "Bearer é'", f"Bearer {expired}"):
        problem(browser.get(f"{V1}/audit", headers={"Authorization": sent}), 401)
    problem(browser.get(f"{V1}/audit", headers={"Authorization": f"Bearer {disabled}"}), 401)


def test_a_token_wins_over_the_cookie_and_starts_no_session(company):
    headers = {"Authorization": f"bearer {token_of(company, 'seller')}"}
    assert (
        company.client("root").get(f"{V1}/me/permissions", headers=headers).json["user"] == "seller"
    )
    reply = company.client().get(f"{V1}/me/permissions", headers=headers)
    assert "Set-Cookie" not in reply.headers
    assert reply.headers["Cache-Control"] == "no-store"


def test_a_token_opens_only_the_api(company):
    company.app.add_url_rule("/own", "own", require("read:rbac")(lambda: "secret"))
    root = caller(company, "root")
    assert root.get(f"{V1}/audit").status_code == 200
    for url in ("/own", "/rbac/search"):
        assert root.get(url).location.startswith("/login")


@pytest.mark.parametrize("host_protects", [False, True])
def test_a_cookie_needs_a_csrf_token_and_a_token_does_not(company, host_protects):
    if host_protects:
        CSRFProtect(company.app)
    company.app.add_url_rule("/csrf", "csrf", generate_csrf)
    company.app.add_url_rule("/own", "own", lambda: "posted", methods=["POST"])
    browser, other = company.client("root"), company.client("root")
    own, foreign = ({"X-CSRFToken": client.get("/csrf").text} for client in (browser, other))
    for send in (browser.post, browser.delete):
        for headers in ({}, foreign, {"Authorization": "Basic eDp5"}):
            assert "CSRF" in problem(send(f"{V1}/rules", json=RULE, headers=headers), 403)
        assert send(f"{V1}/rules", json=RULE, headers=own).json["saved"]
    root = caller(company, "root")
    assert root.post(f"{V1}/rules", json=RULE).json["saved"]
    assert root.post("/own").status_code == (400 if host_protects else 200)


def test_csrf_can_be_switched_off(make_host):
    browser = add_callers(make_host(WTF_CSRF_ENABLED=False)).client("root")
    assert browser.post(f"{V1}/rules", json=RULE).json["saved"]


def test_a_visitor_never_acts_as_the_system(company):
    company.apply(assignments=[{"to": "anonymous", "role": "api-root"}])
    visitor = company.client()
    assert visitor.post(f"{V1}/check", json=CHECK).json["allowed"]
    problem(visitor.post(f"{V1}/rules", json=RULE), 401)
    problem(visitor.post(f"{V1}/assignments", json={"to": "user:bob", "role": "api-root"}), 401)
    problem(visitor.post(f"{V1}/policy", json={"version": 1, "rules": [RULE]}), 401)


def test_wrong_addresses_and_methods_are_problems_only_where_they_are_ours(company):
    company.app.register_error_handler(404, lambda _error: ("the host's", 404))
    client = company.client()
    for url in (f"{V1}/nothing", "/rbac/api/v2/check", "/rbac/access/v1/search/subject"):
        problem(client.get(url), 404)
    wrong_method = client.get(f"{V1}/check")
    problem(wrong_method, 405)
    assert "POST" in wrong_method.headers["Allow"]
    problem(client.post("/rbac/healthz"), 405)
    assert client.get("/api/v1/nothing").text == "the host's"
    assert client.post("/login").mimetype == "text/html"


def test_mounted_at_a_hosts_root_we_leave_its_api_alone(make_host):
    host = make_host(RBAC_URL_PREFIX="/")
    host.app.add_url_rule("/api/v1/own", "own", lambda: "own")
    client = host.client()
    assert client.get("/api/v1/nothing").mimetype == "text/html"
    assert client.post("/api/v1/own").mimetype == "text/html"
    problem(client.get("/api/v1/check"), 405)


def test_the_standalone_app_has_the_api_at_its_root(standalone):
    standalone.add_account("root", superuser=True)
    root = caller(standalone, "root")
    assert root.post("/api/v1/check", json=CHECK).json["allowed"]
    problem(root.get("/api/v1/nothing"), 404)
    assert standalone.client("root").get("/api/v1/me/permissions").json["user"] == "root"
    assert root.get("/api/v1/openapi.json").json["servers"] == [{"url": "/"}]
    metadata = root.get("/.well-known/authzen-configuration").json
    assert metadata["policy_decision_point"] == "http://localhost"


def test_without_the_database_nothing_is_allowed_and_health_says_so(make_host, tmp_path):
    strict, lax = add_callers(make_host()), make_host(RBAC_MAX_STALENESS=3600)
    root, probe = caller(strict, "root"), lax.client()

    def rename(old, new):
        connection = sqlite3.connect(tmp_path / "host.db")
        connection.execute(f"ALTER TABLE {old} RENAME TO {new}")
        connection.close()

    assert probe.get("/rbac/healthz").json == {"status": "ok"}
    rename("rbac_head", "gone")
    problem(root.post(f"{V1}/check", json=CHECK), 503)
    problem(probe.get("/rbac/healthz"), 503)
    rename("gone", "rbac_head")
    assert root.post(f"{V1}/check", json=CHECK).json["allowed"]
    assert probe.get("/rbac/healthz").status_code == 200


def test_tables_that_were_never_made_are_a_503(make_host):
    assert "not set up" in problem(
        make_host(RBAC_AUTO_SETUP=False).client().get("/rbac/healthz"), 503
    )


@pytest.mark.parametrize("hook", ["before_request", "teardown_request"])
def test_a_host_may_read_the_body_too(company, hook):
    seen = []
    getattr(company.app, hook)(lambda *_error: seen.append(request.get_json()))
    assert caller(company, "root").post(f"{V1}/check", json=CHECK).json["allowed"]
    assert seen == [CHECK]
