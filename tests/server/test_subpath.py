"""The standalone app under the path in RBAC_PUBLIC_URL."""

import re
from html import unescape

import pytest
import requests

from rbac_admin import SetupError
from tests.support import servers
from tests.support.hosts import ROOT
from tests.support.servers import NGINX, nginx
from tests.support.standalone import PASSWORD

PUBLIC = "http://127.0.0.1/access"
ASKED = {
    "subject": {"type": "user", "id": "ann"},
    "action": {"name": "read"},
    "resource": {"type": "rbac", "id": "1"},
}


@pytest.mark.parametrize("sent", ["", "/access"])
def test_a_request_may_come_with_the_path_or_without(make_standalone, sent):
    site = make_standalone(RBAC_PUBLIC_URL=f"{PUBLIC}/").add_account("ann", superuser=True)
    client, bearer = site.client(), {"Authorization": f"Bearer {site.token('ann')}"}
    assert client.get(f"{sent}/").location == "/access/sign-in"
    assert client.get(f"{sent}/roles").location == "/access/sign-in?next=/access/roles"
    assert client.post(f"{sent}/access/v1/evaluation", json=ASKED, headers=bearer).json["decision"]
    assert client.get(f"{sent}/api/v1/openapi.json").json["servers"] == [{"url": "/access"}]
    assert client.get(f"{sent}/accessroles").status_code == 404
    metadata = client.get("/.well-known/authzen-configuration/access").json
    assert metadata["access_evaluation_endpoint"] == f"{PUBLIC}/access/v1/evaluation"


def test_a_server_that_mounts_the_app_has_its_way(make_standalone):
    client = make_standalone(RBAC_PUBLIC_URL=PUBLIC).client()
    assert client.get("/", base_url="http://localhost/other").location == "/other/sign-in"


@pytest.mark.parametrize("path", ["//elsewhere.example", "/a/../b", "/a%20b", "/a\\b", "/权限"])
def test_a_path_that_links_could_not_start_with_is_refused(make_standalone, path):
    with pytest.raises(SetupError, match="path in RBAC_PUBLIC_URL"):
        make_standalone(RBAC_PUBLIC_URL=f"http://127.0.0.1{path}")


@pytest.mark.slow
@pytest.mark.skipif(NGINX is None, reason="nginx is not installed")
@pytest.mark.parametrize(("server", "stripped"), [("uvicorn", ""), ("waitress", "/")])
def test_behind_nginx_no_link_leaves_the_path(server, stripped, tmp_path):
    env = servers.environment(f"sqlite:///{tmp_path}/serve.db", tmp_path)
    command = servers.serve_command(server)
    location = "location /access/ { proxy_pass %s; proxy_set_header Host $http_host; }"
    with (
        servers.announcing(command, cwd=ROOT, env={**env, "RBAC_PUBLIC_URL": PUBLIC}) as started,
        nginx(tmp_path, location % (started[0] + stripped)) as port,
        requests.Session() as browser,
    ):
        site = f"http://127.0.0.1:{port}"
        link = next(line for line in started[1] if "/first-run" in line).strip()
        form = browser.get(site + link.removeprefix("http://127.0.0.1"))
        csrf = re.search(r'name="csrf_token"[^>]* value="([^"]+)"', form.text)[1]
        fields = {"username": "ann", "password": PASSWORD, "again": PASSWORD, "example": "none"}
        home = browser.post(form.url, {"csrf_token": csrf, **fields})
        assert "Your account is ready" in home.text

        def addresses(page, kinds="href|src|action|hx-get|hx-post"):
            found = re.findall(rf'\b(?:{kinds})="(/[^"]*)"', page.text)
            assert [url for url in found if not url.startswith("/access/")] == [], page.url
            return set(map(unescape, found))

        pages = [browser.get(site + path) for path in sorted(addresses(home, "href|src"))]
        assert [page.url for page in pages if not page.ok] == []
        assert len(set().union(*map(addresses, pages))) > 20
