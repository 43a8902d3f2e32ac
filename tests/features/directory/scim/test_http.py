"""The route: its token, its set-up, bad requests, and the outside conformance checks."""

import os
import subprocess
import sys

import pytest
from flask_wtf import CSRFProtect
from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import Status, check_server

from rbac_admin import SetupError
from rbac_admin.features.accounts import tokens
from rbac_admin.installation import current
from tests.support import servers
from tests.support.hosts import ROOT
from tests.support.scim import ERROR, GROUP, PATCH, TOKEN, USER, entries, op


@pytest.mark.slow
def test_scim2_tester_finds_no_error(tmp_path, monkeypatch):
    monkeypatch.setenv("RBAC_SCIM_TOKEN", TOKEN)
    headers = {"Authorization": f"Bearer {TOKEN}"}
    with (
        servers.waitress(f"sqlite:///{tmp_path / 'rbac.db'}", tmp_path) as address,
        Client(base_url=f"{address.rstrip('/')}/scim/v2", headers=headers, trust_env=False) as http,
    ):
        results = check_server(SyncSCIMClient(http), seed=1)
    failed = [one for one in results if one.status in (Status.ERROR, Status.CRITICAL)]
    assert [(one.title, one.reason) for one in failed] == []
    passed = [one for one in results if one.status == Status.SUCCESS]
    assert {"User", "Group"} <= {one.resource_type for one in passed}
    assert len(passed) == len(results) > 250


def test_only_its_own_tokens_open_it(make_idp):
    newer = "n" * 32
    for listed in (f"{TOKEN}, {newer}", f'["{TOKEN}", "{newer}"]', [TOKEN, newer]):
        idp = make_idp(RBAC_SCIM_TOKEN=listed)
        assert [idp.send("GET", "/Users", token=t).status_code for t in (TOKEN, newer)] == [200] * 2
    idp.host.apply(rules=[{"to": "user:root", "allow": "*:rbac"}])
    with idp.app.app_context():
        ours = tokens.create_token(current(), "root")
    before = idp.everything()
    for token in ("", TOKEN[:-1], f"{TOKEN}x", TOKEN.upper(), "é" * 20, ours):
        for method, path in (("GET", "/Schemas"), ("POST", "/Users"), ("GET", "/nothing")):
            reply = idp.send(method, path, {"schemas": [USER], "userName": "x"}, token=token)
            assert (reply.status_code, reply.json["schemas"]) == (401, [ERROR])
            assert reply.headers["WWW-Authenticate"].startswith("Bearer")
    assert idp.host.client("root").get("/rbac/scim/v2/Users").status_code == 401
    assert idp.everything() == before
    for token, status in ((ours, 200), (TOKEN, 401)):
        headers = {"Authorization": f"Bearer {token}"}
        assert idp.host.client().get("/rbac/api/v1/policy", headers=headers).status_code == status


@pytest.mark.parametrize("token", ["short", f"{TOKEN},", "with a space in the middle"])
def test_a_weak_token_stops_start_up(make_idp, token):
    with pytest.raises(SetupError, match="at least 16"):
        make_idp(RBAC_SCIM_TOKEN=token)


def test_start_up_names_the_missing_extra(make_idp, monkeypatch):
    monkeypatch.setitem(sys.modules, "scim2_server.handler", None)
    with pytest.raises(SetupError, match=r"pip install 'rbac-admin\[scim\]'"):
        make_idp()


@pytest.mark.slow
def test_without_the_setting_there_is_no_route_and_no_import(tmp_path):
    script = """
import sys, rbac_admin
app = rbac_admin.create_app()
assert app.test_client().get("/healthz").status_code == 200
libraries = [name for name in sys.modules if name.startswith("scim2")]
print([str(x) for x in (*libraries, *app.url_map.iter_rules()) if "scim" in str(x)])
"""
    env = {**os.environ, "RBAC_DATA_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=env, text=True)
    assert output.splitlines()[-1] == "[]"


def test_in_a_host_with_csrf_protection_and_a_prefix(make_idp):
    idp = make_idp("sqlite://", RBAC_URL_PREFIX="/access", RBAC_PUBLIC_URL="https://a.example")
    idp.base = "/access/scim/v2"
    CSRFProtect(idp.app)
    idp.app.post("/theirs")(lambda: "ok")
    idp.app.register_error_handler(Exception, lambda error: ("The host's page", 418))
    assert idp.host.client().post("/theirs").status_code == 418
    reply = idp.send("POST", "/Users", {"schemas": [USER], "userName": "ann"})
    assert reply.location == f"https://a.example/access/scim/v2/Users/{reply.json['id']}"
    idp.patch(f"/Users/{reply.json['id']}", op("add", "title", "Clerk"))
    assert idp.ok(400, "POST", "/Users", b"{")["schemas"] == [ERROR]
    root = idp.host.apply(rules=[{"to": "user:root", "allow": "*:rbac"}]).client("root")
    assert "https://a.example/access/scim/v2" in root.get("/access/directory").text


def test_a_bad_request_gets_a_scim_error_and_changes_nothing(make_idp, database_url):
    idp = make_idp(database_url, RBAC_MAX_REQUEST_BYTES=20_000, RBAC_MAX_BATCH=5)
    ann, bob = idp.user("ann", nickName="n" * 12_000), idp.user("bob")
    sales, other = idp.group("Sales", ann), idp.group("Other")
    user, group = f"/Users/{ann}", f"/Groups/{sales}"
    before = idp.everything()

    def new(**fields):
        return "POST", "/Users", {"schemas": [USER], "userName": "new", **fields}

    def patch(path, *operations):
        good = op("replace", "displayName", "Changed")
        return "PATCH", path, {"schemas": [PATCH], "Operations": [good, *operations]}

    bodies = (b"", b"{", b"[]", b"null", b"\xff", b'{"a":1,"a":2}', b"[" * 5000, b'{"a":"\\ud800"}')
    members = ("x", [None], [[]], [{}], [{"value": 1}], entries("\0"), entries("0" * 36))
    paths = ("a[", "emails[type eq", "id", "meta.created", "groups", "emails[" + "not (" * 700)
    expected = {
        400: [
            *(("POST", "/Users", body) for body in bodies),
            *(new(userName=name) for name in (None, "", " ", 1, [], "a\0")),
            *(new(active=value) for value in ("perhaps", [], 7)),
            *(new(emails=value) for value in ("x", [1], [{"primary": True}] * 2)),
            *(patch(group, op("add", "members", value)) for value in members),
            *(patch(user, op("replace", path, "x")) for path in paths),
            patch(group, op("add", "members", entries(bob, other))),
            patch(group, op("remove", "members", [{"display": "Ann"}])),
            patch(group, op("remove", "displayName")),
            patch(user, op("replace", "active", "perhaps")),
            patch(user, op("replace", "userName", "")),
            patch(user, op("move", "title", "x")),
            patch(user, op("remove")),
            patch(user, op("replace", value="x")),
            patch(user, op("add", 'emails[type eq "\\u0000"].value', "x")),
            patch(user, op("add", 'emails[type eq "\\ud800"].value', "x")),
            patch(user, 1),
            ("PATCH", user, {"schemas": [PATCH]}),
            ("PUT", user, {"schemas": [USER]}),
        ],
        404: [("GET", path) for path in ("/x", "/Users/%00", f"/Users/{sales}", f"{user}/x")],
        405: [("DELETE", "/Users"), ("POST", user, {}), ("OPTIONS", "/Users")],
        409: [
            patch(user, op("replace", "userName", "BOB")),
            ("PUT", group, {"schemas": [GROUP], "displayName": "other"}),
        ],
        413: [
            new(title="t" * 20_000),
            new(roles=entries(*"abcdef")),
            patch(user, op("add", "title", "t" * 12_000)),
            patch(user, *[op("add", "title", "t")] * 5),
        ],
        501: [("POST", "/Bulk", {}), ("GET", "/Me")],
    }
    filters = (
        *("userName eq", "nothing pr", "active gt true", 'password eq "x"', "userName eq 1 1"),
        *('title eq "\\u0000"', 'title eq "\\ud800"', 'meta.created gt "x"'),
        *('meta.created gt "0001-01-01T00:00:00+08:00"', "title[x pr]", "meta.location pr"),
        *(" or ".join(["title pr"] * 31), "not (" * 600 + "title pr" + ")" * 600, "x" * 5000),
    )  # fmt: skip
    replies = [(status, one, idp.send(*one)) for status, each in expected.items() for one in each]
    replies += [(400, text, idp.send("GET", "/Users", filter=text)) for text in filters]
    replies.append((400, "count", idp.send("GET", "/Users", count="many")))
    wrong = [
        (str(request)[-150:], reply.status_code, reply.text[:150])
        for status, request, reply in replies
        if reply.status_code != status
    ]
    assert wrong == []
    for status, _request, reply in replies:
        assert reply.content_type == "application/scim+json"
        assert (reply.json["schemas"], reply.json["status"]) == ([ERROR], str(status))
        assert reply.json["detail"]
    assert idp.everything() == before
