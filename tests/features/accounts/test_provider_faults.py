"""Where real providers differ from the textbook, and what the log then says."""

import base64
import time
from urllib.parse import parse_qs, unquote_plus, urlsplit

import pytest
from flask import Flask, request
from joserfc import jwt
from joserfc.jwk import ECKey
from joserfc.jws import JWSRegistry

from tests.features.accounts.test_providers import CREATE, arrive
from tests.support.sign_in_services import reply
from tests.support.standalone import signed_in_as

SECRET = "a+b%41/c="


class Provider:
    """Knows one client, which is registered for one way of sending its secret."""

    def __init__(self, serve):
        self.key = ECKey.generate_key("P-256", {"kid": "k"})
        self.keys = {"keys": [self.key.as_dict(private=False)]}
        self.accepts, self.header, self.error, self.issuer = "decoded", {}, None, None
        self.secret = SECRET
        app = Flask("provider")
        app.get("/.well-known/openid-configuration")(self.discovery)
        app.get("/keys", endpoint="keys")(lambda: self.keys)
        app.post("/token")(self.token)
        self.url = serve(app)

    def discovery(self):
        paths = {"authorization_endpoint": "ask", "token_endpoint": "token", "jwks_uri": "keys"}
        urls = {name: f"{self.url}/{path}" for name, path in paths.items()}
        return {"issuer": self.issuer or self.url, **urls}

    def token(self):
        basic = base64.b64decode(request.headers.get("Authorization", "")[6:]).decode()
        raw = basic.partition(":")[2]
        sent = {"raw": raw, "decoded": unquote_plus(raw), "post": request.form.get("client_secret")}
        if sent[self.accepts] != self.secret:
            return {"error": "invalid_client"}, 401
        if self.error:
            return {"error": self.error, "error_description": SECRET}, 400
        now = int(time.time())
        claims = {"iss": self.url, "aud": "rbac", "sub": "s", "iat": now, "exp": now + 60}
        header = {"alg": "ES256", "kid": "k", **self.header}
        claims["nonce"] = request.form["code"]
        signed = jwt.encode(header, claims, self.key, registry=JWSRegistry(algorithms=["ES256"]))
        return {"access_token": "t", "token_type": "Bearer", "id_token": signed}


@pytest.fixture
def provider(serve):
    return Provider(serve)


@pytest.fixture
def visit(make_staff, provider):
    def visit(back=None, **config):
        client = make_staff(
            RBAC_OIDC_ISSUER=provider.url,
            RBAC_OIDC_CLIENT_ID="rbac",
            RBAC_OIDC_CLIENT_SECRET=provider.secret,
            **CREATE,
            **config,
        ).client()
        asked = parse_qs(urlsplit(client.get("/sign-in/oidc").location).query)
        answer = {"state": asked.get("state"), **(back or {"code": asked.get("nonce")})}
        page = client.get("/sign-in/oidc/callback", query_string=answer, follow_redirects=True)
        return signed_in_as(client), page.text

    return visit


@pytest.mark.parametrize("accepts", ["decoded", "raw"])
@pytest.mark.parametrize("secret", [SECRET, "a/b=c:d e", "plain"])
def test_a_secret_works_whether_or_not_it_is_decoded(provider, visit, accepts, secret):
    provider.accepts, provider.secret = accepts, secret
    assert visit()[0]


def test_the_secret_can_go_in_the_form(provider, visit, caplog):
    provider.accepts = "post"
    assert not visit()[0]
    assert "invalid_client" in caplog.text
    assert visit(RBAC_OIDC_AUTH_METHOD="client_secret_post")[0]


def test_a_long_header_and_keys_that_cannot_be_read_do_no_harm(provider, visit):
    provider.header = {"x5c": ["A" * 2000] * 3}
    provider.keys["keys"][:0] = [{"kty": "AKP"}, {"kty": "EC", "crv": "new"}, {"kty": "RSA"}, 7]
    assert visit()[0]


@pytest.mark.parametrize(
    ("fault", "back", "cause"),
    [
        ({"error": "invalid_grant"}, None, "invalid_grant"),
        ({"keys": {}}, None, "signing key"),
        ({"issuer": "https://127.0.0.1/{tenantid}/v2.0"}, None, "tenant's GUID"),
        ({}, {"error": "invalid_scope"}, "invalid_scope"),
        ({}, {"error": f"{SECRET}\n"}, "no OAuth code"),
    ],
)
def test_the_log_has_the_cause_and_no_secret(provider, visit, caplog, fault, back, cause):
    vars(provider).update(fault)
    user, page = visit(back)
    assert user is None
    assert "log has the cause" in page
    assert cause in caplog.text
    assert SECRET not in caplog.text


def test_a_code_that_wechat_refuses_is_logged(make_staff, wechat, caplog):
    wechat.faults["/sns/oauth2/access_token"] = reply(errcode=40029, errmsg="invalid code")
    assert "log has the cause" in arrive(make_staff(**wechat.config), "wechat", "li")[1]
    assert "errcode 40029" in caplog.text
