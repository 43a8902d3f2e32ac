"""URL permissions, by themselves and behind a real nginx with the snippet from the manual."""

import re
import socket
from contextlib import closing, contextmanager
from http.client import HTTPResponse

import pytest
import requests

from rbac_admin import InvalidChange
from tests.support import servers
from tests.support.api import V1, add_callers, caller, problem, token_of
from tests.support.browser import live_server
from tests.support.hosts import ROOT
from tests.support.servers import NGINX, nginx
from tests.support.standalone import PASSWORD

MANUAL = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
ROUTES = {
    "open:pages": "GET /<path:rest>",
    "open:folders": "GET /<name>/",
    "open:admin": "GET /admin",
    "open:admin-pages": "GET /admin/<path:rest>",
    "open:secrets": "GET /机密",
    "open:tokens": "GET /things/<uuid:id>",
    "open:things": "GET /things/<id>",
    "open:numbers": "GET /things/<int:id>",
    "send:forms": "POST /forms/<id>",
}
STAFF_MAY = ["open:pages", "open:folders", "open:things", "send:forms"]
OPEN = [
    "/docs/a",
    "/docs/",
    "/docs/a%20b",
    "/docs/a?next=/../admin",
    "/%64ocs/a",
    "/文档/a",
    "/things/a",
]
# Each reaches a route that staff may not open, in one server or another.
CLOSED = [
    "/admin",
    "/admin/",
    "/admin/users",
    "/admin?/docs",
    "/admin#/docs",
    "/admin%3Fx",
    "/admin%23x",
    "/admin;x",
    "/admin%09",
    "/%61dmin",
    "/%2561dmin",
    "/admin%2fusers",
    "/admin%5Cusers",
    "/admin\\users",
    "//admin",
    "/admin//users",
    "/./admin",
    "/docs/../admin",
    "/docs/%2e%2E/admin",
    "/docs/..%2Fadmin",
    "/docs/..;/admin",
    "/docs/%c0%ae%c0%ae/admin",
    "/机密",
    "/%E6%9C%BA%E5%AF%86",
    "/things/7",
    "/things/123e4567-e89b-12d3-a456-426614174000",
]


@pytest.fixture
def gateway(host):
    host.apply(
        permissions=[{"key": key, "route": route} for key, route in ROUTES.items()],
        rules=[{"to": "user:张三", "allow": STAFF_MAY}],
    )
    return add_callers(host)


def authorize(client, method, uri, query=""):
    headers = {"X-Original-Method": method, "X-Original-URI": uri.encode().decode("latin-1")}
    return client.get(f"{V1}/authorize{query}", headers=headers)


def test_no_spelling_of_a_path_gets_round_a_rule(gateway):
    staff, service = caller(gateway, "张三"), caller(gateway, "service")
    for path in [*OPEN, *CLOSED, "admin", "/admin ", "/admin%00", "/things/" + "9" * 5000]:
        assert authorize(staff, "GET", path).status_code == (204 if path in OPEN else 403), path
        asked = {"user": "张三", "method": "GET", "path": path}
        assert service.post(f"{V1}/check", json=asked).json["allowed"] == (path in OPEN), path


def test_the_method_counts(gateway):
    staff = caller(gateway, "张三")
    assert authorize(staff, "HEAD", "/docs/a").status_code == 204
    assert authorize(staff, "POST", "/forms/1").status_code == 204
    assert authorize(staff, "HEAD", "/admin").json["reason"] == "no_rule"
    assert authorize(caller(gateway, "root"), "DELETE", "/forms/1").json["reason"] == "no_route"
    assert "X-Original-URI" in problem(staff.get(f"{V1}/authorize"), 400)


def test_the_proxy_names_the_domain(company):
    company.apply(permissions=[{"key": "call:console.logs", "route": "GET /logs"}])
    engineer = caller(company, "engineer")
    assert authorize(engineer, "GET", "/logs", "?domain=M").status_code == 204
    assert authorize(engineer, "GET", "/logs", "?domain=N").status_code == 403
    assert authorize(engineer, "GET", "/logs?domain=M").json["reason"] == "domain_required"


def test_renaming_a_variable_moves_no_request(host):
    def key_for(first):
        routes = {"open:a": f"GET /<{first}>.x", "open:b": "GET /x.<m>"}
        host.apply(permissions=[{"key": key, "route": route} for key, route in routes.items()])
        asked = {"user": "x", "method": "GET", "path": "/x.x", "explain": True}
        return root.post(f"{V1}/check", json=asked).json["permission"]

    root = caller(add_callers(host), "root")
    assert key_for("a") == key_for("z") is not None


def test_a_route_that_could_never_match_is_refused(host):
    for route in ("/apps", "get /apps", "GET /a/../b", "GET //a", "GET /<a>/<a>", "GET /<any:a>"):
        with pytest.raises(InvalidChange, match="is not a route"):
            host.apply(permissions=[{"key": "open:x", "route": route}])


def echo(environ, start_response):
    environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
    start_response("200 OK", [("Content-Type", "text/plain")])
    return [f"{environ.get('HTTP_X_RBAC_USER')} {environ['REQUEST_METHOD']}".encode()]


def send(port, method, target, *headers, body=""):
    """By hand, since a client library would tidy the path."""
    lines = [f"{method} {target} HTTP/1.0", *headers, f"Content-Length: {len(body)}", "", body]
    with socket.create_connection(("127.0.0.1", port), timeout=60) as connection:
        connection.sendall("\r\n".join(lines).encode())
        with closing(HTTPResponse(connection)) as response:
            response.begin()
            return response.status, response.read().decode()


@contextmanager
def as_in_the_manual(folder, ours):
    """Yields the port of an nginx that guards a site by the app at the address ``ours``."""
    snippet = re.search(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)[1]
    with live_server(echo) as behind:
        addresses = {"8000": ours, "9000": behind}
        snippet = re.sub(r"http://127\.0\.0\.1:(\d+)", lambda m: addresses[m[1]], snippet)
        with nginx(folder, snippet) as port:
            yield port


@pytest.mark.slow
@pytest.mark.skipif(NGINX is None, reason="nginx is not installed")
def test_a_visitor_signs_in_and_comes_back(standalone, tmp_path):
    standalone.add_account("ann").apply(
        permissions=[{"key": "open:pages", "route": "GET /<path:rest>"}],
        rules=[{"to": "user:ann", "allow": "open:pages"}],
    )
    public = re.search(r"RBAC_PUBLIC_URL=https://[^/]+(\S+)\nrbac-admin serve", MANUAL)[1]
    url = standalone.installation.database.engine.url.render_as_string()
    env = {**servers.environment(url, tmp_path), "RBAC_PUBLIC_URL": f"http://127.0.0.1{public}"}
    with (
        servers.announcing(servers.serve_command("uvicorn"), cwd=ROOT, env=env) as (ours, _output),
        as_in_the_manual(tmp_path, ours) as port,
        requests.Session() as browser,
    ):
        browser.trust_env, browser.headers["Accept"] = False, "text/html"
        form = browser.get(f"http://127.0.0.1:{port}/docs/a?page=2")
        hidden = dict(re.findall(r'name="(csrf_token|next)"[^>]*value="(.*?)"', form.text))
        page = browser.post(form.url, {**hidden, "username": "ann", "password": PASSWORD})
    assert (page.url, page.text) == (f"http://127.0.0.1:{port}/docs/a?page=2", "ann GET")


@pytest.mark.slow
@pytest.mark.skipif(NGINX is None, reason="nginx is not installed")
def test_behind_nginx(gateway, tmp_path):
    staff, root = (f"Authorization: Bearer {token_of(gateway, user)}" for user in ("张三", "root"))
    cookie = f"Cookie: session={gateway.client('张三').get_cookie('session').value}"
    with live_server(gateway.app) as ours, as_in_the_manual(tmp_path, ours) as port:
        assert send(port, "GET", "/docs/a")[0] == 401
        assert send(port, "GET", "/docs/a", cookie, "Authorization: Bearer wrong")[0] == 401
        assert send(port, "GET", "/admin", root) == (200, "root GET")
        for path in OPEN:
            assert send(port, "GET", path, staff) == (200, "%E5%BC%A0%E4%B8%89 GET"), path
        for path in CLOSED:
            assert send(port, "GET", path, staff)[0] == 403, path
        assert send(port, "GET", "http://127.0.0.1/admin", staff)[0] == 403
        assert send(port, "POST", "/forms/1", cookie, body="a=1")[0] == 200
        assert send(port, "POST", "/forms/1", staff, body="a" * 2_000_000)[0] == 200
        assert send(port, "POST", "/docs/a", staff, "X-Original-Method: GET")[0] == 403
        assert send(port, "GET", "/admin", staff, "X-Original-URI: /docs")[0] == 403
        assert "root" not in send(port, "GET", "/docs/a", staff, "X-RBAC-User: root")[1]
        assert send(port, "GET", "/_authorize", root)[0] == 404
        gateway.apply(rules=[{"to": "user:张三", "deny": "open:pages"}])
        assert send(port, "GET", "/docs/a", staff)[0] == 403
