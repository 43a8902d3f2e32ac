"""Every route of ours is guarded, but for a short list."""

import re

import pytest

from rbac_admin.engine.keys import ADMIN_KEYS
from tests.support.routes import OWN, PUBLIC, READING, path_of

NOWHERE = "http://127.0.0.1:9"
EVERYTHING_ON = {
    "WTF_CSRF_ENABLED": False,
    "RBAC_DINGTALK_APP_KEY": "key",
    "RBAC_DINGTALK_APP_SECRET": "secret",
    "RBAC_DINGTALK_TOKEN": "token",
    "RBAC_DINGTALK_AES_KEY": "a" * 43,
    "RBAC_DINGTALK_BASE_URL": NOWHERE,
    "RBAC_OIDC_ISSUER": NOWHERE,
    "RBAC_OIDC_CLIENT_ID": "client",
    "RBAC_OIDC_CLIENT_SECRET": "secret",
}


@pytest.fixture(params=["standalone", "host"])
def deployment(request, make_standalone, make_host):
    deployment = (make_standalone if request.param == "standalone" else make_host)(**EVERYTHING_ON)
    return deployment.apply(
        users=[{"id": "nobody"}, {"id": "leaver"}],
        rules=[
            {"to": "user:reader", "allow": ["read:rbac", "check:rbac"]},
            {"to": "user:leaver", "allow": list(ADMIN_KEYS)},
        ],
    )


def requests_to(app):
    for rule in app.url_map.iter_rules():
        if rule.endpoint.startswith("rbac") and rule.endpoint not in PUBLIC:
            path = path_of(rule.rule)
            for method in rule.methods - {"OPTIONS"}:
                yield rule.endpoint, method, path


def sent_to_sign_in(response):
    return response.status_code == 401 or bool(
        re.match("/(sign-in|login)", response.location or "")
    )


@pytest.mark.thorough
def test_each_route_refuses_a_visitor_and_a_user_without_the_permission(deployment):
    visitor, nobody, reader, leaver = map(deployment.client, (None, "nobody", "reader", "leaver"))
    deployment.apply(users=[{"id": "leaver", "enabled": False}])
    walked = list(requests_to(deployment.app))
    assert len(walked) > 150
    for endpoint, method, path in walked:
        where = f"{method} {path}"
        assert sent_to_sign_in(visitor.open(path, method=method)), where
        for client in [leaver] if endpoint in OWN else [leaver, nobody]:
            response = client.open(path, method=method)
            if endpoint == "rbac.overview.index" and (response.location or "").endswith("/me"):
                continue  # Sent on to their own access.
            ended = client is leaver and sent_to_sign_in(response)
            assert response.status_code == 403 or ended, where
        if method not in ("GET", "HEAD") and endpoint not in OWN | READING:
            assert reader.open(path, method=method).status_code == 403, where


def test_the_lists_name_only_routes_that_exist(make_standalone):
    assert make_standalone(**EVERYTHING_ON).app.view_functions.keys() >= PUBLIC | OWN | READING


def test_every_write_with_a_cookie_needs_a_csrf_token(make_standalone):
    deployment = make_standalone(**{**EVERYTHING_ON, "WTF_CSRF_ENABLED": True})
    client = deployment.add_account("root", superuser=True).client("root")
    for _endpoint, method, path in requests_to(deployment.app):
        if method not in ("GET", "HEAD"):
            response = client.open(path, method=method)
            assert response.status_code in (400, 403), path
            assert re.search("CSRF|out of date|expired", response.text), path
