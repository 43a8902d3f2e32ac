"""URL permissions, by themselves and behind a real nginx with the snippet from the manual."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from http.client import HTTPResponse

import pytest
import requests

from rbac_admin import InvalidChange
from tests.support import servers
from tests.support.api import V1, add_callers, caller, problem, token_of
from tests.support.browser import live_server
from tests.support.hosts import ROOT
from tests.support.standalone import PASSWORD

MANUAL = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
NGINX = shutil.which("nginx", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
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


@contextmanager
def nginx(folder, locations):
    """Yields the loopback port of an nginx that keeps all its files in the folder."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    # Started by root, it would hand its folders to "nobody", who cannot enter ours.
    user = "user root;" if os.geteuid() == 0 else ""
    (folder / "nginx.conf").write_text(
        f"{user} daemon off; pid nginx.pid; events {{}} http {{ access_log off;"
        + "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        + f"server {{ listen 127.0.0.1:{port};\n{locations}}} }}"
    )
    process = subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
    try:
        deadline = time.monotonic() + 60
        while not (folder / "nginx.pid").exists():  # Written once it is listening.
            assert process.poll() is None, "nginx has stopped"
            assert time.monotonic() < deadline
            time.sleep(0.02)
        yield port
    finally:
        process.terminate()
        process.wait(30)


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
    options = re.search(r"waitress-serve (.*?)```", MANUAL, re.DOTALL)[1].replace("\\", "")
    command = [sys.executable, "-m", "waitress", *options.replace(":8000", ":0").split()]
    env = servers.environment(
        standalone.installation.database.engine.url.render_as_string(), tmp_path
    )
    with servers.running(command, cwd=ROOT, env=env, stderr=subprocess.PIPE, text=True) as process:
        ours = re.search(r"Serving on (\S+)", process.stderr.readline())[1]
        with as_in_the_manual(tmp_path, ours) as port, requests.Session() as browser:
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
