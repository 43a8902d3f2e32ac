"""What an app imports, and when. Each case needs an interpreter that has imported nothing yet."""

import subprocess
import sys

import pytest
from flask import Flask, url_for
from flask_sqlalchemy import SQLAlchemy

from rbac_admin import RBAC
from tests.support.hosts import ROOT

HOST = """
import io, sys
from flask import Flask, url_for
from flask_login import login_required
from flask_sqlalchemy import SQLAlchemy
import rbac_admin

def loaded(*names):
    return [name for name in names if name in sys.modules]

assert not loaded("yaml", "wtforms", "sqlalchemy.dialects.postgresql")
app = Flask("host")
app.config.update(SECRET_KEY="x", SQLALCHEMY_DATABASE_URI="sqlite://", WTF_CSRF_ENABLED=False)
SQLAlchemy(app)
caller = ["ann"]
rbac = rbac_admin.RBAC(app, current_user=lambda: caller[0])

@app.get("/orders")
@rbac_admin.require("read:order")
def orders():
    return url_for("rbac.roles.show", name="a b")

with app.app_context(), rbac.change() as change:
    change.allow("user:ann", ["read:order", "*:rbac"])
client = app.test_client()
"""


def run(script):
    done = subprocess.run(
        [sys.executable, "-c", HOST + script], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_an_unused_features_libraries_are_not_imported():
    run("""
assert client.get("/orders").text == "/rbac/roles/show?name=a+b"
assert client.get("/missing").status_code == 404
assert not loaded("rbac_admin.cli.upkeep", "rbac_admin.features.accounts.providers.wechat")
assert not loaded("argon2", "openpyxl", "requests", "ldap3", "webauthn", "apprise", "scim2_models")
caller[0] = "bob"
assert client.get("/rbac/roles").status_code == 403
caller[0] = "ann"
assert "Audit log" in client.get("/rbac/roles").text
assert "read:rbac" in app.test_cli_runner().invoke(args=["rbac", "routes", "--all"]).output
""")


@pytest.mark.slow
def test_the_first_request_of_a_worker_may_be_a_large_upload():
    run("""
text = b"version: 1\\n" + b"#" * 5_000_000
reply = client.post("/rbac/transfer/policy", data={"file": (io.BytesIO(text), "policy.yaml")})
assert reply.status_code < 400, reply.status
""")


def test_without_pages_the_api_and_the_checks_remain(make_standalone):
    site = make_standalone(RBAC_PAGES=False)
    assert not [name for name in site.app.view_functions if name.startswith("rbac.")]
    client = site.app.test_client()
    assert client.get("/roles").status_code == 404
    assert client.get("/healthz").json == {"status": "ok"}
    assert client.post("/api/v1/check", json={}).status_code == 401
    with site.app.test_request_context():
        assert url_for("rbac_api.check") == "/api/v1/check"
        assert not site.rbac.can("ann", "read:rbac")


def test_each_app_routes_in_its_own_way():
    def address(subdomain="", config=(), **options):
        app = Flask("host", static_folder=None, **options)
        app.config.update(config, SQLALCHEMY_DATABASE_URI="sqlite://", SERVER_NAME="example.test")
        app.url_map.default_subdomain = subdomain
        SQLAlchemy(app)
        RBAC(app, current_user=lambda: None)
        with app.app_context():
            url = url_for("rbac_api.healthz")
            assert url_for("rbac_api.healthz", a="b") == f"{url}?a=b"
        assert app.test_client().get(url).json == {"status": "ok"}
        return url.removeprefix("http://")

    for _parsed_before in range(2):
        assert address() == "example.test/rbac/healthz"
        assert address("admin", subdomain_matching=True) == "admin.example.test/rbac/healthz"
        for host in ("a.test", "b.test"):
            assert address("", {"RBAC_HOST": host}, host_matching=True) == f"{host}/rbac/healthz"
