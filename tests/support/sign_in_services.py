"""Outside sign-in services on loopback: a fake WeChat, and a real OpenID provider."""

import json
import re
import secrets
import warnings
from operator import attrgetter
from urllib.parse import urlencode

from flask import Flask, Response, abort, redirect, request
from joserfc.jwk import RSAKey

# What Authlib deprecates on the provider's side. Warnings about our client still show.
PROVIDER_WARNINGS = "ignore:get_jwt_config|.*(generate_user_info|[Gg]rants ):DeprecationWarning"
APPS = {
    "/connect/qrconnect": ("wx-website", "website-s3cret", "snsapi_login"),
    "/connect/oauth2/authorize": ("wx-service", "service-s3cret", "snsapi_userinfo"),
}
_ORDER = ["appid", "redirect_uri", "response_type", "scope", "state"]
_CONSENT = """<!doctype html><title>WeChat</title><link rel="icon" href="data:,">
<form method="post"><label>Person <input name="person"></label><button>Allow</button></form>"""


class FakeWeChat:
    """A person "li" has the OpenID "APPID-li", and the UnionID "union-li" while ``bound``."""

    def __init__(self):
        self.bound = True
        self.snapshot = False
        # Path to the reply that it gives instead of its own.
        self.faults = {}
        self.codes, self.tokens, self.used = {}, {}, set()
        self.app = app = Flask("wechat")
        app.before_request(lambda: self.faults.get(request.path))
        for path in APPS:
            app.add_url_rule(path, "consent", self._consent, methods=["GET", "POST"])
        app.add_url_rule("/sns/oauth2/access_token", view_func=self._access_token)
        app.add_url_rule("/sns/userinfo", view_func=self._userinfo)

    def settings(self, url):
        (site_id, site_secret, _), (service_id, service_secret, _) = APPS.values()
        return {
            "RBAC_WECHAT_APP_ID": site_id,
            "RBAC_WECHAT_APP_SECRET": site_secret,
            "RBAC_WECHAT_SERVICE_APP_ID": service_id,
            "RBAC_WECHAT_SERVICE_APP_SECRET": service_secret,
            "RBAC_WECHAT_OPEN_URL": url,
            "RBAC_WECHAT_API_URL": url,
        }

    def _consent(self):
        asked, (app_id, _secret, scope) = request.args, APPS[request.path]
        if list(asked) != _ORDER or (asked["appid"], asked["scope"]) != (app_id, scope):
            abort(400)
        if not re.fullmatch(r"[a-zA-Z0-9]{1,128}", asked["state"]):
            abort(400)
        if request.method == "GET":
            return _CONSENT
        reply = {"state": asked["state"]}
        if person := request.form.get("person"):  # A refusal returns with the state alone.
            reply["code"] = secrets.token_hex(16)
            self.codes[reply["code"]] = (app_id, person)
        return redirect(f"{asked['redirect_uri']}?{urlencode(reply)}")

    def _access_token(self):
        asked = request.args
        if (asked["appid"], asked["secret"]) not in [app[:2] for app in APPS.values()]:
            return reply(errcode=40125, errmsg=f"invalid appsecret {asked['secret']}")
        app_id, person = self.codes.get(asked["code"], (None, None))
        if app_id != asked["appid"] or asked["grant_type"] != "authorization_code":
            return reply(errcode=40029, errmsg="invalid code")
        if asked["code"] in self.used:
            return reply(errcode=40163, errmsg="code been used")
        self.used.add(asked["code"])
        token = f"access-{secrets.token_hex(8)}"
        self.tokens[token] = ids = {"openid": f"{app_id}-{person}"}
        ids["unionid"] = f"union-{person}" if self.bound else ""
        return reply(access_token=token, **ids, is_snapshotuser=int(self.snapshot))

    def _userinfo(self):
        ids = self.tokens.get(request.args["access_token"])
        if not ids or ids["openid"] != request.args["openid"]:
            return reply(errcode=40001, errmsg="invalid credential")
        return reply(**ids, nickname="小李 <b>\n", headimgurl="")


def reply(**fields):
    """As WeChat answers: status 200 even for an error, and UTF-8 with no charset named."""
    return Response(json.dumps(fields, ensure_ascii=False).encode(), content_type="text/plain")


def _follow_authlib(mock):
    """The provider predates Authlib 1.10. Holding Authlib back would hide what users install."""
    mock.FlaskOAuth2Request.data = property(attrgetter("payload.data"))
    mock.FlaskOAuth2Request.redirect_uri = property(attrgetter("payload.redirect_uri"))
    if "get_client_claims" not in vars(mock.OpenIDCode):  # Its last release for Python 3.11.
        mock.OpenIDCode.get_client_claims = lambda *_: {"iss": request.host_url.rstrip("/")}
        mock.OpenIDCode.resolve_jwks = lambda _: RSAKey.import_key(
            mock.storage.jwk.as_dict(is_private=True)
        )


class OpenIDProvider:
    """oidc-provider-mock, with a record of what it was asked and a way to alter its answers."""

    def __init__(self):
        with warnings.catch_warnings(record=True):  # Its imports are deprecated in Authlib.
            import oidc_provider_mock
        _follow_authlib(oidc_provider_mock._app)
        self.app = oidc_provider_mock.app(require_nonce=True)
        self.app.after_request(self._intercept)
        self.reset()

    def reset(self):
        # Path to the last request's values; path to a function that edits the JSON reply.
        self.asked, self.edits = {}, {}

    def settings(self, url):
        return {
            "RBAC_OIDC_ISSUER": url,
            "RBAC_OIDC_CLIENT_ID": "rbac",
            "RBAC_OIDC_CLIENT_SECRET": "client-s3cret",
            "RBAC_OIDC_NAME": "Acme ID",
        }

    def _intercept(self, response):
        self.asked[request.path] = request.values.to_dict()
        if edit := self.edits.get(request.path):
            response.set_data(json.dumps(edit(response.get_json())))
        elif response.mimetype == "text/html":
            # Its pages load a stylesheet from the internet, which a test must not.
            page = re.sub(r"<link\b[^>]*>", "", response.get_data(as_text=True))
            response.set_data(page.replace("<main", '<link rel="icon" href="data:,"><main', 1))
            response.headers["Content-Security-Policy"] = "default-src 'unsafe-inline' data:"
        return response
